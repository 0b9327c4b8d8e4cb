"""When a turn is over and what it said, on events that are made up."""

import pytest

from overdin import Final, Grammar
from overdin.events import Noise, Partial, Word
from overdin_service.protocols.wyoming_tasks import Turn

GRAMMAR = Grammar.from_phrases({"Light on": "On", "Fan on": "On", "Vergiss es": "HassNevermind"})
PAUSE = 0.8


def command(text, end=2.0):
    words = tuple(Word(word, end - 1, end, 1) for word in text.split())
    return Final(end + 0.1, text, True, 1, words, (), *GRAMMAR.interpret(text.split()))


def voice(time):
    return Noise(time, (), -60, 20, speech=0.9)


def miss(time, dictated=None):
    return Final(time, "", False, 0, dictated=dictated)


def turn_of(*events):
    (turn := Turn()).add(list(events))
    return turn


def ends_at(*events):
    turn = turn_of(*events)
    return next(step / 4 for step in range(200) if turn.is_over(step / 4, PAUSE))


@pytest.mark.parametrize(
    ("events", "end"),
    [
        pytest.param([], 10, id="silence"),
        pytest.param([voice(0.3), miss(1.3, "vis")], 10, id="the wake word's tail"),
        pytest.param([voice(2), command("light on")], 3.25, id="a command"),
        pytest.param([command("light on"), voice(3.2)], 3.25, id="a television"),
        pytest.param([command("light on"), Partial(3, "vergiss")], 30, id="another phrase"),
        pytest.param([voice(3), miss(3.9)], 4.25, id="other speech"),
        pytest.param([voice(11)], 12.25, id="late speech"),
    ],
)
def test_the_end(events, end):
    assert ends_at(*events) == end


@pytest.mark.parametrize(
    ("finals", "text"),
    [
        ([command("light on"), command("fan on")], "Light on"),
        ([command("light on"), command("vergiss es")], "Vergiss es"),
        ([command("light on"), command("vergiss es"), command("fan on")], "Fan on"),
        ([command("light on"), miss(4, "Oh, never mind.")], "Oh, never mind."),
        ([miss(2, "Who is there?"), command("fan on")], "Fan on"),
        ([miss(2, "Who is"), miss(4, "there?")], "Who is there?"),
        ([miss(2)], ""),
    ],
)
def test_the_transcript(finals, text):
    assert turn_of(voice(2), *finals).transcript(GRAMMAR) == text
