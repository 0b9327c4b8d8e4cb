"""Grammars that store each list once, and enter it by calls."""

import itertools
import pickle

import pytest

from overdin import Grammar, Recognizer, Settings
from overdin.grammar import automaton
from overdin.grammar.confusions import find_confusions
from overdin.languages.common_words import common_words
from tests.support.engine import heard, run
from tests.support.requirements import require_module
from tests.support.speech import speak


def templates(sentences, **lists):
    return {
        "intents": {"Any": {"data": [{"sentences": sentences}]}},
        "lists": {name: {"values": values} for name, values in lists.items()},
    }


@pytest.fixture(scope="module")
def large():
    """A thousand names, each followed in 150 ways: far too many phones, if each had its copy."""
    words = [entry.word for entry in common_words("en")[300:2000] if entry.word.isalpha()]
    names = [f"{first} {second}" for first, second in itertools.pairwise(words[:1000])]
    sentences = [f"{word} {{name}} {word}" for word in words[1000:1150]]
    return Grammar.from_templates(
        templates(
            [*sentences, "turn on the {name}", "turn off {name}"],
            name=[*names, "bed light", "red light", "bed"],
        )
    )


def test_a_list_is_stored_once(large):
    assert len(large.arc_word) < 3000
    assert large.interpret("turn on the bed light").slots == {"name": "bed light"}
    assert large.accepts("turn off bed") and not large.accepts("turn off red")
    assert pickle.loads(pickle.dumps(large)) == large


@pytest.mark.parametrize(
    "settings", [Settings(), Settings(spot=True), Settings(method="shift-words")]
)
def test_a_name_in_a_stored_list_is_heard(large, settings):
    recognizer = Recognizer(large, settings=settings)
    assert heard(run(recognizer, speak("turn off bed light"))) == "turn off bed light"


@pytest.mark.parametrize(
    ("language", "sentences", "names"),
    [
        ("en", ["{a} [go]", "go {a} {a:b}", "go {0..2:n} {a}"], ["[red]", "bed", "bed go", "one"]),
        ("fr", ["les {a} ici", "{a} les {a:b}"], ["amis", "petits", "petits amis"]),
    ],
)
def test_calls_and_copies_give_the_same_phrases(monkeypatch, language, sentences, names):
    require_module("espeakng_loader")
    copied = Grammar.from_templates(templates(sentences, a=names), language=language)
    monkeypatch.setattr(automaton, "_MOST_COPIED_ARCS", 0)
    called = Grammar.from_templates(templates(sentences, a=names), language=language)
    assert len(called.calls) > len(copied.calls) == 0
    assert (called.words, called.pronunciations) == (copied.words, copied.pronunciations)
    for length in range(5):
        for words in itertools.product(copied.words, repeat=length):
            assert called.accepts(words) == copied.accepts(words), words

    def confused(grammar):
        return {(one.words, other.words) for one, other, _ in find_confusions(grammar, 50).closest}

    assert confused(called) == confused(copied)
