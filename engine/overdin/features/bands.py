"""From samples to log mel power densities."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.features.scale import EDGES_HZ, FINE_EDGES_HZ, FLOOR, triangles
from overdin.kernels import fft
from overdin.kernels.fastmath import copy, exp, f32, log
from overdin.kernels.jit import kernel
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, STEP_FRAMES, Doubles, Floats, Ints

WINDOW_SAMPLES = 400
_OVERHANG_SAMPLES = (WINDOW_SAMPLES - FRAME_SAMPLES) // 2
"""How far a window reaches past each end of its frame."""

_WINDOW: Doubles = np.hanning(WINDOW_SAMPLES + 2)[1:-1]

BIN_HERTZ: Doubles = np.linspace(0, SAMPLE_RATE / 2, fft.BINS)


class FilterBank(NamedTuple):
    """Triangular filters over the bins of an FFT."""

    weights: Floats
    """They turn squared FFT magnitudes into densities, (bands, bins)."""
    ranges: Ints
    """Each band's first bin and the one after its last."""


def filter_bank(hertz: Doubles, edges: Doubles = EDGES_HZ) -> FilterBank:
    """The bank that takes the FFT bins to lie at `hertz`."""
    weights = triangles(hertz, edges)
    weights /= weights.sum(axis=1, keepdims=True)
    weights *= 2 / (SAMPLE_RATE * (_WINDOW**2).sum())
    ranges = [np.flatnonzero(row)[[0, -1]] + [0, 1] for row in weights]
    return FilterBank(weights.astype(np.float32), np.array(ranges, np.int32))


_BANK = filter_bank(BIN_HERTZ)
FINE_BANK = filter_bank(BIN_HERTZ, FINE_EDGES_HZ)


@kernel
def _bands_from(samples: Floats, starts: NDArray[np.int64], bank: FilterBank) -> Floats:
    """Log densities of the Hann window from each of `starts`, less its mean, (frames, bands)."""
    bands = np.empty((len(starts), len(bank.weights)), np.float32)
    window, powers = np.zeros(fft.SIZE, np.float32), np.empty(fft.BINS, np.float32)
    for t in range(len(starts)):
        frame, offset = samples[starts[t] : starts[t] + WINDOW_SAMPLES], 0.0
        for i in range(WINDOW_SAMPLES):
            offset += frame[i]
        offset /= WINDOW_SAMPLES
        for i in range(WINDOW_SAMPLES):
            window[i] = (frame[i] - offset) * _WINDOW[i]
        spectrum = fft.rfft(window)
        for k in range(fft.BINS):
            powers[k] = fft.power(spectrum[k])
        for b in range(len(bank.weights)):
            density = f32(0)
            for k in range(np.uint32(bank.ranges[b, 0]), np.uint32(bank.ranges[b, 1])):
                density += bank.weights[b, k] * powers[k]
            bands[t, b] = density
        for b in range(len(bank.weights)):
            bands[t, b] = log(bands[t, b] + exp(FLOOR))
    return bands


def log_bands(samples: Floats, bank: FilterBank = _BANK) -> Floats:
    """Log power densities (ln of 1/Hz) of a whole 16 kHz signal, (frames, bands)."""
    starts = np.arange(len(samples) // FRAME_SAMPLES) * FRAME_SAMPLES
    return log_bands_at(samples, starts + FRAME_SAMPLES // 2, bank)


def log_bands_at(samples: Floats, centres: NDArray[np.int64], bank: FilterBank) -> Floats:
    """`log_bands` with frames and filters moved, which changes the tempo and the voice."""
    padded = np.pad(samples.astype(np.float32, copy=False), WINDOW_SAMPLES // 2)
    return _bands_from(padded, centres, bank)


class BandAnalyzer:
    """`log_bands` for a stream. It gives whole steps and keeps the remaining samples."""

    def __init__(self) -> None:
        self._waiting: Floats = np.zeros(_OVERHANG_SAMPLES, np.float32)

    def feed(self, samples: Floats) -> Floats:
        """The log densities of the steps that these samples complete, (frames, bands)."""
        bands, self._waiting = analyze_steps(self._waiting, samples, _BANK)
        return bands


@kernel
def analyze_steps(waiting: Floats, samples: Floats, bank: FilterBank) -> tuple[Floats, Floats]:
    """The bands of all whole steps, and the samples that later ones need."""
    joined = np.empty(len(waiting) + len(samples), np.float32)
    copy(waiting, joined)
    copy(samples, joined[len(waiting) :])
    steps = max(0, len(joined) - 2 * _OVERHANG_SAMPLES) // (STEP_FRAMES * FRAME_SAMPLES)
    starts = np.empty(steps * STEP_FRAMES, np.int64)
    for t in range(len(starts)):
        starts[t] = t * FRAME_SAMPLES
    rest = np.empty(len(joined) - len(starts) * FRAME_SAMPLES, np.float32)
    copy(joined[len(joined) - len(rest) :], rest)
    return _bands_from(joined, starts, bank), rest
