"""From samples to log mel power densities."""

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


def _filter_bank() -> tuple[Floats, Ints]:
    """Weights that turn squared FFT magnitudes into densities, and each band's range of bins."""
    weights = triangles(np.linspace(0, SAMPLE_RATE / 2, FFT_SIZE // 2 + 1))
    weights *= 2 / (SAMPLE_RATE * (_WINDOW**2).sum()) / weights.sum(axis=1, keepdims=True)
    ranges = [np.flatnonzero(row)[[0, -1]] + [0, 1] for row in weights]
    return weights.astype(np.float32), np.array(ranges, np.int32)


_WEIGHTS, _BIN_RANGES = _filter_bank()


@kernel
def _cut_windows(samples: Floats, hop: int, window: Doubles, out: Doubles) -> None:
    for t in range(len(out)):
        frame = samples[t * hop : t * hop + WINDOW_SAMPLES]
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


def _windowed_bands(samples: Floats, frames: int, hop: int) -> Floats:
    windows = np.zeros((frames, FFT_SIZE))
    _cut_windows(samples, hop, _WINDOW, windows)
    bands = np.empty((frames, BANDS), np.float32)
    _pool_bins(np.fft.rfft(windows), _WEIGHTS, _BIN_RANGES, bands)
    return bands


def log_bands(samples: Floats, hop: int = FRAME_SAMPLES) -> Floats:
    """Log power densities (ln of 1/Hz) of a whole 16 kHz signal, (len // hop, bands).

    Training passes another `hop` to change the tempo of speech and keep its pitch.
    """
    padded = np.pad(samples.astype(np.float32, copy=False), (WINDOW_SAMPLES - hop + 1) // 2)
    return _windowed_bands(padded, len(samples) // hop, hop)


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
        return _windowed_bands(waiting, frames, FRAME_SAMPLES)
