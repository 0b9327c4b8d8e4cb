"""The manual's examples run, its links lead somewhere, and it leaves out no flag or field."""

import re
import shlex
import shutil
from dataclasses import fields
from importlib.resources import files
from typing import get_args

import pytest
import typer.main

from benchmarks.server_process import serving
from overdin import METHODS, TRACKERS, Alternative, Event, Settings, Word
from overdin.settings import SETTINGS
from overdin_clients.cli import app
from tests.support.command import overdin
from tests.support.requirements import REPOSITORY

PAGES = sorted([*REPOSITORY.glob("*.md"), *REPOSITORY.glob("docs/**/*.md")])
MANUAL = "".join(page.read_text() for page in PAGES)
SAMPLE = files("overdin_service") / "web/sample.wav"
SOURCES = ("benchmarks", "clients", "deploy", "engine", "examples", "recipes", "service", "tests")
FILE_COMMANDS = ("transcribe", "track", "enhance")


def blocks(language):
    for page in PAGES:
        found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)
        yield from ((f"{page.stem}-{number}", block) for number, block in enumerate(found))


def commands():
    for name, block in blocks("sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if line.startswith("overdin "):
                yield pytest.param(
                    shlex.split(line.partition(" > ")[0], comments=True)[1:], id=name
                )


@pytest.fixture(scope="module")
def port():
    with serving() as server:
        yield server.port


@pytest.fixture(autouse=True)
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(REPOSITORY / "examples", "examples")
    (tmp_path / "commands.txt").write_text("four one five\nlights on\n")
    shutil.copy(SAMPLE, "speech.wav")


@pytest.mark.parametrize("code", [pytest.param(code, id=name) for name, code in blocks("python")])
def test_python_examples_run_and_print_what_their_page_shows(code, port, capsys):
    exec(code.replace("127.0.0.1:2700", f"127.0.0.1:{port}"), {"__name__": "__main__"})
    if shown := re.search(rf"{re.escape(code)}```\n\n```text\n(.*?)^```", MANUAL, re.M | re.S):
        assert capsys.readouterr().out == shown[1]


@pytest.mark.parametrize("words", list(commands()))
def test_commands_run_or_at_least_parse(words, port, tmp_path):
    """Those that need a microphone, a corpus or a port of their own are only parsed."""
    if words[0] not in FILE_COMMANDS:
        command = typer.main.get_command(app).commands[words[0]]
        assert command.make_context(words[0], words[1:]).params
        return
    words = [
        word.replace("*", "one").replace(":2700", f":{port}").removeprefix("/") for word in words
    ]
    for word in words[:-1] if words[0] == "enhance" else words:
        is_the_readers_own = word.endswith((".wav", ".flac")) and not word.startswith("examples/")
        if is_the_readers_own and not (tmp_path / word).exists():
            (tmp_path / word).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(SAMPLE, word)
    run = overdin(*words)
    assert run.status == 0, run.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    sources = [str(path) for folder in SOURCES for path in (REPOSITORY / folder).rglob("*.py")]
    for name in re.findall(r"`([\w/]+\.py)`", page.read_text()):
        assert any(source.endswith(f"/{name}") for source in sources), name


def test_every_flag_is_in_the_manual():
    """A setting's flag is documented under the setting's name."""
    settings = {setting.name for setting in SETTINGS}
    missing = {
        option.opts[0]
        for command in typer.main.get_command(app).commands.values()
        for option in command.params
        if option.opts[0].startswith("--") and option.name not in settings
        if not any(re.search(rf"{flag}(?![\w-])", MANUAL) for flag in flags_of(option))
    }
    assert not missing


def flags_of(option):
    return [*option.opts, *option.secondary_opts]


def test_every_setting_event_and_field_is_in_the_reference():
    reference = "".join(page.read_text() for page in PAGES if page.parent.name == "reference")
    records = *get_args(Event), Alternative, Word, Settings
    names = {field.name for record in records for field in fields(record)}
    names |= {*METHODS, *TRACKERS, *(record.__name__ for record in records)}
    assert not {name for name in names if f"`{name}`" not in reference}
