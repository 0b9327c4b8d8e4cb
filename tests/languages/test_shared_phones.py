# ruff: noqa: RUF001
import pytest

from overdin.languages.espeak import pronounce_words
from overdin.languages.phones import format_phones
from overdin.languages.pinyin import pronounce_syllable, syllables_of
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
