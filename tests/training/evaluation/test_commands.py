"""Scoring, on finals that are made up."""

import json
from pathlib import Path

import pytest

from overdin import Final, Grammar, Settings
from overdin.errors import CorpusError
from overdin.events import Alternative, Word
from overdin.training.corpora.corpus import Utterance, parse_transcript
from overdin.training.evaluation.commands import Evaluator, recommend, sweep
from overdin.training.evaluation.word_errors import count_errors

LATHE = Grammar.from_templates("""
intents:
  Start: {data: [{sentences: ["start [the] lathe"]}]}
  Stop: {data: [{sentences: ["stop [the] lathe", "wi fi off", "gray"]}]}
  Speed: {data: [{sentences: ["{0..200:speed} RPM"]}]}
""")


def final(grammar, text, confidence):
    words = tuple(Word(word, 0, 1, 1) for word in text.split())
    if confidence < 0.25:
        return Final(1, "", False, confidence, nearest=Alternative(text, confidence, words))
    return Final(1, text, True, confidence, words, (), *grammar.interpret(text.split()))


def scored(said, *heard, confidence=0.9, grammar=LATHE, spot=False, **fields):
    evaluator = Evaluator(grammar, Settings(spot=spot))
    utterance = Utterance(Path("a.wav"), parse_transcript(said, "en"), fields=fields)
    finals = [final(grammar, text, confidence) for text in heard]
    return evaluator.score(utterance, evaluator.expected(utterance), finals)


@pytest.mark.parametrize(
    ("said", "heard", "outcome", "errors"),
    [
        ("start the lathe", ["start lathe"], "understood", 1),
        ("start the lathe", ["stop the lathe"], "misunderstood", 1),
        ("start the lathe", [], "missed", 3),
        ("fifty R P M", ["fifty rpm"], "understood", 0),
        ("50 r.p.m.", ["fifteen rpm"], "misunderstood", 1),
        ("WiFi off", ["wi fi off"], "understood", 0),
        ("grey", ["gray"], "understood", 0),
        ("um, stop the lathe, thank you", ["stop the lathe"], "understood", 0),
        ("start lathe stop lathe", ["start lathe", "stop lathe"], "understood", 0),
        ("start lathe stop lathe", ["stop lathe"], "missed", 2),
        ("paint the lathe", [], "rejected", 0),
        ("300 RPM", ["one hundred rpm"], "accepted", 3),
        ("", [], "rejected", 0),
        ("", ["gray"], "accepted", 1),
    ],
)
def test_outcomes_and_word_errors(said, heard, outcome, errors):
    recording = scored(said, *heard)
    assert (recording.outcome, count_errors([recording.words]).errors) == (outcome, errors)


def test_digits_may_be_typed_as_a_numeral_and_said_in_groups():
    digits = Grammar.builtin("digits")
    assert scored("415", "four one five", grammar=digits).outcome == "understood"
    assert scored("four one nine", "four one", "nine", grammar=digits).outcome == "understood"
    assert scored("four one nine", "four one", grammar=digits).outcome == "misunderstood"


def test_spotting_expects_the_phrase_inside_other_talk():
    said, heard = "would you stop the lathe now", "stop the lathe"
    assert [scored(said, heard, spot=s).outcome for s in (True, False)] == [
        "understood",
        "accepted",
    ]


def test_a_corpus_may_state_the_meaning():
    def outcome(said, **stated):
        return scored(said, "fifty rpm", **stated).outcome

    assert outcome("", intent="Speed", slots=json.dumps({"speed": "50"})) == "understood"
    assert outcome("go at fifty", intent="Speed") == "understood"
    assert outcome("fifty rpm", intent="Speed", slots='{"speed": 15}') == "misunderstood"
    assert outcome("fifty rpm", intent="Stop") == "misunderstood"
    with pytest.raises(CorpusError, match="JSON object"):
        outcome("fifty rpm", slots="speed=50")


def test_the_sweep_moves_both_ways_and_weighs_wrong_actions():
    recordings = [scored("stop lathe", "stop lathe", confidence=c) for c in (0.9, 0.62, 0.22, 0.21)]
    recordings.append(scored("paint lathe", "start lathe", confidence=0.42))
    points = sweep(recordings, Settings())
    counts = {p.sensitivity: (p.outcomes["missed"], p.wrong_actions) for p in points}
    assert [counts[step] for step in (0.05, 0.5, 0.75, 0.8)] == [(4, 0), (2, 0), (2, 1), (0, 1)]
    assert recommend(points, 0.75, cost=5).sensitivity == 0.5
    assert recommend(points, 0.75, cost=1).sensitivity > 0.75
    assert recommend(sweep(recordings[:4], Settings()), 0.75, cost=1).sensitivity == 0.75
