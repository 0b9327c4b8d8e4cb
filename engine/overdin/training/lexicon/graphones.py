"""Aligning spellings with pronunciations, so that each letter takes zero, one or two phones."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from overdin.languages.phones import PHONES, SILENCE, Pronunciation

_ITERATIONS = 5
_MOST_PHONES_A_LETTER = 2
_TABLE_SHAPE = (128, len(PHONES), len(PHONES))
_IMPOSSIBLE = 10**9

_Codes = NDArray[np.int64]


def align_graphones(entries: Sequence[tuple[str, Pronunciation]]) -> list[_Codes]:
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

    for _ in range(_ITERATIONS):
        costs = _costs(counts)
        aligned = [_align(letters, phones, costs) for letters, phones in batches]
        counts = np.zeros(_TABLE_SHAPE)
        for graphones in aligned:
            np.add.at(counts, tuple(graphones.T), 1)
    return aligned


def _costs(counts: NDArray[np.float64]) -> _Codes:
    """Integers, so that the two ways to align a doubled letter tie exactly and one always wins."""
    smoothed = counts + 0.01
    probabilities = smoothed / smoothed.sum(axis=(1, 2), keepdims=True)
    return np.asarray(np.rint(-1000 * np.log(probabilities)), np.int64)


def _align(letters: _Codes, phones: _Codes, costs: _Codes) -> _Codes:
    """The cheapest alignments of words (n, letters) with pronunciations (n, phones)."""
    count, length = phones.shape
    best = np.full((count, length + 1), _IMPOSSIBLE)
    best[:, 0] = 0
    choices = []
    for letter in letters.T[:, :, None]:
        options = np.full((_MOST_PHONES_A_LETTER + 1, *best.shape), _IMPOSSIBLE)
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
