"""Making "uh" and "um", which read speech lacks, by drawing out the vowel of "but" or "some"."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import state_phones, word_states
from overdin.languages.phones import parse_phones
from overdin.training.corpora.clips import Clip
from overdin.training.gaussian.label import Labels
from overdin.training.scenes.isolated_words import retime
from overdin.units import DB_PER_NAT, FRAME_SAMPLES, Floats, Ints

_AH, _M = parse_phones("AH M")
_SHORTEST_VOWEL, _SHORTEST_HUM = 9, 5
_TRANSITION = 3
"""Frames at each end of a vowel, which its neighbours colour."""


class Hesitations:
    def __init__(self, clips: Sequence[Clip], labels: Labels, tying: NDArray[np.int16]) -> None:
        self._clips, self._first_frame, self._tying = clips, labels.first_frame, tying
        phones = state_phones(tying).astype(np.int8)[labels.states]
        edges = np.append(np.flatnonzero(np.diff(phones, prepend=-1)), len(phones))
        edges = np.union1d(edges, labels.first_frame)
        lengths, kinds = np.diff(edges), phones[edges[:-1]]
        vowels = (kinds[:-1] == _AH) & (lengths[:-1] >= _SHORTEST_VOWEL)
        hums = (kinds[1:] == _M) & (lengths[1:] >= _SHORTEST_HUM)
        hums &= ~np.isin(edges[1:-1], labels.first_frame)
        spans = np.column_stack((edges[:-2], edges[1:-1], np.where(hums, edges[2:], edges[1:-1])))
        self._kinds = [own for own in (spans[vowels & hums], spans[vowels & ~hums]) if len(own)]

    def __bool__(self) -> bool:
        return bool(self._kinds)

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Samples, and the tied state of each of their frames."""
        span = rng.choice(self._kinds[rng.integers(len(self._kinds))])
        clip = int(np.searchsorted(self._first_frame, span[0], side="right")) - 1
        start, middle, stop = (span - self._first_frame[clip]).tolist()
        sound = self._clips[clip].samples(start * FRAME_SAMPLES, stop * FRAME_SAMPLES)
        vowel_end = middle - start - (0 if stop > middle else _TRANSITION)
        parts = [np.linspace(_TRANSITION, vowel_end, rng.integers(12, 42), endpoint=False)]
        if stop > middle:
            parts.append(np.linspace(vowel_end, stop - start - 2, rng.integers(9, 30)))
        sound = retime(sound, np.concatenate(parts))
        loss = np.interp(np.arange(len(sound)) / len(sound), [0, 0.08, 0.7, 1], [15, 0, 2, 16])
        states = np.reshape(word_states(self._tying, (_AH, _M)[: len(parts)]), (len(parts), -1))
        labels = [
            own[np.arange(len(part)) * len(own) // len(part)]
            for own, part in zip(states, parts, strict=True)
        ]
        gains = np.exp(-loss / DB_PER_NAT / 2).astype(np.float32)
        return sound * gains, np.concatenate(labels).astype(np.int32)
