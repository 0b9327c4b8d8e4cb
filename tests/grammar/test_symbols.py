"""No typed character that carries meaning vanishes without a word."""

# ruff: noqa: RUF001
import sys
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin import Grammar, GrammarError
from overdin.languages.phones import format_phones
from overdin.languages.registry import LANGUAGES

SYMBOLS = [
    c for c in map(chr, range(min(sys.maxunicode, 0x3400))) if unicodedata.category(c)[0] == "S"
]
SYMBOLS = [symbol for symbol in SYMBOLS if symbol not in "™®©`´"]
COMMON = [*"#%&*/@\\+=<>^~$€£¥°±×÷§‰→"]
FRACTIONS = ["1/2", "3/8", "5/16", "7/9", "½", "⅜", "⅔"]
UNITS = ['"', "'", "″", "′", "mm", "µm", "m²", "²", "³", "⁴", "°", "°C", "%", "Ω", "kg"]

# Each is a phrase with a place in it, and what is typed there.
CASES = st.one_of(
    st.tuples(
        st.sampled_from(["go {}", "go{}", "{}go", "go{}on", "go 5{}", "go {}5", "go 5{}7"]),
        st.sampled_from(COMMON) | st.sampled_from(SYMBOLS),
    ),
    st.tuples(st.sampled_from(["go X{}", "go {}Y", "go {}5", "go 5{}"]), st.sampled_from("-−–+")),
    st.tuples(st.sampled_from(["go 5{}", "go 2.5{}", "go 3/8{}"]), st.sampled_from(UNITS)),
    st.tuples(st.sampled_from(["go {}", "go 2 {}"]), st.sampled_from(FRACTIONS)),
    st.tuples(st.just("go 2{}5"), st.sampled_from(",.:/")),
)


def build(form, text, language):
    if form == "phrases":
        return Grammar.from_phrases([text], language=language)
    escaped = "".join(f"\\{c}" if c in '\\"<>|@' else c for c in text)
    if form == "jsgf":
        quoted = text.replace("\\", "\\\\").replace('"', '\\"')
        return Grammar.from_jsgf(f'public <a> = "{quoted}";', language=language)
    intents = {"Do": {"data": [{"sentences": [escaped]}]}}
    return Grammar.from_templates({"intents": intents}, language=language)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    CASES,
    st.sampled_from(["phrases", "jsgf", "templates"]),
    st.just("en") | st.sampled_from(LANGUAGES),
)
def test_what_is_typed_adds_a_word_or_a_warning_or_is_refused(case, form, language):
    phrase, typed = case
    without = build(form, phrase.format(" "), language)
    try:
        grammar = build(form, phrase.format(typed), language)
    except GrammarError:
        return
    assert set(grammar.words) - set(without.words) or grammar.warnings != without.warnings


def test_the_warning_names_the_symbol_and_spares_punctuation():
    grammar = Grammar.from_phrases(["go a>b", "Well, don't -- (really)! Acme™ at 7:07; lights_on"])
    assert grammar.warnings == ("'>' in 'a>b' is not spoken; write it in words if it is.",)


def template(sentence, language=None):
    lists = {"axis": {"values": ["X", "Z"]}, "way": {"values": ["+", "-"]}}
    document = {"intents": {"Jog": {"data": [{"sentences": [sentence]}]}}, "lists": lists}
    return Grammar.from_templates(document, language=language)


@pytest.mark.parametrize(
    ("sentence", "said", "written", "not_said"),
    [
        ("jog {axis}(+|-)", "jog x minus", "jog X-", "jog x"),
        ("jog -{axis}", "jog minus z", "jog -Z", "jog z"),
        ("jog {axis} {way}", "jog x minus", "jog X -", "jog x"),
        ("jog X-{1..5}", "jog x minus two", "jog X-2", "jog x two"),
        ("a {1..5}-minute run", "a two minute run", "a 2-minute run", "a two minus minute run"),
        ('cut {1..5}"', "cut two inches", 'cut 2"', "cut two"),
        ('cut 1 1/2"', "cut one and a half inches", 'cut 1 1/2"', "cut one half inch"),
        ("jog {0.01..5:mm}", "jog point two five", "jog 0.25", "jog five point one"),
    ],
)
def test_a_sign_beside_a_list_keeps_its_meaning(sentence, said, written, not_said):
    grammar = template(sentence)
    assert grammar.interpret(said.split()).written == written
    assert not grammar.accepts(not_said.split())
    assert grammar.warnings == ()


def test_mandarin_says_percent_before_the_number():
    meaning = template("调到{0..100:level}%", "zh").interpret("调到百分之五十")
    assert (meaning.written, meaning.slots) == ("调到50%", {"level": 50})


def test_the_letter_z_may_be_zed():
    grammar = template("jog {axis}")
    variants = grammar.pronunciations[grammar.words.index("z")]
    assert [*map(format_phones, variants)] == ["Z IY", "Z EH D"]
