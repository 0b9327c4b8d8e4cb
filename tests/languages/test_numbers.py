import random

import pytest
from unicode_rbnf import RbnfEngine

from overdin import Grammar
from overdin.grammar.paths import random_paths
from overdin.languages.registry import LANGUAGES, find_language

OTHERS = [tag for tag in LANGUAGES if tag != "en"]


def range_of(text, tag):
    block = {"sentences": [f"{{{text}:n}}"]}
    return Grammar.from_templates({"intents": {"Count": {"data": [block]}}}, language=tag)


def spelled(number, tag):
    rules = {"zh": "spellout-cardinal", "ko": "spellout-cardinal-sinokorean"}
    names = [rules.get(tag, "spellout-numbering")]
    return RbnfEngine.for_language(tag).format_number(number, ruleset_names=names).text


@pytest.mark.parametrize("tag", OTHERS)
@pytest.mark.parametrize(("first", "last"), [(0, 100), (95, 2105), (1234, 123_456_789)])
def test_a_range_holds_the_numbers_that_cldr_spells_and_no_others(tag, first, last):
    grammar, rng = range_of(f"{first}..{last}", tag), random.Random(0)
    assert len(grammar.words) < 260
    assert len(grammar.arc_word) < 6000
    edges = [end + shift for end in (first, last) for shift in range(-3, 4) if end + shift >= 0]
    sparse = [int("".join(rng.choices("0000123889", k=rng.randint(1, 9)))) for _ in range(60)]
    for number in edges + sparse + [rng.randint(first, last) for _ in range(20)]:
        words = find_language(tag).words(spelled(number, tag))
        assert grammar.accepts(words) == (first <= number <= last), words
        if first <= number <= last:
            assert grammar.interpret(words).slots == {"n": number}, words
    for path in random_paths(grammar._network, 40):
        words = [step for step in path if isinstance(step, str)]
        assert first <= grammar.interpret(words).slots["n"] <= last, words


SAID = {
    "de": {
        "zwo": "2", "eine": "1", "hundertundeins": "101", "zwölfhundertdreißig": "1230",
        "minus drei komma null fünf": "-3.05", "zwei einhalb": "2.5",
    },
    "fr": {
        "une": "1", "septante-deux": "72", "huitante": "80", "quatre-vingt-dix-neuf": "99",
        "deux cents": "200", "vingt et une": "21", "douze cents": "1200",
        "trois virgule vingt-cinq": "3.25",
    },
    "es": {"veintiuna": "21", "quinientas dos": "502", "ciento un mil": "101000"},
    "it": {"centottantatré": "183", "duemilacentotré": "2103", "due e mezzo": "2.5"},
    "nl": {"één": "1", "vijfentwintighonderd": "2500", "twee en een half": "2.5"},
    "ko": {"스물세": "23", "이십삼": "23", "만 이천": "12000", "영하 오 점 오": "-5.5"},
    "zh": {
        "两": "2", "两百五": "250", "二百零五": "205", "一万两千": "12000", "十五": "15",
        "零下三点五": "-3.5", "零点零五": "0.05", "一百一十": "110",
    },
}  # fmt: skip


@pytest.mark.parametrize("tag", OTHERS)
def test_the_forms_that_people_say_have_their_values(tag):
    grammar, words = Grammar.builtin("numbers", language=tag), find_language(tag).words
    assert {said: grammar.interpret(words(said)).written for said in SAID[tag]} == SAID[tag]


@pytest.mark.parametrize(
    ("tag", "said", "written"),
    [("de", "null zwo eins", "021"), ("zh", "幺三零一", "1301"), ("ko", "공 일 영", "010")],
)
def test_digits_are_written_as_numerals(tag, said, written):
    words = find_language(tag).words(said)
    assert Grammar.builtin("digits", language=tag).interpret(words).written == written


@pytest.mark.parametrize(
    ("tag", "slot", "said", "value"),
    [
        ("fr", "ordinal", "quatre-vingt-onzième", 91),
        ("de", "ordinal", "dritten", 3),
        ("zh", "ordinal", "第十二", 12),
        ("zh", "yesno", "是的", True),
        ("zh", "yesno", "不是", False),
        ("it", "digits_2", "uno sei", "16"),
    ],
)
def test_ready_made_slots_give_values(tag, slot, said, value):
    assert range_of(slot, tag).interpret(find_language(tag).words(said)).slots == {"n": value}
