"""Changing the sample rate, of a whole signal or of a stream."""

import functools
import math

import numpy as np
import soxr

from overdin.units import SAMPLE_RATE, Floats

# A Kaiser-windowed sinc like soxr's: flat to 91% of the lower Nyquist frequency, -100 dB past it.
_HALF_LENGTH_SAMPLES = 72
"""At the lower rate. This is the whole delay: 9 ms from 8 kHz, 4.5 ms from 48 kHz."""
_CUTOFF = 0.955
_KAISER_BETA = 10.0

_MAX_PHASES = 1024
"""Per sample at the lower rate. Every usual rate needs fewer; others have their phases rounded."""
_FEW_PHASES = 4
_GATHERED_ROWS = 128


def resample(samples: Floats, from_rate: int, to_rate: int) -> Floats:
    """Resample a whole signal, (samples,), between rates in Hz. The result is not delayed."""
    samples = np.asarray(samples, np.float32)
    if from_rate == to_rate:
        return samples
    resampled: Floats = soxr.resample(samples, from_rate, to_rate)
    return resampled


class StreamResampler:
    """A polyphase filter whose output is aligned with its input and independent of chunking.

    soxr's own stream works in FFT blocks, which hold back up to 116 ms of telephone audio.
    """

    def __init__(self, from_rate: int, to_rate: int = SAMPLE_RATE) -> None:
        common = math.gcd(from_rate, to_rate)
        self._up, self._down = to_rate // common, from_rate // common
        self._filters = _design_filters(self._up, self._down)
        self._reach = self._filters.shape[1] // 2
        self._history: Floats = np.zeros(self._reach - 1, np.float32)
        self._taken = 0
        self._given = 0

    def feed(self, samples: Floats) -> Floats:
        """Take the next (samples,), and return the output that they complete."""
        if self._up == self._down:
            return samples
        self._history = np.concatenate([self._history, samples])
        self._taken += len(samples)
        return self._advance(self._history, self._taken - self._reach)

    def drain(self) -> Floats:
        """The output still owed, as if silence followed. The stream may go on afterwards."""
        return self._advance(np.pad(self._history, (0, self._reach)), self._taken)

    def _advance(self, signal: Floats, until: int) -> Floats:
        """The outputs that lie before input sample `until`. `signal` starts with the history."""
        count = -(-until * self._up // self._down) - self._given
        if count <= 0:
            return np.empty(0, np.float32)
        used, offset = divmod(self._given * self._down, self._up)
        output = self._filter(signal, offset, count)
        self._given += count
        self._history = self._history[self._given * self._down // self._up - used :].copy()
        return output

    def _filter(self, signal: Floats, offset: int, count: int) -> Floats:
        """Each output is one dot product, so it rounds the same way in a chunk of any size."""
        phases, taps = self._filters.shape
        # numpy's sliding_window_view takes longer than filtering a live message.
        shape, strides = (len(signal) - taps + 1, taps), signal.strides * 2
        windows: Floats = np.ndarray(shape, np.float32, signal, strides=strides)
        output = np.empty(count, np.float32)
        if self._up <= _FEW_PHASES:
            # Outputs of one phase are evenly spaced, so their windows need not be copied.
            for first in range(min(self._up, count)):
                start, phase = divmod(offset + first * self._down, self._up)
                part = output[first :: self._up]
                np.vecdot(windows[start :: self._down][: len(part)], self._filters[phase], out=part)
            return output
        for first in range(0, count, _GATHERED_ROWS):
            rows = np.arange(first, min(first + _GATHERED_ROWS, count))
            starts, fractions = np.divmod(offset + rows * self._down, self._up)
            output[rows] = np.vecdot(windows[starts], self._filters[fractions * phases // self._up])
        return output


@functools.lru_cache(maxsize=8)
def _design_filters(up: int, down: int) -> Floats:
    """(phases, taps). Row p gives the signal p / phases of a sample after its middle tap."""
    bandwidth = min(1, up / down)
    phases = min(up, math.ceil(_MAX_PHASES * bandwidth))
    reach = math.ceil(_HALF_LENGTH_SAMPLES / bandwidth)
    distance = np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2))
    filters = window * np.sinc(_CUTOFF * bandwidth * distance)
    normalized: Floats = (filters / filters.sum(axis=1, keepdims=True)).astype(np.float32)
    return normalized
