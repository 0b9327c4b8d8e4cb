import random

import pytest
from unicode_rbnf import RbnfEngine

from overdin import Grammar, GrammarError
from overdin.grammar.paths import random_paths
from overdin.languages.english.normalize import normalize

CASES = {
    "number": [
        ("a hundred and five thousand and six", "105006", 105_006),
        ("minus three point oh five", "-3.05", -3.05),
        ("twenty five hundred and ten", "2510", 2510),
        ("point five", "0.5", 0.5),
    ],
    "digits": [("oh one zero nine", "0109", "0109")],
    "digits_2_3": [("four two", "42", "42")],
    "ordinal": [
        ("twenty first", "21st", 21),
        ("twelfth", "12th", 12),
        ("a hundred and third", "103rd", 103),
        ("two hundredth", "200th", 200),
    ],
    "duration": [
        ("five minutes", "5 minutes", 300),
        ("an hour and twenty one minutes ten seconds", "1 hour 21 minutes 10 seconds", 4870),
        ("an hour and a half", "1.5 hours", 5400),
        ("two and a half minutes", "2.5 minutes", 150),
        ("half an hour", "0.5 hours", 1800),
        ("three quarters of an hour", "0.75 hours", 2700),
        ("a hundred and twenty seconds", "120 seconds", 120),
        ("a second", "1 second", 1),
    ],
    "time": [
        ("seven", "7:00", "07:00"),
        ("seven oh five p m", "7:05 PM", "19:05"),
        ("twelve thirty a m", "12:30 AM", "00:30"),
        ("half past six in the evening", "6:30 PM", "18:30"),
        ("a quarter to one", "12:45", "12:45"),
        ("twenty five to midnight", "11:35 PM", "23:35"),
        ("ten minutes past noon", "12:10 PM", "12:10"),
        ("ten to twelve in the morning", "11:50 AM", "11:50"),
        ("ten to twelve at night", "11:50 PM", "23:50"),
        ("two o'clock at night", "2:00 AM", "02:00"),
        ("twenty one fifteen", "21:15", "21:15"),
        ("twenty one o'clock", "21:00", "21:00"),
        ("eighteen hundred", "18:00", "18:00"),
    ],
    "grouped_digits": [
        (said, digits, digits)
        for said, digits in {
            "fifty six thirty two": "5632",
            "four double five one": "4551",
            "triple oh nine": "0009",
            "twenty oh five": "2005",
            "one eight hundred five five five twelve hundred": "18005551200",
            "eight hundred and five": "805",
            "two hundred twelve": "212",
            "eight hundred twenty five hundred": "8002500",
            "five thousand two hundred ten": "5210",
        }.items()
    ],
    "phone": [("triple five twelve ten extension oh nine", "5551210x09", "5551210x09")],
    "date": [
        ("july fourth nineteen seventy six", "July 4, 1976", "19760704"),
        ("the twenty first of may", "May 21", "????0521"),
        ("may twenty twenty one", "May 2021", "202105??"),
        ("may twenty twenty twenty one", "May 20, 2021", "20210520"),
        ("february twenty ninth two thousand and four", "February 29, 2004", "20040229"),
    ],
    "currency": [
        ("five dollars and fifty cents", "$5.50", "USD5.50"),
        ("a euro five", "€1.05", "EUR1.05"),
        ("twelve point five pounds", "£12.50", "GBP12.50"),
        ("twenty pence", "£0.20", "GBP0.20"),
        ("a thousand and one", "1001.00", "1001.00"),
        ("ninety nine cents", "0.99", "0.99"),
    ],
    "yesno": [("no", "no", False)],
    "spelling": [("a b c", "a b c", "ABC")],
}


def phrases_of(grammar):
    paths = random_paths(grammar._network, 100)
    return [[step for step in path if isinstance(step, str)] for path in paths]


