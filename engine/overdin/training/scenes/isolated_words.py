"""Making what read speech lacks, by changing its tempo: words said alone, and hesitations.

Said alone, a word has longer vowels, swells from silence and dies away. If training has only a few
words like that, the network takes every such word for one of them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE, state_phones, word_states
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.languages.phones import parse_phones
from overdin.training.corpora.clips import Clip
from overdin.training.labels import Labels
from overdin.units import DB_PER_NAT, FRAME_SAMPLES, Doubles, Floats, Ints

_VOWEL_POWER_SHARE = 0.15
"""Frames with this share of the loudest one's power are taken for vowels."""

_GRAIN_SAMPLES = 2 * FRAME_SAMPLES
_WINDOW: Floats = np.hanning(_GRAIN_SAMPLES + 1)[:-1].astype(np.float32)
_SEARCH_SAMPLES = 100
"""How far a grain may move to either side: half a period of a low voice."""

_AH, _M = parse_phones("AH M")
_SHORTEST_VOWEL_FRAMES, _SHORTEST_HUM_FRAMES = 9, 5
_TRANSITION_FRAMES = 3
"""Frames at each end of a vowel, which its neighbours colour."""


def as_said_alone(sound: Floats, states: Ints, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Lengthen and soften a word cut from running speech. Returns its samples and frame states."""
    power = sound.reshape(-1, FRAME_SAMPLES).var(axis=1)
    lengths = np.where(power > _VOWEL_POWER_SHARE * power.max(), rng.uniform(1, 1.55), 1)
    edges = np.append(0, lengths.cumsum())
    sources = np.interp(np.arange(int(edges[-1])), edges, range(len(edges)))
    sound, states = retime(sound, sources), states[(sources + 0.3).astype(int)]

    swell = 0 if states[0] == SILENCE_STATE else rng.uniform(10, 30)
    decay = rng.uniform(0, 10) if states[-1] == SILENCE_STATE else rng.uniform(8, 28)
    knots = np.array([0, rng.uniform(0.02, 0.12), rng.uniform(0.4, 0.7), 0.9, 1]) * len(sound)
    loss_db = np.interp(np.arange(len(sound)), knots, [swell, 0, 0, decay / 2, decay])
    return (sound * np.exp(-loss_db / DB_PER_NAT / 2)).astype(np.float32), states


def retime(sound: Floats, sources: Doubles) -> Floats:
    """Frame t of the result comes from about frame `sources[t]`, at the same pitch (WSOLA)."""
    margin = _GRAIN_SAMPLES + _SEARCH_SAMPLES
    starts = np.append(sources, sources[-1] + 1) * FRAME_SAMPLES + margin - FRAME_SAMPLES
    out = np.zeros((len(sources) + 2) * FRAME_SAMPLES, np.float32)
    _overlap_add(np.pad(sound, (margin, 2 * margin)), starts.astype(np.int32), out)
    return out[FRAME_SAMPLES:-FRAME_SAMPLES]


@kernel
def _overlap_add(sound: Floats, starts: Ints, out: Floats) -> None:
    """Add to `out`, a frame apart, windowed grains of `sound` from near the samples `starts`.

    Each grain is moved to where it best continues the one before.
    """
    chosen = starts[0] - FRAME_SAMPLES
    for t in range(len(starts)):
        sequel, least = sound[chosen + FRAME_SAMPLES :], f32(np.inf)
        for start in range(starts[t] - _SEARCH_SAMPLES, starts[t] + _SEARCH_SAMPLES + 1):
            # In silence every place is as good, and the intended one should win.
            grain, distance = sound[start:], f32(1e-12 * abs(start - starts[t]))
            for i in range(FRAME_SAMPLES):
                distance += (grain[i] - sequel[i]) ** 2
            if distance < least:
                chosen, least = start, distance
        for i in range(_GRAIN_SAMPLES):
            out[t * FRAME_SAMPLES + i] += _WINDOW[i] * sound[chosen + i]


class Hesitations:
    """Makes "uh" and "um" by drawing out the vowel of a word such as "but" or "some"."""

    def __init__(self, clips: Sequence[Clip], labels: Labels, tying: NDArray[np.int16]) -> None:
        self._clips, self._first_frame, self._tying = clips, labels.first_frame, tying
        phones = state_phones(tying).astype(np.int8)[labels.states]
        edges = np.append(np.flatnonzero(np.diff(phones, prepend=-1)), len(phones))
        edges = np.union1d(edges, labels.first_frame)
        lengths, kinds = np.diff(edges), phones[edges[:-1]]
        vowels = (kinds[:-1] == _AH) & (lengths[:-1] >= _SHORTEST_VOWEL_FRAMES)
        hums = (kinds[1:] == _M) & (lengths[1:] >= _SHORTEST_HUM_FRAMES)
        hums &= ~np.isin(edges[1:-1], labels.first_frame)
        spans = np.column_stack((edges[:-2], edges[1:-1], np.where(hums, edges[2:], edges[1:-1])))
        self._kinds = [s for s in (spans[vowels & hums], spans[vowels & ~hums]) if len(s)]

    def __bool__(self) -> bool:
        return bool(self._kinds)

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """A random hesitation's samples, and the tied state of each of its frames."""
        span = rng.choice(self._kinds[rng.integers(len(self._kinds))])
        clip = int(np.searchsorted(self._first_frame, span[0], side="right")) - 1
        start, middle, stop = (span - self._first_frame[clip]).tolist()
        sound = self._clips[clip].samples(start * FRAME_SAMPLES, stop * FRAME_SAMPLES)
        vowel_end = middle - start - (0 if stop > middle else _TRANSITION_FRAMES)
        parts = [np.linspace(_TRANSITION_FRAMES, vowel_end, rng.integers(12, 42), endpoint=False)]
        if stop > middle:
            parts.append(np.linspace(vowel_end, stop - start - 2, rng.integers(9, 30)))
        sound = retime(sound, np.concatenate(parts))
        loss_db = np.interp(np.arange(len(sound)) / len(sound), [0, 0.08, 0.7, 1], [15, 0, 2, 16])
        states = np.reshape(word_states(self._tying, (_AH, _M)[: len(parts)]), (len(parts), -1))
        labels = [
            phone[np.arange(len(part)) * len(phone) // len(part)]
            for phone, part in zip(states, parts, strict=True)
        ]
        gains = np.exp(-loss_db / DB_PER_NAT / 2).astype(np.float32)
        return sound * gains, np.concatenate(labels).astype(np.int32)
