"""Speakers who correct themselves."""

import pytest

from overdin import Final, Grammar, Recognizer
from tests.support.engine import heard, only, run, said, scene

HOME = Grammar.from_templates("""
intents:
  Dim: {data: [{sentences: ["set the {room} light to {0..100:level} percent"]}]}
  "On": {data: [{sentences: ["turn on the {room} light"]}]}
lists: {room: {values: [kitchen, bedroom]}}
""")
LIGHTS = Grammar.from_phrases(["lights on", "lights off", "open the garage"])
DIGITS = Grammar.builtin("digits")
RECOGNIZER = Recognizer()
CASES = [
    (HOME, "set the kitchen light to forty percent/I mean/eighty percent", "to 80 percent"),
    (HOME, "turn on the kitchen light/sorry/bedroom", "turn on the bedroom light"),
    (LIGHTS, "open the garage/no/lights off", "lights off"),
    (DIGITS, "seven two/no/three", "73"),
]


def finals_of(grammar, script, gaps, chunk=None):
    texts = script.split("/")
    parts = [
        part for text, gap in zip(texts, [*gaps, 2], strict=True) for part in (said(text), gap)
    ]
    return only(Final, run(RECOGNIZER, scene(0.5, *parts), chunk, grammar=grammar, noise=False))


@pytest.mark.parametrize(("grammar", "script", "meant"), CASES)
def test_a_correction_in_the_same_breath_gives_one_final(grammar, script, meant):
    *earlier, final = finals_of(grammar, script, [0.05, 0.1])
    assert final.written.endswith(meant) and final.corrects == bool(earlier) and len(earlier) <= 1


@pytest.mark.parametrize(("grammar", "script", "meant"), CASES)
def test_a_correction_after_the_final_replaces_it(grammar, script, meant):
    first, second = finals_of(grammar, script, [1.5, 0.15])
    assert first.matched and not first.corrects
    assert second.written.endswith(meant) and second.corrects and second.time > first.time
    assert max(word.end for word in second.words) > first.time
    assert finals_of(grammar, script, [1.5, 0.15], chunk=777) == [first, second]


def test_an_editing_term_alone_takes_the_final_back_and_the_repair_may_follow():
    finals = finals_of(HOME, "turn on the kitchen light/sorry/bedroom", [1.5, 1.5])
    assert [(final.slots, final.corrects) for final in finals] == [
        ({"room": "kitchen"}, False),
        ({}, True),
        ({"room": "bedroom"}, True),
    ]


def test_a_second_correction_keeps_the_first():
    script = "set the kitchen light to forty percent/I mean/eighty percent/sorry/bedroom"
    finals = finals_of(HOME, script, [1.5, 0.15, 1.5, 0.15])
    assert finals[-1].slots == {"room": "bedroom", "level": 80} and finals[-1].corrects


def test_a_repair_that_fits_nowhere_is_a_no_match():
    _, second = finals_of(LIGHTS, "lights on/sorry/open the window", [1.5, 0.15])
    assert second.corrects and not second.matched


def test_an_old_final_is_not_corrected():
    finals = finals_of(LIGHTS, "lights on/no/lights off", [6, 0.15])
    assert heard(finals) == "lights on" and not any(final.corrects for final in finals)


@pytest.mark.parametrize(
    ("grammar", "script"),
    [(Grammar.builtin("yesno"), "yes/no"), (DIGITS, "seven two/oh three"), (DIGITS, "six/nine")],
)
def test_a_listed_no_and_words_like_it_keep_their_meaning(grammar, script):
    finals = finals_of(grammar, script, [1.5])
    assert [(final.text, final.corrects) for final in finals] == [
        (text, False) for text in script.split("/")
    ]


def test_a_negation_is_no_correction():
    finals = finals_of(LIGHTS, "lights on/don't/open the garage", [1.5, 0.05])
    assert finals[0].matched and not any(final.corrects and final.matched for final in finals)


@pytest.mark.parametrize("gap", [0.1, 1.5])
def test_the_text_holds_only_the_words_that_stand(gap):
    final = finals_of(DIGITS, "seven two/no/three", [gap, 0.1])[-1]
    assert final.text == "seven three" == " ".join(word.word for word in final.words)


def test_a_repair_may_begin_a_word_before_the_value():
    script = "turn on the kitchen light/sorry/the bedroom light"
    _, second = finals_of(HOME, script, [1.5, 0.15])
    assert second.slots == {"room": "bedroom"} and second.corrects
