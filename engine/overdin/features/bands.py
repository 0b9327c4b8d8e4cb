"""From samples to log mel power densities."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.fastmath import exp, f32, log
from overdin.features.scale import BANDS, FLOOR, triangles
from overdin.jit import kernel
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, STEP_FRAMES, Doubles, Floats, Ints

WINDOW_SAMPLES = 400
FFT_SIZE = 512
OVERHANG = (WINDOW_SAMPLES - FRAME_SAMPLES) // 2
"""How far a window reaches past each end of its frame."""

_WINDOW: Doubles = np.hanning(WINDOW_SAMPLES + 2)[1:-1]

BIN_HERTZ: Doubles = np.linspace(0, SAMPLE_RATE / 2, FFT_SIZE // 2 + 1)


class FilterBank(NamedTuple):
    weights: Floats
    """They turn squared FFT magnitudes into densities, (bands, bins)."""
    ranges: Ints
    """Each band's first bin and the one after its last."""


def filter_bank(hertz: Doubles) -> FilterBank:
    """The bank that takes the FFT bins to lie at `hertz`."""
    weights = triangles(hertz)
    weights *= 2 / (SAMPLE_RATE * (_WINDOW**2).sum()) / weights.sum(axis=1, keepdims=True)
    ranges = [np.flatnonzero(row)[[0, -1]] + [0, 1] for row in weights]
    return FilterBank(weights.astype(np.float32), np.array(ranges, np.int32))


_BANK = filter_bank(BIN_HERTZ)


@kernel
def _cut_windows(samples: Floats, starts: NDArray[np.int64], window: Doubles, out: Doubles) -> None:
    for t in range(len(out)):
        frame = samples[starts[t] : starts[t] + WINDOW_SAMPLES]
        offset = 0.0
        for i in range(WINDOW_SAMPLES):
            offset += frame[i]
        offset /= WINDOW_SAMPLES
        for i in range(WINDOW_SAMPLES):
            out[t, i] = (frame[i] - offset) * window[i]


@kernel
def _pool_bins(spectra: NDArray[np.complex128], weights: Floats, ranges: Ints, out: Floats) -> None:
    power = np.empty(spectra.shape[1], np.float32)
    for t in range(len(out)):
        for k in range(len(power)):
            power[k] = spectra[t, k].real ** 2 + spectra[t, k].imag ** 2
        for b in range(BANDS):
            density = f32(0)
            for k in range(np.uint32(ranges[b, 0]), np.uint32(ranges[b, 1])):
                density += weights[b, k] * power[k]
            out[t, b] = density
        for b in range(BANDS):
            out[t, b] = log(out[t, b] + exp(FLOOR))


def _windowed_bands(samples: Floats, starts: NDArray[np.int64], bank: FilterBank) -> Floats:
    windows = np.zeros((len(starts), FFT_SIZE))
    _cut_windows(samples, starts, _WINDOW, windows)
    bands = np.empty((len(starts), BANDS), np.float32)
    _pool_bins(np.fft.rfft(windows), *bank, bands)
    return bands


def log_bands(samples: Floats) -> Floats:
    """Log power densities (ln of 1/Hz) of a whole 16 kHz signal, (frames, bands)."""
    starts = np.arange(len(samples) // FRAME_SAMPLES) * FRAME_SAMPLES
    return log_bands_at(samples, starts + FRAME_SAMPLES // 2, _BANK)


def log_bands_at(samples: Floats, centres: NDArray[np.int64], bank: FilterBank) -> Floats:
    """`log_bands` with frames and filters moved, which changes the tempo and the voice."""
    padded = np.pad(samples.astype(np.float32, copy=False), WINDOW_SAMPLES // 2)
    return _windowed_bands(padded, centres, bank)


class BandAnalyzer:
    """`log_bands` for a stream. It gives whole steps and keeps the remaining samples."""

    def __init__(self) -> None:
        self._waiting: Floats = np.zeros(OVERHANG, np.float32)

    def feed(self, samples: Floats) -> Floats:
        waiting = np.concatenate((self._waiting, samples))
        steps = max(0, len(waiting) - 2 * OVERHANG) // (STEP_FRAMES * FRAME_SAMPLES)
        frames = steps * STEP_FRAMES
        self._waiting = waiting[frames * FRAME_SAMPLES :].copy()
        if not frames:
            return np.empty((0, BANDS), np.float32)
        return _windowed_bands(waiting, np.arange(frames) * FRAME_SAMPLES, _BANK)
