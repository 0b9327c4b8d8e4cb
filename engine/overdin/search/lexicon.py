"""How words are pronounced: the CMU Pronouncing Dictionary, and guesses for what it lacks."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from overdin.search.phones import Pronunciation
from overdin.search.tables import SHIPPED, load_tables, save_tables

LEXICON_FILE = SHIPPED / "lexicon.npz"

# Phone indices are stored shifted clear of the tab and newline that separate the fields.
_PHONE_SHIFT = 64


class Lexicon:
    """A read-only map from lower-case words to their pronunciations, the commonest first.

    It is one sorted blob with a line for each word, searched by bisection: a dict of the same
    entries would take a quarter of a second to build and ten times the memory.
    """

    def __init__(self, lines: bytes) -> None:
        self._lines = lines
        ends = np.flatnonzero(np.frombuffer(lines, np.uint8) == ord("\n"))
        self._starts = np.append(0, ends + 1)[:-1].astype(np.int32).data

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
        save_tables(path, {"lines": np.frombuffer(self._lines, np.uint8)})

    def __len__(self) -> int:
        return len(self._starts)

    def __contains__(self, word: str) -> bool:
        return bool(self.lookup(word))

    def lookup(self, word: str) -> tuple[Pronunciation, ...]:
        """The listed pronunciations of a word; none if it is not listed."""
        key = word.encode(errors="replace") + b"\t"
        lines, width = self._lines, len(key)
        index = bisect_left(self._starts, key, key=lambda start: lines[start : start + width])
        if index == len(self) or not lines.startswith(key, start := self._starts[index]):
            return ()
        fields = lines[start + width : lines.index(b"\n", start)]
        return tuple(map(_unpack, fields.split(b"\t")))

    def pronounce(self, word: str) -> tuple[Pronunciation, ...]:
        """The listed pronunciations of a normalized word, or else guessed ones."""
        return self.lookup(word) or (self.spell(word),)

    def spell(self, word: str) -> Pronunciation:
        """The word said letter by letter."""
        names = (self.lookup(f"{letter}.")[0] for letter in word if letter != "'")
        return tuple(phone for name in names for phone in name)


@cache
def default_lexicon() -> Lexicon:
    return Lexicon.load(LEXICON_FILE)


def _pack(pronunciation: Pronunciation) -> bytes:
    return bytes(phone + _PHONE_SHIFT for phone in pronunciation)


def _unpack(field: bytes) -> Pronunciation:
    return tuple(byte - _PHONE_SHIFT for byte in field)
