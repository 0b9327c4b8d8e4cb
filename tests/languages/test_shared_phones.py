# ruff: noqa: RUF001
import pytest

from overdin import Grammar, GrammarError
from overdin.grammar.pronunciations import read_pronunciations
from overdin.languages.espeak import pronounce_words
from overdin.languages.phones import format_phones
from overdin.languages.pinyin import pronounce_syllable, syllables_of
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import from_ipa, nearest_english, to_ipa


@pytest.mark.parametrize(
    ("ipa", "phones"),
    [
        ("ˈkʏçə", "k y ç ə"),
        ("t͡svaɪ̯", "ts v aɪ"),
        ("t.s", "t s"),
        ("bɔ̃ˈʒuːʁ", "b ɔ̃ ʒ u ʁ"),
        ("ˈɡatto", "ɡ a t o"),
        ("beɪ3 dʑi1ŋ", "b eɪ3 dʑ i1 ŋ"),
    ],
)
def test_ipa_is_read_without_its_finer_marks(ipa, phones):
    assert to_ipa(from_ipa(ipa)) == phones


def test_the_first_pass_hears_the_nearest_english_sounds():
    assert format_phones(nearest_english(from_ipa("dʁaɪ"))) == "D R AY"


def test_a_german_r_is_a_vowel_at_the_end_of_a_syllable():
    assert [to_ipa(word) for word in pronounce_words("drei vier", "de")] == ["d ʁ aɪ", "f i ɐ"]


def test_mandarin_words_that_differ_only_in_tone_have_different_phones():
    capital, background = ([*map(pronounce_syllable, syllables_of(w))] for w in ("北京", "背景"))
    assert capital != background
    assert [*map(nearest_english, capital)] == [*map(nearest_english, background)]


def test_a_third_tone_rises_before_another():
    assert syllables_of("五九") == ["wu2", "jiu3"]


@pytest.mark.parametrize(
    ("tag", "given", "phones"),
    [
        ("en", "ʃəˈvɔːn", "SH AH V AO N"),
        ("en", "/kæts/", "K AE T S"),
        ("en", "/bit/", "B IY T"),
        ("en", "ˈʧɜːrʧ.ɡoʊ", "CH ER CH G OW"),
        ("fr", "ty", "t y"),
        ("de", "/ˈkʏçə/", "k y ç ə"),
        ("de", "JH IH F", "dʒ ɪ f"),
        ("zh", "xiao3ai4", "ɕ j aʊ3 aɪ4"),
        ("zh", "xiǎo lǜ", "ɕ j aʊ3 l y4"),
        ("zh", "ɕ j aʊ3", "ɕ j aʊ3"),
    ],
)
def test_an_override_may_be_in_ipa_also_in_a_file(tag, given, phones, tmp_path):
    (path := tmp_path / "words.txt").write_text(f"xyz {given}\n", encoding="utf-8")
    for overrides in ({"xyz": given}, read_pronunciations(path)):
        grammar = Grammar.from_phrases(["xyz"], overrides, language=tag)
        assert [*map(find_language(tag).format_phones, grammar.pronunciations[0])] == [phones]


@pytest.mark.parametrize("tag", ["en", "fr", "zh"])
@pytest.mark.parametrize("given", ["ʘa", "/aЖ/", "ˈ", "/" + "ta" * 60])
def test_no_symbol_of_an_override_is_dropped(tag, given):
    with pytest.raises(GrammarError, match=r"'xyz': .*(not an IPA symbol|at least one|limit)"):
        Grammar.from_phrases(["xyz"], {"xyz": given}, language=tag)
