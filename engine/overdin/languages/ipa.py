"""Pronunciations as users give them: in IPA or in ARPAbet, for either set of phones."""

import re
import unicodedata

from overdin.errors import GrammarError
from overdin.languages.phones import MOST_PHONES, PHONES, Pronunciation, parse_phones
from overdin.languages.shared_phones import from_ipa, nearest_english

# ruff: noqa: RUF001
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


def english_phones(text: str) -> Pronunciation:
    """ARPAbet, or else IPA, which is told by its symbols or by slashes or brackets around it."""
    if text.isascii() and not text.strip().startswith(("/", "[")):
        return parse_phones(text)
    ipa = re.sub("[ː:\u0361]", "", checked_ipa(text))
    phones: list[int] = []
    for symbol in _ENGLISH_SYMBOL.findall(ipa):
        name = _ENGLISH.get(symbol)
        phones += [PHONES.index(name)] if name else nearest_english(from_ipa(symbol))
    return tuple(phones)


def shared_phones(text: str) -> Pronunciation:
    """IPA, or else ARPAbet in capitals."""
    if text.isascii() and text.isupper():
        return from_ipa(" ".join(_IPA_OF_ARPABET[PHONES[phone]] for phone in parse_phones(text)))
    return from_ipa(checked_ipa(text))


def checked_ipa(text: str) -> str:
    """The text without ligatures, if none of its sounds would be lost."""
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
