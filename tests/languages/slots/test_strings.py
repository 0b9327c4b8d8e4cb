import random
from functools import cache

import pytest

from overdin import Grammar
from overdin.languages.registry import find_language

TAGS = ("en", "de", "es", "fr", "it", "nl", "zh")
CARD = "4539 1488 0343 6467"


@cache
def grammar_of(slot, tag):
    return Grammar.from_jsgf(f"public <a> = <{slot}> {{x=$}};", language=tag)


def values(slot, said, tag="en"):
    meanings = grammar_of(slot, tag).meanings(find_language(tag).words(said))
    return [meaning.slots["x"] for meaning in meanings]


def one_by_one(text):
    return ", ".join(text.replace(" ", ""))


@pytest.mark.parametrize("tag", TAGS)
def test_a_code_comes_back(tag):
    rng = random.Random(0)
    for _ in range(15):
        code = "".join(rng.choices("ABCDEFGHIJKLMNPQRSTUVWXYZ0123456789", k=4))
        assert values("code", one_by_one(code), tag) == [code]
    assert values("spelling", "kilo x-ray b", tag) == ["KXB"]


@pytest.mark.parametrize("tag", TAGS)
def test_digits_in_pairs_come_back_and_are_counted(tag):
    rng = random.Random(0)
    for _ in range(15):
        pairs = [f"{rng.choice((0, 2, 3, 5))}{rng.randint(1, 9)}" for _ in range(3)]
        assert values("grouped_digits_6", " ".join(pairs), tag) == ["".join(pairs)]
        assert values("grouped_digits_6", " ".join(pairs[:2]), tag) == []


@pytest.mark.parametrize(
    ("tag", "slot", "said", "value"),
    [
        ("en", "digits_4", "double four one eight", "4418"),
        ("en", "digits", "triple oh seven", "0007"),
        ("en", "code_6", "kilo seven D as in David double two X for xylophone", "K7D22X"),
        ("en", "code_5_7", "B for bravo four bravo double L", "B4BLL"),
        ("en", "code", "double u double zero O as in orange", "W00O"),
        ("en", "spelling", "S P double E R", "SPEER"),
        ("en", "grouped_digits_8", "four thousand one two three four", "40001234"),
        (
            "en",
            "card",
            "forty five thirty nine 1 4 double eight oh 3 43 64 67",
            CARD.replace(" ", ""),
        ),
        ("de", "grouped_digits", "fünfzehn doppel acht", "1588"),
        ("de", "code", "B wie Berta zwo Kaufmann", "B2K"),
        ("nl", "grouped_digits_4", "vijftien dubbel acht", "1588"),
        ("nl", "spelling", "B van Bernard griekse ij", "BY"),
        ("fr", "grouped_digits_4_6", "soixante-douze quatre-vingt-dix-sept", "7297"),
        ("fr", "spelling", "E comme éléphant deux fois L double v", "ELLW"),
        ("es", "grouped_digits_6", "seiscientos doce trescientos cinco", "612305"),
        ("es", "spelling", "B de Barcelona i griega", "BY"),
        ("it", "grouped_digits", "seicentododici trecentocinque", "612305"),
        ("it", "spelling", "D come Domodossola doppia T", "DTT"),
        ("zh", "digits_4", "幺三个八", "1888"),
    ],
)
def test_each_way_of_saying_a_group(tag, slot, said, value):
    assert values(slot, said, tag) == [value]


def test_a_pair_is_never_counted_as_two_groups():
    grammar = grammar_of("grouped_digits_3", "en")
    state = 0
    for word in ("twenty", "five"):
        arcs = (grammar.arc_source == state) & (grammar.arc_word == grammar.words.index(word))
        (state,) = grammar.arc_target[arcs]
    assert grammar.final_weight[state] == float("-inf")


def test_oh_is_a_letter_or_a_digit_as_the_slot_allows():
    assert values("code", "B oh seven") == ["B07", "BO7"]
    assert values("code", "B O X") == ["BOX", "B0X"]
    assert values("spelling", "B O X") == ["BOX"]


def test_a_card_passes_the_luhn_check():
    assert values("card", one_by_one(CARD)) == [CARD.replace(" ", "")]
    assert values("card", one_by_one("378282246310005")) == ["378282246310005"]
    assert not any(values("card", one_by_one(CARD[:-1] + digit)) for digit in "012345689")


@pytest.mark.parametrize(
    ("slot", "said", "value"),
    [
        ("digits", "7 2 no 3", "73"),
        ("digits", "4 1 5 sorry 4 1 6", "416"),
        ("digits", "4 1 5 9 2 6 I mean 9 2 7", "415927"),
        ("digits", "4 1 5 9 no 7 2 6 3", "7263"),
        ("digits", "4 1 5 9 9 no 4 1 5 9", "4159"),
        ("digits", "7 2 no 3 no 4", "74"),
        ("digits", "7 2 no 3 5", None),
        ("digits", "1 2 3 4 5 no 6 7 8", None),
        ("digits_4", "7 2 no 3 5 9", "7359"),
        ("digits_4", "4 1 5 9 no 8", "4158"),
        ("digits_4", "4 1 5 9 no 2 6", "4126"),
        ("digits_4", "4 1 5 9 no 4 1 6", None),
        ("digits_4", "7 2 no 3", None),
        ("grouped_digits", "56 32 sorry 42", "5642"),
        ("code_4", "alpha bravo no papa 7 9", "AP79"),
        ("phone", "5 5 6 no 5 extension 1 2 sorry 3", "555x13"),
        ("card", one_by_one(CARD[:-1] + "1") + " no 7", CARD.replace(" ", "")),
    ],
)
def test_a_correction_gives_the_corrected_value_or_none(slot, said, value):
    assert values(slot, said) == [value] * bool(value)


@pytest.mark.parametrize("tag", TAGS)
def test_every_word_of_correction_corrects(tag):
    for word in find_language(tag).corrections:
        assert values("digits", f"7 2 {word} 3", tag) == ["73"], word


@pytest.mark.parametrize(
    ("slot", "said", "expected"),
    [
        ("grouped_digits", "eight hundred five", ["805", "8005"]),
        ("grouped_digits", "twelve, two thousand six", ["122006", "1220006"]),
        ("grouped_digits_4", "eight hundred five", ["8005"]),
        ("grouped_digits", "eight hundred five five five", ["800555"]),
        ("grouped_digits", "eight oh oh five", ["8005"]),
    ],
)
def test_a_last_digit_may_fill_the_hundred_before_it(slot, said, expected):
    assert values(slot, said) == expected
