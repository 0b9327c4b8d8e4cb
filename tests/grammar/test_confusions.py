import itertools
import random

import pytest
from rapidfuzz.distance import Levenshtein

from overdin import Grammar
from overdin.grammar.confusions import find_confusions
from overdin.grammar.phone_distance import PhoneDistance, phone_string
from overdin.languages.registry import find_language
from tests.support.requirements import require_module


def pairs(grammar, most=100):
    found = find_confusions(grammar, most).closest
    return [(frozenset([one.words, other.words]), edits) for one, other, edits in found]


def pair(one, other, edits):
    return frozenset([one, other]), edits


def test_the_closest_come_first_and_clear_differences_not_at_all():
    phrases = "start the lathe,stop the lathe,ice cream,I scream,fifteen,fifty,yes,left,up,down"
    assert pairs(Grammar.from_phrases(phrases.split(","))) == [
        pair("ice cream", "i scream", 0),
        pair("fifteen", "fifty", 1),
        pair("start", "stop", 2),
    ]


def test_phrases_that_mean_the_same_are_no_risk():
    meanings = {"light on": "On", "lights on": "On", "call 911": "Call", "right on": "Agree"}
    assert {words for words, _ in pairs(Grammar.from_phrases(meanings))} == {
        frozenset(["light", "right"]),
        frozenset(["lights", "right"]),
    }
    assert pairs(Grammar.from_phrases(["call 911", "Xbox 360"])) == []


def test_given_pronunciations_count():
    grammar = Grammar.from_phrases(["zork", "cat"], {"zork": "Z AO R K | K AE T"})
    assert pairs(grammar) == [pair("zork", "cat", 0)]


def test_it_finds_what_comparing_every_two_phrases_does():
    words = ["on", "off", "lock", "unlock", "light", "right", "hall", "wall", "door"]
    rng = random.Random(0)
    phrases = {" ".join(rng.choices(words, k=rng.randint(1, 3))) for _ in range(60)}
    language = find_language("en")
    overrides = {word: language.format_phones(language.lookup(word)[0]) for word in words}
    sounds = {
        phrase: "".join(phone_string(language.lookup(word)[0]) for word in phrase.split())
        for phrase in phrases
    }
    expected = {
        frozenset(set(one.split()) ^ set(other.split()))
        for one, other in itertools.combinations(phrases, 2)
        if Levenshtein.distance(sounds[one], sounds[other]) <= 1
    }
    found = pairs(Grammar.from_phrases(sorted(phrases), overrides))
    assert len(expected) >= 3
    for differing in expected:
        assert any(differing <= set(" ".join(words).split()) for words, edits in found if edits < 2)


def test_a_grammar_too_large_to_list_is_sampled_and_says_so():
    rules = "#JSGF V1.0; grammar g; public <a> = (set | dim) <n> <n> <n> [now]+; <n> = (0..99);"
    grammar = Grammar.from_jsgf(rules)
    assert not find_confusions(grammar, 100).is_complete
    assert pair("fifteen", "fifty", 1) in pairs(grammar)


def test_a_limit_keeps_the_closest():
    grammar = Grammar.from_phrases(["go", "no", "write", "right"])
    assert pairs(grammar, most=1) == [pair("write", "right", 0)]
    assert [find_confusions(grammar, most).is_complete for most in (1, 2)] == [False, True]


@pytest.mark.parametrize(
    ("language", "phrases", "expected"),
    [
        ("fr", ["le verre", "le vert", "la cuisine"], pair("verre", "vert", 0)),
        ("de", ["Haus", "Maus", "Fenster"], pair("haus", "maus", 1)),
        ("zh", ["买票", "卖票", "开灯"], pair("买", "卖", 1)),
    ],
)
def test_other_languages(language, phrases, expected):
    require_module("espeakng_loader")
    assert pairs(Grammar.from_phrases(phrases, language=language)) == [expected]


def test_like_sounds_are_closer_and_the_distance_is_symmetric():
    language = find_language("en")
    distance = PhoneDistance(language)
    pat, bat, mat, spat = (
        phone_string(language.parse_phones(f"{start} AE T")) for start in ("P", "B", "M", "S P")
    )
    assert 0 == distance(pat, pat) < distance(pat, bat) < distance(pat, mat)
    assert distance(spat, mat) == distance(mat, spat)
