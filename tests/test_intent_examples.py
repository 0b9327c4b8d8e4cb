"""The example programs, on their recordings."""

import runpy
from pathlib import Path

import pytest

from overdin import Final, Recognizer
from overdin.audio.files import read_audio
from tests.support.engine import heard, run, said, scene
from tests.support.requirements import REPOSITORY, require_program

EXAMPLES = REPOSITORY / "examples"


def load(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_the_smart_home_obeys_only_after_its_wake_phrase(capsys):
    load("smart_home")["main"](str(EXAMPLES / "smart_home.flac"))
    lines = capsys.readouterr().out.splitlines()
    assert lines[::2] == ["Yes?"] * 3
    actions = [line.partition(" -> ")[2] for line in lines[1::2]]
    assert actions == ["desk: on", "kitchen: brightness 50", "timer: 300 s"]


@pytest.mark.parametrize("has_prompts", [True, False])
def test_the_phone_menu_takes_an_account_number(capsys, monkeypatch, has_prompts):
    monkeypatch.setenv("PATH", str(Path(require_program("flite")).parent) if has_prompts else "")
    load("phone_menu")["main"](str(EXAMPLES / "phone_menu.flac"))
    out, err = capsys.readouterr()
    lines = out.splitlines()
    assert err.count("interrupts") == 3 * has_prompts
    assert lines[1::2] == ["Caller: my balance", "Caller: 4159", "Caller: yes"]
    assert lines[-1] == "Menu: Looking up the balance of account 4159."


def test_the_account_number_is_final_as_soon_as_it_is_whole():
    samples, rate = read_audio(EXAMPLES / "phone_menu.flac")
    with Recognizer(load("phone_menu")["ACCOUNT"]).stream(rate, noise=False) as stream:
        events = stream.feed(samples[3 * rate : 7 * rate])
    assert [e.text for e in events if isinstance(e, Final)] == ["four one five nine"]


def test_a_pause_inside_the_account_number_does_not_end_it():
    audio = scene(0.5, said("four one oh"), 1.5, said("nine"), 1)
    assert heard(run(Recognizer(load("phone_menu")["ACCOUNT"]), audio)) == "four one oh nine"


def test_the_postcode_example_applies_a_check_of_its_own(capsys):
    load("postcode")["main"](str(EXAMPLES / "postcode.flac"))
    lines = capsys.readouterr().out.splitlines()
    assert lines == ["SW1A 2AA", "M4 1HN", "That is not a postcode."]


class TypedCall:
    def __init__(self, answers):
        self._answers = iter(answers)

    def ask(self, prompt, grammar):
        if not (text := next(self._answers, None)):
            return None
        assert grammar.accepts(text.split())
        return Final(0, text, True, 1, **grammar.interpret(text.split())._asdict())


@pytest.mark.parametrize(
    ("answers", "last_words"),
    [
        (["opening hours"], "nine to five"),
        (["talk to a person"], "agent"),
        (["balance"], "agent"),
        (["balance", "one one one one", "no", "oh one one two", "that's right"], "account 0112"),
    ],
)
def test_the_phone_menus_other_branches(answers, last_words):
    assert last_words in load("phone_menu")["serve"](TypedCall(answers))
