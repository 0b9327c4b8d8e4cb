"""Tying triphone states with phonetic decision trees (Young, Odell and Woodland 1994)."""

import heapq
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import STATES_PER_PHONE
from overdin.languages.phones import PHONES, SILENCE, VOWELS
from overdin.units import Doubles, Floats

_SHAPE = (len(PHONES), len(PHONES), len(PHONES), STATES_PER_PHONE)
_MIN_FRAMES = 300
_LEFT, _RIGHT = 0, 2

_PHONE_SETS = [
    *PHONES,
    " ".join(sorted(VOWELS)),
    *("IY IH EY EH AE", "IY IH Y", "IY EY AY OY Y", "AA AO AH", "AA AO AY AW", "EH AE", "AH IH"),
    *("UW UH OW AO", "UW OW AW W", "UW UH W", "AO OW OY W L", "ER R", "L W", "L R W Y"),
    *("M N NG", "N NG", "P B M", "P B M F V W", "F V", "TH DH", "T D", "T D N", "K G", "K G NG"),
    *("T D N S Z TH DH", "S Z", "SH ZH CH JH", "S Z SH ZH CH JH", "P T K", "B D G", "P T K B D G"),
    *("F TH S SH HH", "F V TH DH S Z SH ZH", "P T K F TH S SH CH HH", "B D G V DH Z ZH JH"),
    *("SIL HH", "SIL P T K F TH S SH CH HH"),
]
_QUESTIONS = np.array([np.isin(PHONES, names.split()) for names in _PHONE_SETS])


class _Leaf(NamedTuple):
    phone: int
    position: int
    allowed: NDArray[np.bool_]
    """Which [left, right] contexts reach this leaf, seen in training or not."""
    rows: NDArray[np.intp]
    """The seen ones, as rows of the statistics."""


def monophone_tying() -> NDArray[np.int16]:
    """The tying, as in `Hmms`, that has one state for each phone and position in any context."""
    states = np.arange(len(PHONES) * STATES_PER_PHONE).reshape(-1, STATES_PER_PHONE)
    states = np.maximum(states - (STATES_PER_PHONE - 1), 0)
    return np.broadcast_to(states[None, :, None, :], _SHAPE).astype(np.int16)


def grow_tying(contexts: NDArray[np.int8], features: Floats, states: int) -> NDArray[np.int16]:
    """Split the monophone states, largest gain in likelihood first, until there are `states`.

    `contexts` (frames, 4) label `features` (frames, dimensions). Scarce data gives fewer states.
    """
    keys, owner = np.unique(np.ravel_multi_index(tuple(contexts.T), _SHAPE), return_inverse=True)
    seen = np.stack(np.unravel_index(keys, _SHAPE), axis=1)
    moments = [np.bincount(owner, column**power) for power in (1, 2) for column in features.T]
    statistics = np.stack([np.bincount(owner), *moments], axis=1)
    floor = 0.05 * features.var(axis=0)

    heap: list[tuple[float, int, _Leaf, list[_Leaf]]] = []
    order = itertools.count()

    def push(leaf: _Leaf) -> None:
        gain, halves = _best_split(leaf, seen, statistics, floor)
        heapq.heappush(heap, (-gain, next(order), leaf, halves))

    for phone, position in np.ndindex(len(PHONES), STATES_PER_PHONE):
        if phone != SILENCE:
            rows = np.flatnonzero((seen[:, 1] == phone) & (seen[:, 3] == position))
            push(_Leaf(phone, position, np.ones(_SHAPE[:2], bool), rows))
    while len(heap) + 1 < states and heap[0][3]:
        for half in heapq.heappop(heap)[3]:
            push(half)

    tying = np.zeros(_SHAPE, np.int16)
    leaves = sorted((entry[2] for entry in heap), key=lambda leaf: leaf[:2])
    for state, leaf in enumerate(leaves, start=1):
        tying[:, leaf.phone, :, leaf.position][leaf.allowed] = state
    return tying


def _best_split(
    leaf: _Leaf, seen: NDArray[np.intp], statistics: Doubles, floor: Floats
) -> tuple[float, list[_Leaf]]:
    """The gain in log likelihood of the best phonetic question, and the two leaves it makes."""
    moments = statistics[leaf.rows]
    whole = moments.sum(axis=0, keepdims=True)
    best_gain, halves = 0.0, []
    for side in (_LEFT, _RIGHT):
        answers = _QUESTIONS[:, seen[leaf.rows, side]]
        yes = answers @ moments
        no = whole - yes
        gains = _likelihood(yes, floor) + _likelihood(no, floor) - _likelihood(whole, floor)
        gains[np.minimum(yes[:, 0], no[:, 0]) < _MIN_FRAMES] = 0
        question = gains.argmax()
        if gains[question] > best_gain:
            best_gain = float(gains[question])
            grid = _QUESTIONS[question][:, None] if side == _LEFT else _QUESTIONS[question][None, :]
            halves = [
                leaf._replace(allowed=leaf.allowed & grid, rows=leaf.rows[answers[question]]),
                leaf._replace(allowed=leaf.allowed & ~grid, rows=leaf.rows[~answers[question]]),
            ]
    return best_gain, halves


def _likelihood(statistics: Doubles, floor: Floats) -> Doubles:
    """The log likelihood of each row's frames under one Gaussian, up to a constant a frame.

    A row holds a count of frames, their sums, and their sums of squares.
    """
    counts = statistics[:, :1]
    means, squares = np.split(statistics[:, 1:] / np.maximum(counts, 1), 2, axis=1)
    return np.asarray(-counts[:, 0] / 2 * np.log(np.maximum(squares - means**2, floor)).sum(axis=1))
