"""How words are pronounced: the CMU Pronouncing Dictionary, and guesses for what it lacks."""

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from string import ascii_lowercase
from typing import Self

import numpy as np

from overdin.errors import GrammarError
from overdin.languages.english.letter_to_sound import (
    SHIPPED,
    default_letter_to_sound,
    load_tables,
    save_tables,
)
from overdin.languages.language import Lookup
from overdin.languages.phones import PHONES, Pronunciation, parse_phones

LEXICON_FILE = SHIPPED / "lexicon.npz"

# Phone indices are stored shifted clear of the tab and newline that separate the fields.
_PHONE_SHIFT = 64
_UNSHIFT = bytes((byte - _PHONE_SHIFT) % 256 for byte in range(256))

_PAGE = 1024
_OTHER_ENDINGS = dict(zip(parse_phones("ZH DH"), parse_phones("JH TH"), strict=True))
_SIBILANTS = ("S", "Z", "SH", "ZH", "CH", "JH")
_VOICELESS = ("P", "T", "K", "F", "TH")
# No vowel at all, or a short word that starts as no English syllable does.
_UNSAYABLE = re.compile(r"[^aeiouy]*|(?!s|[cpt]h|mc)[^aeiouy]{3}.{1,2}")
_SHORTEST_STEM = 3
_LONGEST_UNMARKED_ACRONYM = 4


class Lexicon:
    """A read-only map from lower-case words to their pronunciations, the commonest first.

    It is one sorted blob with a line for each word, and an index of each page's first word.
    A dict of the same entries would be slow to build and take many times the memory.
    """

    def __init__(self, lines: bytes) -> None:
        self._lines = b"\n" + lines
        self._starts = [self._lines.rindex(b"\n", 0, end) for end in range(1, len(lines), _PAGE)]
        self._headwords = [self._lines[at : self._lines.index(b"\t", at)] for at in self._starts]
        self._starts.append(len(self._lines))

    @classmethod
    def from_entries(cls, entries: Mapping[str, Sequence[Pronunciation]]) -> Self:
        lines = (
            b"\t".join([word.encode(), *map(_pack, variants)]) + b"\n"
            for word, variants in entries.items()
        )
        return cls(b"".join(sorted(lines)))

    @classmethod
    def load(cls, path: Path) -> Self:
        (lines,) = load_tables(path, "lines")
        return cls(lines.tobytes())

    def save(self, path: Path) -> None:
        save_tables(path, {"lines": np.frombuffer(self._lines[1:], np.uint8)})

    def __contains__(self, word: str) -> bool:
        return bool(self.lookup(word))

    def lookup(self, word: str) -> tuple[Pronunciation, ...]:
        """The listed pronunciations of a word; none if it is not listed."""
        key = b"\n%b\t" % word.encode(errors="replace")
        page = max(bisect_left(self._headwords, key), 1)
        start = self._lines.find(key, self._starts[page - 1], self._starts[page])
        if start < 0 or not word.isprintable():
            return ()
        fields = self._lines[start + len(key) : self._lines.index(b"\n", start + 1)]
        return tuple([tuple(field.translate(_UNSHIFT)) for field in fields.split(b"\t")])

    def lookup_with_variants(self, word: str) -> tuple[Pronunciation, ...]:
        """Many people end "garage" as they end "large", and "lathe" as "faith"."""
        listed = self.lookup(word)
        others = ((*start, _OTHER_ENDINGS.get(last, last)) for *start, last in listed)
        return tuple(dict.fromkeys((*listed, *others)))

    def pronounce(self, word: str) -> tuple[Pronunciation, ...]:
        """The listed pronunciations of a normalized word, or else guessed ones."""
        return self.lookup_with_variants(word) or guess(word, self.lookup_with_variants)


@cache
def default_lexicon() -> Lexicon:
    """The shipped lexicon, which is loaded once."""
    return Lexicon.load(LEXICON_FILE)


def _pack(pronunciation: Pronunciation) -> bytes:
    return bytes(phone + _PHONE_SHIFT for phone in pronunciation)


def guess(word: str, lookup: Lookup) -> tuple[Pronunciation, ...]:
    """Pronunciations from a stem, by the model or letter by letter, the likeliest first."""
    if stems := _stems(word, lookup):
        return tuple(_with_s(stem) for stem in stems)
    if word.startswith("un") and len(word) > 2 + _SHORTEST_STEM and (stems := lookup(word[2:])):
        return tuple(parse_phones("AH N") + stem for stem in stems)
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
