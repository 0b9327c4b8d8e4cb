"""Pronunciations for words that the lexicon lacks: from a stem, letter by letter, or by model."""

import re
from string import ascii_lowercase

from overdin.errors import GrammarError
from overdin.languages.english.pronunciation.letter_to_sound import default_letter_to_sound
from overdin.languages.language import Lookup
from overdin.languages.phones import PHONES, Pronunciation, parse_phones

_SIBILANTS = ("S", "Z", "SH", "ZH", "CH", "JH")
_VOICELESS = ("P", "T", "K", "F", "TH")
# No vowel at all, or a short word that starts as no English syllable does.
_UNSAYABLE = re.compile(r"[^aeiouy]*|(?!s|[cpt]h|mc)[^aeiouy]{3}.{1,2}")
_SHORTEST_STEM = 3
_LONGEST_UNMARKED_ACRONYM = 4


def guess(word: str, lookup: Lookup) -> tuple[Pronunciation, ...]:
    """One or more pronunciations, the likeliest first."""
    if stems := _stems(word, lookup):
        return tuple(_with_s(stem) for stem in stems)
    spelled = spell(word, lookup)
    if _UNSAYABLE.fullmatch(word):
        return (spelled,)
    said = default_letter_to_sound().guess(word) or spelled
    if len(word) <= _LONGEST_UNMARKED_ACRONYM and said != spelled:
        return said, spelled
    return (said,)


def spell(word: str, lookup: Lookup) -> Pronunciation:
    """The word said letter by letter. The lexicon lists the letters' names as "a.", "b."..."""
    names = [lookup(f"{letter}.")[0] for letter in word if letter in ascii_lowercase]
    if not names:
        raise GrammarError(f"cannot pronounce {word!r}: it has no lower-case English letters")
    return tuple(phone for name in names for phone in name)


def _stems(word: str, lookup: Lookup) -> tuple[Pronunciation, ...]:
    """The pronunciations of the stem, if the word is a possessive or a known word's plural."""
    if word.endswith("'s"):
        return lookup(word[:-2]) or guess(word[:-2], lookup)
    if not word.endswith("s") or word.endswith("ss") or len(word) <= _SHORTEST_STEM:
        return ()
    if stems := lookup(word[:-1]):
        return stems
    if word.endswith("ies"):
        return lookup(word[:-3] + "y")
    if word.endswith("es"):
        return tuple(stem for stem in lookup(word[:-2]) if PHONES[stem[-1]] in _SIBILANTS)
    return ()


def _with_s(stem: Pronunciation) -> Pronunciation:
    last = PHONES[stem[-1]]
    return stem + parse_phones("IH Z" if last in _SIBILANTS else "S" if last in _VOICELESS else "Z")
