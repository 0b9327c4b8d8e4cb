"""Guessing a word's pronunciation from its spelling, with a joint-sequence model.

A graphone is one letter with the zero, one or two phones that it stands for. A back-off n-gram
model scores sequences of graphones, and a beam search finds the likeliest one that spells the
word. Words are read from their end, because English suffixes decide the vowels before them.
The model does worst on foreign names and on abbreviations.
"""

import json
import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache
from heapq import nsmallest
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from overdin.errors import ModelError
from overdin.languages.phones import SILENCE, Pronunciation

SHIPPED = Path(__file__).parents[2] / "models"
LETTER_TO_SOUND_FILE = SHIPPED / "letter_to_sound.npz"
ALPHABET = "'abcdefghijklmnopqrstuvwxyz"
WORD_START, WORD_END = "^", "$"
COSTS_PER_NAT = 8

_FORMAT_VERSION = 1
_BEAM_SIZE = 8
_BEAM_WIDTH = 8 * COSTS_PER_NAT
_ROOT = 0


@dataclass(frozen=True)
class GraphoneTrie:
    """The n-grams as a trie in breadth-first order. Node 0 is the empty n-gram."""

    graphones: NDArray[np.uint8]
    """(graphones, 3), sorted: a letter's code point and two phones, `SILENCE` standing for none."""
    symbols: NDArray[np.uint16]
    """The last graphone of each node. Siblings are sorted by it."""
    child_counts: NDArray[np.uint16]
    costs: NDArray[np.int16]
    """Negative log probability of the node's last graphone after the others, quantized."""
    backoff_costs: NDArray[np.int16]
    """The cost of following the node with a graphone that is not among its children."""

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(*load_tables(path, *(field.name for field in fields(cls))))

    def save(self, path: Path) -> None:
        save_tables(path, vars(self))


class LetterToSound:
    def __init__(self, trie: GraphoneTrie) -> None:
        first_children = 1 + np.append(0, np.cumsum(trie.child_counts, dtype=np.int32))
        # The search reads one number at a time, which memoryviews do far faster than arrays.
        self._first_children = first_children.astype(np.int32).data
        self._suffixes = _suffix_links(trie, first_children).data
        self._symbols = trie.symbols.data
        self._costs = trie.costs.data
        self._backoff_costs = trie.backoff_costs.data
        graphones = trie.graphones.tolist()
        self._phones = [tuple(p for p in phones if p != SILENCE) for _, *phones in graphones]
        self._letters = "".join(chr(letter) for letter, *_ in graphones)

    def guess(self, word: str) -> Pronunciation:
        """The likeliest pronunciation, which may be empty. Letters outside `ALPHABET` are mute."""
        start = self._first_children[_ROOT] + self._letters.index(WORD_START)
        beam: dict[int, tuple[int, Pronunciation]] = {start: (0, ())}
        for letter in [*(letter for letter in reversed(word) if letter in ALPHABET), WORD_END]:
            beam = self._advance(beam, letter)
        return min(beam.values())[1]

    def _advance(
        self, beam: dict[int, tuple[int, Pronunciation]], letter: str
    ) -> dict[int, tuple[int, Pronunciation]]:
        """Extend each hypothesis, a cost and the phones so far, keeping the best for each node."""
        symbols = range(self._letters.index(letter), self._letters.rindex(letter) + 1)
        extended: dict[int, tuple[int, Pronunciation]] = {}
        ceiling = math.inf
        for context, (cost, phones) in nsmallest(_BEAM_SIZE, beam.items(), lambda item: item[1]):
            for node, step in self._continuations(context, symbols, ceiling - cost):
                total = cost + step
                if node not in extended or total < extended[node][0]:
                    extended[node] = total, self._phones[self._symbols[node]] + phones
                    ceiling = min(ceiling, total + _BEAM_WIDTH)
        return extended

    def _continuations(
        self, context: int, symbols: range, budget: float
    ) -> Iterator[tuple[int, int]]:
        """For each affordable symbol, its longest n-gram after `context`, and the cost."""
        seen = set()
        backoff = 0
        while backoff <= budget:
            end = self._first_children[context + 1]
            node = bisect_left(self._symbols, symbols.start, self._first_children[context], end)
            while node < end and (symbol := self._symbols[node]) < symbols.stop:
                if symbol not in seen:
                    seen.add(symbol)
                    if (cost := backoff + self._costs[node]) <= budget:
                        yield node, cost
                node += 1
            if context == _ROOT:
                return
            backoff += self._backoff_costs[context]
            context = self._suffixes[context]


@cache
def default_letter_to_sound() -> LetterToSound:
    """The shipped model, which is loaded once."""
    return LetterToSound(GraphoneTrie.load(LETTER_TO_SOUND_FILE))


def _suffix_links(trie: GraphoneTrie, first_children: NDArray[np.int64]) -> NDArray[np.int32]:
    """For each n-gram, the node of the same n-gram without its first graphone."""
    size = len(trie.symbols)
    parents = np.append(-1, np.repeat(np.arange(size), trie.child_counts))
    keys = parents * len(trie.graphones) + trie.symbols
    suffixes = np.full(size, _ROOT, np.int32)
    start = first_children[1]  # the first bigram
    while start < size:
        level = slice(start, first_children[start])
        wanted = suffixes[parents[level]].astype(np.int64) * len(trie.graphones)
        suffixes[level] = np.searchsorted(keys, wanted + trie.symbols[level])
        start = level.stop
    return suffixes


def save_tables(path: Path, tables: Mapping[str, NDArray[Any]]) -> None:
    """Write arrays and a format version, as this model and the lexicon are stored."""
    header = json.dumps({"format_version": _FORMAT_VERSION})
    np.savez_compressed(path, allow_pickle=False, header=np.array(header), **tables)


def load_tables(path: Path, *names: str) -> list[NDArray[Any]]:
    """The named arrays of one of the shipped files of pronunciations."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            version = json.loads(str(archive["header"]))["format_version"]
            if version == _FORMAT_VERSION:
                return [archive[name] for name in names]
    except (OSError, EOFError, ValueError, KeyError, BadZipFile) as error:
        raise ModelError(f"{path} is missing or damaged ({error}); reinstall overdin") from error
    raise ModelError(f"{path} has format {version}, and this release reads {_FORMAT_VERSION}")
