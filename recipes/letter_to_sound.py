"""Training the letter-to-sound model from the CMU Pronouncing Dictionary.

Spellings are aligned with pronunciations, so that each letter takes zero, one or two phones. Such a
pair is a graphone, and the model is a pruned, modified Kneser-Ney n-gram over graphones.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from overdin.languages.english.letter_to_sound import (
    ALPHABET,
    COSTS_PER_NAT,
    WORD_END,
    WORD_START,
    GraphoneTrie,
)
from overdin.languages.phones import PHONES, SILENCE, Pronunciation, parse_phones
from overdin.units import Doubles

_Indices = NDArray[np.int64]

_ALIGNMENT_ITERATIONS = 5
_MOST_PHONES_A_LETTER = 2
_TABLE_SHAPE = (128, len(PHONES), len(PHONES))
_IMPOSSIBLE_COST = 10**9


@dataclass(frozen=True)
class _Ngrams:
    """Every n-gram seen, in the order of `GraphoneTrie`'s nodes."""

    symbols: _Indices
    prefixes: _Indices
    suffixes: _Indices
    counts: _Indices
    levels: list[slice]
    """The unigrams, the bigrams and so on."""


def train_letter_to_sound(
    entries: Mapping[str, Sequence[Pronunciation]], order: int = 8, min_gain: float = 1.0
) -> GraphoneTrie:
    """Train on the words that `ALPHABET` can spell.

    An n-gram is kept if it raises the training set's log likelihood by `min_gain` nats.
    """
    pairs = [
        (word, pronunciation)
        for word, variants in entries.items()
        if not word.strip(ALPHABET)
        for pronunciation in variants
    ]
    graphones, symbols, positions = _symbol_stream(align_graphones(pairs))
    ngrams = _count(symbols, positions, order)
    probabilities, backoffs = _kneser_ney(ngrams)
    kept = _prune(ngrams, probabilities, backoffs, min_gain)
    children = np.flatnonzero(kept)[1:]
    return GraphoneTrie(
        graphones=graphones,
        symbols=ngrams.symbols[kept].astype(np.uint16),
        child_counts=_sum_by_prefix(ngrams, children, 1.0)[kept].astype(np.uint16),
        costs=_quantize(probabilities[kept]),
        backoff_costs=_quantize(_renormalized_backoffs(ngrams, probabilities, children)[kept]),
    )


def _symbol_stream(batches: list[_Indices]) -> tuple[NDArray[np.uint8], _Indices, _Indices]:
    """The graphones, all words' graphone numbers end to end, and each one's place in its word."""
    rows, positions = [], []
    for batch in batches:
        framed = np.pad(batch[:, ::-1], ((0, 0), (1, 1), (0, 0)), constant_values=SILENCE)
        framed[:, 0, 0], framed[:, -1, 0] = ord(WORD_START), ord(WORD_END)
        rows.append(framed.reshape(-1, 3))
        positions.append(np.tile(np.arange(framed.shape[1]), len(framed)))
    byte_triple = (256, 256, 256)
    codes = np.ravel_multi_index(tuple(np.concatenate(rows).T), byte_triple)
    distinct, symbols = np.unique(codes, return_inverse=True)
    graphones = np.column_stack(np.unravel_index(distinct, byte_triple)).astype(np.uint8)
    return graphones, symbols, np.concatenate(positions)


