import subprocess
import sys

import pytest

from overdin import Settings
from overdin_clients.arguments.grammar import GrammarOptions
from overdin_clients.arguments.grammar_folder import read_grammar_folder
from tests.support.command import overdin


def test_help_loads_nothing_heavy():
    script = """
import sys
from overdin_clients.cli import app
app(["transcribe", "--help"], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, text=True
    )
    assert "--grammar" in done.stdout
    assert not {"numpy", "numba", "fastapi", "matplotlib", "torch"} & set(done.stderr.split())


@pytest.mark.parametrize("name", ["transcribe", "listen", "track", "enhance", "serve", "demo"])
def test_each_command_has_help(name):
    run = overdin(name, "--help")
    assert run.status == 0
    assert run.out.startswith(f"Usage: overdin {name}")


def test_version():
    assert overdin("--version").out.startswith("overdin 0.")


@pytest.mark.parametrize("by_variable", [False, True])
def test_settings_reach_the_recognizer(monkeypatch, by_variable):
    served = []
    monkeypatch.setattr("overdin_service.server.run_server", lambda *given: served.extend(given))
    values = {"pause": "0.4", "unfinished-pause": "2", "wake-timeout": "3"}
    values["courtesies"] = "ta, my dear"
    flags = ["--no-second-pass", "--spot", *(f"--{name}={item}" for name, item in values.items())]
    if by_variable:
        for name, value in (values | {"second-pass": "false", "spot": "1"}).items():
            monkeypatch.setenv("OVERDIN_" + name.upper().replace("-", "_"), value)
    assert overdin("serve", *([] if by_variable else flags)).status == 0
    assert served[1].settings == Settings(
        second_pass=False,
        spot=True,
        pause=0.4,
        unfinished_pause=2,
        courtesies=("ta", "my dear"),
        wake_timeout=3,
    )


def test_a_grammar_folder_may_hold_the_side_files_of_office_and_macos(tmp_path, monkeypatch):
    served = []
    monkeypatch.setattr("overdin_service.server.run_server", lambda *given: served.extend(given))
    (tmp_path / "list.csv").write_text("phrase,intent\nlights on,On\n")
    for name in "~$list.csv", "._list.csv", "._x":
        (tmp_path / name).write_bytes(b"\0\5\x16\7\xff")
    assert overdin("serve", "--grammars", tmp_path).status == 0
    assert list(served[0].grammars) == ["list"]


@pytest.mark.parametrize("subfolder", ["", "en"])
def test_a_folders_grammar_keeps_its_region(tmp_path, subfolder):
    (tmp_path / subfolder).mkdir(exist_ok=True)
    (tmp_path / subfolder / "born.jsgf").write_text("#JSGF V1.0 UTF-8 en_GB; public <a> = <date>;")
    (grammar,) = read_grammar_folder(tmp_path, GrammarOptions())["born"]
    assert grammar.interpret(["three", "four", "eighty", "five"]).written == "April 3, 1985"
