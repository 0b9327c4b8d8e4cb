"""Several channels to one."""

import numpy as np

from overdin.audio.formats import MAX_AMPLITUDE
from overdin.units import Doubles, Floats

_SILENT_SHARE = 1e-4
"""A channel 40 dB below the loudest is taken to be unconnected."""

_INVERTED_CORRELATION = -0.5


class Downmixer:
    """Takes the chosen channel, or else the mean of all.

    A plain mean would halve a recording with one dead side and cancel one wired in opposite phase.
    So silent channels do not count, and a channel that mirrors the first is inverted. Both are
    judged at each sample from all the audio before it, which makes chunking irrelevant.
    """

    def __init__(self, channel: int | None = None) -> None:
        self._channel = channel
        self._energy = _RunningSum()
        self._agreement = _RunningSum()

    def mix(self, frames: Floats) -> Floats:
        """(frames, channels) to (frames,)."""
        if self._channel is not None or frames.shape[1] == 1 or not len(frames):
            return np.ascontiguousarray(frames[:, self._channel or 0])
        channels = np.ascontiguousarray(frames.T)
        # Damaged samples go on to be reported, but must not poison the sums.
        sound = np.where(np.abs(channels) <= MAX_AMPLITUDE, channels, np.float32(0))
        energy = self._energy.extend(sound * sound)
        agreement = self._agreement.extend(sound * sound[0])

        inverted = agreement < _INVERTED_CORRELATION * np.sqrt(energy * energy[0])
        connected = (energy >= _SILENT_SHARE * energy.max(axis=0)).sum(axis=0, dtype=np.float32)
        mono = np.zeros(len(frames), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            for samples in np.where(inverted, -channels, channels):
                mono += samples
            mono /= connected
        return mono


class _RunningSum:
    """A cumulative sum along rows that rounds the same way wherever the rows are cut."""

    def __init__(self) -> None:
        self._total: Doubles | float = 0.0

    def extend(self, terms: Floats) -> Doubles:
        sums = terms.astype(np.float64)
        sums[:, 0] += self._total
        np.cumsum(sums, axis=1, out=sums)
        self._total = sums[:, -1].copy()
        return sums
