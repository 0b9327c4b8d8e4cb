"""The phone set that all languages but English share, in IPA, with tones for Mandarin.

The encoder has an output layer for these phones. The first pass knows only English, and hears
each of them as the nearest English one. A model is trained on this list, so it may only grow at
its end. Users may give pronunciations for either set of phones, in IPA or in ARPAbet.
"""

import re
import unicodedata
from itertools import groupby

from overdin.errors import GrammarError
from overdin.languages.phones import MOST_PHONES, PHONES, Pronunciation, parse_phones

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

_PAIRS = (
    "AA ɑ,AE æ,AH ə,AO ɔ,AW aʊ,AY aɪ,B b,CH tʃ,D d,DH ð,EH ɛ,ER ɚ,EY eɪ,F f,G ɡ,HH h,IH ɪ,"
    "IY i,JH dʒ,K k,L l,M m,N n,NG ŋ,OW oʊ,OY ɔɪ,P p,R ɹ,S s,SH ʃ,T t,TH θ,UH ʊ,UW u,V v,"
    "W w,Y j,Z z,ZH ʒ"
)
_IPA_OF_ARPABET = dict(map(str.split, _PAIRS.split(",")))
# Dictionaries of English write these too. Other symbols get the nearest English sound.
_ENGLISH = {ipa: name for name, ipa in _IPA_OF_ARPABET.items()} | {
    "ɜ": "ER", "ɜr": "ER", "ɜɹ": "ER", "əʊ": "OW", "e": "EH", "ɒ": "AA", "ɾ": "T", "x": "K",
}  # fmt: skip
_ENGLISH_SYMBOL = re.compile("|".join(sorted(_ENGLISH, key=len, reverse=True)) + "|.")
_LIGATURES = str.maketrans(
    {"ʧ": "tʃ", "ʤ": "dʒ", "ʦ": "ts", "ʣ": "dz", "ʨ": "tɕ", "ʥ": "dʑ", "ʍ": "w", "ε": "ɛ"}
)
_NOT_SOUNDS = " ./[]()':-‿ʔ12345"
_FINER_MARKS = ("Mn", "Lm", "Sk")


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
    """Shared phones as IPA text."""
    return between.join(SHARED_PHONES[phone] for phone in pronunciation)


def nearest_english(pronunciation: Pronunciation) -> Pronunciation:
    """Shared phones as the English ones that the first pass hears them as."""
    return tuple(NEAREST_ENGLISH[phone] for phone in pronunciation)


def parse_english(text: str) -> Pronunciation:
    """English phones from ARPAbet, or from IPA, which has its symbols, slashes or brackets."""
    if text.isascii() and not text.strip().startswith(("/", "[")):
        return parse_phones(text)
    ipa = re.sub("[ː:\u0361]", "", checked_ipa(text))
    phones: list[int] = []
    for symbol in _ENGLISH_SYMBOL.findall(ipa):
        name = _ENGLISH.get(symbol)
        phones += [PHONES.index(name)] if name else nearest_english(from_ipa(symbol))
    return tuple(phones)


def parse_shared(text: str) -> Pronunciation:
    """Shared phones from IPA, or from ARPAbet in capitals."""
    if text.isascii() and text.isupper():
        return from_ipa(" ".join(_IPA_OF_ARPABET[PHONES[phone]] for phone in parse_phones(text)))
    return from_ipa(checked_ipa(text))


def checked_ipa(text: str) -> str:
    """The text without ligatures. Raises `GrammarError` if any of its sounds would be lost."""
    ipa = " ".join(text.split()).translate(_LIGATURES)
    if len(ipa) > 10 * MOST_PHONES or len(from_ipa(ipa)) > MOST_PHONES:
        raise GrammarError(f"over the limit of {MOST_PHONES} phones in a pronunciation")
    for symbol in unicodedata.normalize("NFD", ipa):
        is_mark = symbol in _NOT_SOUNDS or unicodedata.category(symbol) in _FINER_MARKS
        if not is_mark and not from_ipa(symbol):
            raise GrammarError(
                f"{symbol!r} is not an IPA symbol that can be heard; write the nearest sound, "
                'as in "ʃ a t o", or use ARPAbet, as in "SH AE T OW"'
            )
    if not from_ipa(ipa):
        raise GrammarError("a pronunciation needs at least one phone")
    return ipa