def _count(symbols: _Indices, positions: _Indices, order: int) -> _Ngrams:
    """Count the n-grams of up to `order` symbols that lie within a word."""
    base = symbols.max() + 1
    columns = [np.zeros((4, 1), np.int64)]
    bounds = [1]
    nodes = np.zeros_like(symbols)  # the n-gram of the level before that ends at each place
    for length in range(1, order + 1):
        ends = np.flatnonzero(positions >= length - 1)
        keys, first, inverse, counts = np.unique(
            nodes[ends - 1] * base + symbols[ends],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        columns.append(np.stack([keys % base, keys // base, nodes[ends[first]], counts]))
        nodes[ends] = bounds[-1] + inverse
        bounds.append(bounds[-1] + len(keys))
    last_symbols, prefixes, suffixes, totals = np.hstack(columns)
    levels = [slice(start, stop) for start, stop in pairwise(bounds)]
    return _Ngrams(last_symbols, prefixes, suffixes, totals, levels)


def _kneser_ney(ngrams: _Ngrams) -> tuple[Doubles, Doubles]:
    """Each n-gram's interpolated probability, and its back-off weight as a context."""
    size = len(ngrams.counts)
    # An n-gram counts once for each symbol seen before it, unless none can be.
    contexts = np.bincount(ngrams.suffixes, minlength=size)
    counts = np.where(contexts > 0, contexts, ngrams.counts)
    probabilities = np.full(size, 1 / (ngrams.symbols.max() + 1))
    backoffs = np.ones(size)
    for level in ngrams.levels:
        prefixes, discounts = ngrams.prefixes[level], _discounts(counts[level])
        totals = _sum_by_prefix(ngrams, level, counts[level])[prefixes]
        backoffs[prefixes] = _sum_by_prefix(ngrams, level, discounts)[prefixes] / totals
        lower = backoffs[prefixes] * probabilities[ngrams.suffixes[level]]
        probabilities[level] = (counts[level] - discounts) / totals + lower
    return probabilities, backoffs


def _discounts(counts: _Indices) -> Doubles:
    """Chen and Goodman's three discounts: for counts of one, two, and three or more."""
    frequency = np.maximum(np.bincount(counts, minlength=5)[:5], 1)
    ratio = frequency[1] / (frequency[1] + 2 * frequency[2])
    k = np.arange(1, 4)
    discounts = np.clip(k - (k + 1) * ratio * frequency[k + 1] / frequency[k], 0.1, k)
    return np.asarray(discounts[np.minimum(counts, 3) - 1], np.float64)


def _prune(
    ngrams: _Ngrams, probabilities: Doubles, backoffs: Doubles, min_gain: float
) -> NDArray[np.bool_]:
    """Which n-grams to keep: those that gain `min_gain` nats, with their prefixes and suffixes."""
    backed_off = backoffs[ngrams.prefixes] * probabilities[ngrams.suffixes]
    kept: NDArray[np.bool_] = ngrams.counts * np.log(probabilities / backed_off) >= min_gain
    kept[ngrams.levels[0]] = True
    for level in reversed(ngrams.levels):
        kept[ngrams.prefixes[level][kept[level]]] = True
        kept[ngrams.suffixes[level][kept[level]]] = True
    return kept


def _renormalized_backoffs(ngrams: _Ngrams, probabilities: Doubles, children: _Indices) -> Doubles:
    """Weights that make each context's probabilities sum to one again after pruning."""
    spare = 1 - _sum_by_prefix(ngrams, children, probabilities[children])
    spare_below = 1 - _sum_by_prefix(ngrams, children, probabilities[ngrams.suffixes[children]])
    return np.maximum(spare, 1e-9) / np.maximum(spare_below, 1e-9)


def _sum_by_prefix(
    ngrams: _Ngrams, nodes: slice | _Indices, values: Doubles | _Indices | float
) -> Doubles:
    sums = np.zeros(len(ngrams.prefixes))
    np.add.at(sums, ngrams.prefixes[nodes], values)
    return sums


def _quantize(probabilities: Doubles) -> NDArray[np.int16]:
    return np.asarray(np.rint(-COSTS_PER_NAT * np.log(probabilities)), np.int16)


def align_graphones(entries: Sequence[tuple[str, Pronunciation]]) -> list[_Indices]:
    """Viterbi training of P(phones | letter), on ASCII words.

    Returns an array (words, letters, 3) for each size of entry. Its last axis is a graphone: the
    letter's code point and two phones, padded with `SILENCE`. Abbreviations with more than two
    phones a letter are left out.
    """
    by_size = defaultdict(list)
    for word, phones in entries:
        if len(phones) <= _MOST_PHONES_A_LETTER * len(word):
            by_size[len(word), len(phones)].append((*word.encode("ascii"), *phones))
    batches = [np.hsplit(np.array(rows), [letters]) for (letters, _), rows in by_size.items()]

    # Words with as many phones as letters mostly pair off one to one, which makes a good start.
    counts = np.zeros(_TABLE_SHAPE)
    for letters, sounds in batches:
        if letters.shape == sounds.shape:
            np.add.at(counts[:, :, SILENCE], (letters, sounds), 1)
    counts[:, SILENCE, SILENCE] = 0.1 * counts.sum(axis=(1, 2))

    for _ in range(_ALIGNMENT_ITERATIONS):
        costs = _costs(counts)
        aligned = [_align(letters, phones, costs) for letters, phones in batches]
        counts = np.zeros(_TABLE_SHAPE)
        for graphones in aligned:
            np.add.at(counts, tuple(graphones.T), 1)
    return aligned


def _costs(counts: NDArray[np.float64]) -> _Indices:
    """Integers, so that the two ways to align a doubled letter tie exactly and one always wins."""
    smoothed = counts + 0.01
    probabilities = smoothed / smoothed.sum(axis=(1, 2), keepdims=True)
    return np.asarray(np.rint(-1000 * np.log(probabilities)), np.int64)


def _align(letters: _Indices, phones: _Indices, costs: _Indices) -> _Indices:
    """The cheapest alignments of words (n, letters) with pronunciations (n, phones)."""
    count, length = phones.shape
    best = np.full((count, length + 1), _IMPOSSIBLE_COST)
    best[:, 0] = 0
    choices = []
    for letter in letters.T[:, :, None]:
        options = np.full((_MOST_PHONES_A_LETTER + 1, *best.shape), _IMPOSSIBLE_COST)
        options[0] = best + costs[letter, SILENCE, SILENCE]
        options[1, :, 1:] = best[:, :-1] + costs[letter, phones, SILENCE]
        options[2, :, 2:] = best[:, :-2] + costs[letter, phones[:, :-1], phones[:, 1:]]
        choices.append(options.argmin(axis=0))
        best = options.min(axis=0)

    graphones = np.full((*letters.shape, 3), SILENCE)
    graphones[:, :, 0] = letters
    words, position = np.arange(count), np.full(count, length)
    for index in reversed(range(len(choices))):
        taken = choices[index][words, position]
        position -= taken
        for slot in range(_MOST_PHONES_A_LETTER):
            filled = taken > slot
            graphones[filled, index, 1 + slot] = phones[filled, position[filled] + slot]
    return graphones


def read_cmudict(path: Path) -> dict[str, list[Pronunciation]]:
    """Read lines of `word PHONES`, where a word's later pronunciations are marked `word(2)`."""
    entries: dict[str, list[Pronunciation]] = {}
    for line in path.read_text(encoding="utf-8").splitlines():
        head, phones = line.split(maxsplit=1)
        variants = entries.setdefault(head.partition("(")[0], [])
        if (pronunciation := parse_phones(phones)) not in variants:
            variants.append(pronunciation)
    return entries
