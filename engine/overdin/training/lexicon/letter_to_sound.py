"""Training the letter-to-sound model: a pruned, modified Kneser-Ney n-gram over graphones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from overdin.languages.english.pronunciation.letter_to_sound import (
    ALPHABET,
    COSTS_PER_NAT,
    WORD_END,
    WORD_START,
    GraphoneTrie,
)
from overdin.languages.phones import SILENCE, Pronunciation
from overdin.training.lexicon.graphones import align_graphones
from overdin.units import Doubles

_Indices = NDArray[np.int64]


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