@pytest.mark.parametrize("name", CASES)
def test_ready_made_slots_give_values_in_jsgf_and_in_templates(name):
    jsgf = Grammar.from_jsgf(f"public <a> = say <{name}> {{x=$}};")
    sentences = [f"say {{{name}:x}}"]
    templates = Grammar.from_templates({"intents": {"Say": {"data": [{"sentences": sentences}]}}})
    for grammar in (jsgf, templates):
        for said, written, value in CASES[name]:
            words = ["say", *said.split()]
            assert grammar.accepts(words), said
            meaning = grammar.interpret(words)
            assert (meaning.written, repr(meaning.slots["x"])) == (f"say {written}", repr(value))
    # Only a few phrases, such as 30 February, fail a check.
    assert sum(bool(jsgf.interpret(words).slots) for words in phrases_of(jsgf)) >= 90


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("date", "april thirty first"),
        ("date", "february twenty ninth twenty twenty three"),
        ("digits_2", "triple five"),
    ],
)
def test_what_has_no_value_is_not_accepted(name, said):
    assert not Grammar.from_jsgf(f"public <a> = <{name}>;").accepts(said.split())


def test_no_word_of_grouped_digits_is_lost():
    grammar = Grammar.builtin("grouped_digits")
    for words in phrases_of(grammar):
        written = grammar.interpret(words).written
        for at, word in enumerate(words):
            if word in ("seven", "seventeen", "seventy"):
                assert written.count("7") > sum(w.startswith("seven") for w in words[:at]), words
    assert (
        Grammar.builtin("grouped_digits", language="fr").interpret("06 72 80").written == "067280"
    )


@pytest.mark.parametrize(
    ("text", "first", "last", "step"),
    [("0.01..5", 1, 500, 1), ("-1.5..20,0.25", -150, 2000, 25), ("0.2..3,0.3", 20, 300, 30)],
)
def test_a_range_may_have_decimals(text, first, last, step):
    grammar = Grammar.from_jsgf(f"public <a> = ({text}) {{n=$}};")
    numbers = [number / 100 for number in range(first, last + 1, step)]
    for number in (number / 100 for number in range(first - 30, min(last, 600) + 30)):
        slots = grammar.interpret(f"{number:g}").slots
        assert slots == ({"n": number} if number in numbers else {})
    assert all(grammar.interpret(words).slots["n"] in numbers for words in phrases_of(grammar))


def test_a_count_of_digits_is_exact():
    grammar = Grammar.from_jsgf("public <pin> = <digits_4>;")
    assert [grammar.accepts(["one"] * count) for count in (3, 4, 5)] == [False, True, False]
    with pytest.raises(GrammarError, match="line 1: digits_4_2 asks for at least 4"):
        Grammar.from_jsgf("public <pin> = <digits_4_2>;")


def test_a_grammars_own_rule_hides_a_ready_made_one():
    assert Grammar.from_jsgf("public <a> = <time>; <time> = now;").words == ("now",)


@pytest.mark.parametrize(
    ("name", "said", "written"),
    [("digits", "four one oh", "410"), ("numbers", "minus twenty one point five", "-21.5")],
)
def test_built_in_grammars_write_numerals(name, said, written):
    assert Grammar.builtin(name).interpret(said.split()) == ((), written, None, {})


@pytest.mark.parametrize(
    ("first", "last", "step"),
    [(0, 100, 1), (-120, 17, 1), (-35, 250, 5), (95, 2105, 1), (1234, 12_345_678, 1)],
)
def test_a_range_holds_its_numbers_and_no_others(first, last, step):
    grammar = Grammar.from_jsgf(f"public <a> = ({first}..{last},{step}) {{n=$}};")
    numbers, rng = range(first, last + 1, step), random.Random(0)
    english = RbnfEngine.for_language("en")
    edges = [end + shift for end in (first, last) for shift in range(-11, 12)]
    for number in edges + [rng.randint(first, last) for _ in range(60)]:
        words = normalize(english.format_number(number).text)
        assert grammar.accepts(words) == (number in numbers), words
        assert grammar.interpret(words).slots == ({"n": number} if number in numbers else {})
    for words in phrases_of(grammar):
        assert grammar.interpret(words).slots["n"] in numbers, words
