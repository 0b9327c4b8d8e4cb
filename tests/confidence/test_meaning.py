import pytest

from overdin import Grammar
from overdin.confidence.calibration import MarginLimit
from overdin.confidence.meaning import Hypothesis, Match, after_disagreement, limits_of

CAUTION = MarginLimit(even_lead=2, spread=1, disagreement=3, listed_bonus=2)
SHOP = Grammar.from_templates("""
intents:
  Start: {data: [{sentences: ["(start|run) [the] {tool} [now] [at {0..99:speed}]"]}]}
  Stop: {data: [{sentences: ["stop [the] {tool}"]}]}
lists:
  tool: {values: [lathe, saw]}
""")
SAID = "start the lathe now at thirty"


def limits(said=SAID, doubts=(), others=(), siblings=(), grammar=SHOP, caution=CAUTION):
    words = tuple(said.split())
    confidences = [dict(doubts).get(word, 1) for word in words]
    leads = [dict(siblings).get(word, 30) for word in words]
    readings = [Hypothesis(tuple(text.split()), lead) for text, lead in dict(others).items()]
    match = Match(words, grammar.interpret(words), confidences, leads)
    whole, slots = limits_of(match, readings, grammar, caution)
    return round(whole, 2), {slot: round(limit, 2) for slot, limit in slots.items()}


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("start", (0.4, {"tool": 1, "speed": 1})),
        ("lathe", (0.4, {"tool": 0.4, "speed": 1})),
        ("now", (1, {"tool": 1, "speed": 1})),
        ("the", (1, {"tool": 1, "speed": 1})),
    ],
)
def test_only_words_that_decide_something_limit_it(word, expected):
    assert limits(doubts={word: 0.4}) == expected


def test_a_close_reading_counts_only_for_what_it_would_change():
    assert limits(others={"run the lathe at thirty": 0})[0] == 1
    assert limits(others={"start the lathe at thirteen": 2}) == (0.5, {"tool": 1, "speed": 0.5})
    assert limits("start the saw", others={"stop the saw": 2}) == (0.5, {"tool": 1})


def test_doubt_between_two_ways_to_say_one_thing_does_not_limit_it():
    synonym = SAID.replace("start", "run")
    assert limits(doubts={"start": 0.4}, others={synonym: 0.5})[0] == 1
    assert limits(doubts={"start": 0.4}, others={synonym: 8})[0] == 0.4


def test_a_number_that_is_not_listed_is_a_rival_too():
    assert limits(siblings={"thirty": 0}) == (0.5, {"tool": 1, "speed": 0.5})


@pytest.mark.parametrize(
    ("said", "other", "limit"),
    [
        ("lights on", "lights off", 0.12),
        ("lock the door", "unlock the door", 0.12),
        ("room seven", "room seventy", 0.12),
        ("turn on the lights", "turn on light", 1),
        ("go to bed", "go two bed", 1),
    ],
)
def test_phrases_with_no_declared_meaning_differ_unless_they_are_much_the_same(said, other, limit):
    assert limits(said, others={other: 0}, grammar=Grammar.from_phrases([said, other]))[0] == limit


def test_a_calibration_without_caution_limits_only_the_slots():
    assert limits(doubts={"lathe": 0.4}, caution=None) == (1, {"tool": 0.4, "speed": 1})


def test_the_first_passes_choice_comes_closer():
    others = [Hypothesis(("run",), 4), Hypothesis(("stop",), 5)]
    assert after_disagreement(others, ("stop",), CAUTION) == [(("stop",), 2), (("run",), 4)]


def test_a_particle_limits_a_slot_only_if_it_is_the_whole_value():
    grammar = Grammar.from_templates("""
intents: {Add: {data: [{sentences: ["insert {gate}"]}]}}
lists: {gate: {values: [and, or, not and]}}
""")
    assert limits("insert and", {"and": 0.4}, grammar=grammar) == (0.4, {"gate": 0.4})
    assert limits("insert not and", {"and": 0.4}, grammar=grammar) == (1, {"gate": 1})
