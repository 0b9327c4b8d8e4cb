"""The phone set that all languages but English share, in IPA, with tones for Mandarin.

The encoder has an output layer for these phones. The first pass knows only English, and hears
each of them as the nearest English one. A model is trained on this list, so it may only grow at
its end.
"""

import re
import unicodedata
from itertools import groupby

from overdin.languages.phones import PHONES, Pronunciation

# ruff: noqa: RUF001
_CONSONANTS = (
    "p P  b B  t T  d D  k K  ɡ G  pʰ P  tʰ T  kʰ K  f F  v V  θ TH  ð DH  s S  z Z  ʃ SH  ʒ ZH  "
    "ɕ SH  ç SH  x HH  ɣ G  h HH  ts S  dz Z  tʃ CH  dʒ JH  tɕ CH  dʑ JH  m M  n N  ɲ N  ŋ NG  "
    "l L  r R  ʁ R  ɹ R  j Y  ɥ Y  w W"
)
_VOWELS = (
    "i IY  ɪ IH  e EY  ɛ EH  æ AE  a AA  ɔ AO  o OW  ʊ UH  u UW  y UW  ø ER  ə AH  ɐ AH  ɨ IH  "
    "ɚ ER  ɑ̃ AA  ɛ̃ AE  ɔ̃ OW  aɪ AY  eɪ EY  ɔɪ OY  aʊ AW  oʊ OW  œy AW"
)
_TONED_VOWELS = ("i", "ɛ", "a", "o", "u", "y", "ə", "ɨ", "ɚ", "aɪ", "eɪ", "aʊ", "oʊ")
_TONES = "1234"

_NEAREST = dict(pair.split() for pair in f"SIL SIL  {_CONSONANTS}  {_VOWELS}".split("  "))
_NEAREST |= {vowel + tone: _NEAREST[vowel] for vowel in _TONED_VOWELS for tone in _TONES}

SHARED_PHONES = tuple(_NEAREST)
"""Silence comes first, as in `PHONES`."""

NEAREST_ENGLISH = tuple(PHONES.index(name) for name in _NEAREST.values())

_MERGED = (
    "g ɡ  q k  c k  ɟ dʑ  ʈ t  ɖ d  β v  ʋ v  ɸ f  ʂ ʃ  ʐ ʒ  ʑ ʒ  ɬ ʃ  χ x  ħ h  ɦ h  ʝ j  ʎ j  "
    "ɱ m  ɳ n  ɴ ŋ  ɫ l  ɭ l  ɾ r  ɽ r  ʀ ʁ  ɻ ɹ  ɰ w  tʂ tʃ  dʐ dʒ  ɑ a  ɒ ɔ  ʌ ɐ  ɜ ɐ  ɝ ɚ  "
    "ɘ ə  ɤ ə  ɯ ɨ  ᵻ ɪ  ʉ y  ʏ y  œ ø  ɵ ø  ã ɑ̃  ɐ̃ ɑ̃  ẽ ɛ̃  œ̃ ɛ̃  õ ɔ̃  ɛɪ eɪ  ɔø ɔɪ  ɔʏ ɔɪ  "
    "ʌʊ aʊ  əʊ oʊ  ph pʰ  th tʰ  kh kʰ"
)
"""Sounds that are too rare, or too like another, to have a phone of their own."""

_INDEX = {name: index for index, name in enumerate(SHARED_PHONES) if index}
_INDEX |= {
    unicodedata.normalize("NFD", rare): _INDEX[common]
    for rare, common in map(str.split, _MERGED.split("  "))
}
_INDEX[unicodedata.normalize("NFD", "ç")] = _INDEX["ç"]
_SYMBOL = re.compile("|".join(sorted(_INDEX, key=len, reverse=True)))
_TIES = dict.fromkeys(map(ord, "\u0361\u035c"))


def from_ipa(text: str) -> Pronunciation:
    """The phones of IPA text. Stress, length and finer marks are dropped, and so is a glottal stop.

    Any other character parts two symbols that would be read as one, as in "t.s". A tone is a
    digit after its vowel.
    """
    symbols = _SYMBOL.findall(unicodedata.normalize("NFD", text).translate(_TIES))
    phones = [_INDEX[symbol] for symbol in symbols]
    # A long consonant is often written twice.
    return tuple(phone for phone, _ in groupby(phones))


def to_ipa(pronunciation: Pronunciation, between: str = " ") -> str:
    return between.join(SHARED_PHONES[phone] for phone in pronunciation)


def nearest_english(pronunciation: Pronunciation) -> Pronunciation:
    return tuple(NEAREST_ENGLISH[phone] for phone in pronunciation)
