import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin.errors import GrammarError
from overdin.languages.english.normalize import normalize


@pytest.mark.parametrize(
    ("typed", "spoken"),
    [
        ("Five", "five"),
        ("5", "five"),
        ("0", "zero"),
        ("115", "one hundred fifteen"),
        ("2,000,040", "two million forty"),
        ("007", "zero zero seven"),
        ("5551234", "five five five one two three four"),
        ("1,2,3", "one two three"),
        ("21st 12th 40th 100th", "twenty first twelfth fortieth one hundredth"),
        ("3.5", "three point five"),
        ("-0.25", "minus zero point two five"),
        ("Take 5.", "take five"),
        ("50%", "fifty percent"),
        ("7:05 7:30 7:00", "seven oh five seven thirty seven o'clock"),
        ("$1 $3.50 €2.5", "one dollar three dollars fifty cents two point five euros"),
        ("21°C", "twenty one degrees celsius"),
        ("½ 3/4 24/7", "one half three quarters twenty four seven"),
        ("80s 1990's", "eighties nineteen nineties"),
        ("#1 R&B", "number one r and b"),
        ("mp3 B-52", "mp three b fifty two"),
        ("Wi-Fi on!", "wi-fi on"),
        ("Wi\u2011Fi", "wi-fi"),
        ("twenty-one living-room", "twenty one living room"),
        ("don\u2019t don`t", "don't don't"),
        ("\u201cHello,\u201d 'she' said…", "hello she said"),
        ("Café cafe\u0301 Straße Søren", "cafe cafe strasse soren"),
        ("U.S.A.", "u s a"),
        ("\uff2f\uff2e \uff15\u00a0li\u00adghts\u200b", "on five lights"),
        ("Acme™ 💡 lights_on", "acme lights on"),
        (" ... ", ""),
    ],
)
def test_typed_text_becomes_spoken_words(typed, spoken):
    assert " ".join(normalize(typed)) == spoken


@pytest.mark.parametrize("word", ["свет", "東京", "λόγος"])
def test_other_scripts_are_refused(word):
    with pytest.raises(GrammarError, match=r"cannot pronounce .* English letters"):
        normalize(f"go to {word}")


def test_verbatim_tokens_stay_whole():
    assert normalize("R2-D2, C++ 東京!", {"r2-d2", "c++", "東京"}) == ("r2-d2", "c++", "東京")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("aB\u00e9'-.,:/$%#°0159 ") | st.text())
def test_normalizing_twice_changes_nothing(text):
    try:
        words = normalize(text)
    except GrammarError:
        return
    assert normalize(" ".join(words)) == words
