"""The bands in which audio is cleaned, which are narrow enough to lie between harmonics."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from overdin.enhance.overlap_add import Bins
from overdin.features.scale import FLOOR
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

WINDOW_FRAMES = 3
WINDOW_SAMPLES = WINDOW_FRAMES * FRAME_SAMPLES
BINS, SINGLE_BINS = WINDOW_SAMPLES // 2 + 1, 64
_BIN_HERTZ = SAMPLE_RATE / WINDOW_SAMPLES

NARROW_BANDS = 96
"""Single bins of 33 Hz up to 2.1 kHz, and then wider and wider bands."""

_UPPER_EDGES = np.geomspace(SINGLE_BINS, BINS, NARROW_BANDS - SINGLE_BINS + 1).round()
_EDGES = np.append(range(SINGLE_BINS), _UPPER_EDGES).astype(int)
WIDTHS = np.diff(_EDGES)
"""In bins."""

CENTRES_HZ = (_EDGES[:-1] + _EDGES[1:] - 1) / 2 * _BIN_HERTZ
_TO_DENSITY = (4 / _BIN_HERTZ / WIDTHS).astype(np.float32)

Value = TypeVar("Value", np.float32, np.complex64)


def pooled(by_bin: NDArray[Value]) -> NDArray[Value]:
    """The sum over the bins of each narrow band: (frames, bins) -> (frames, narrow bands)."""
    return np.asarray(np.add.reduceat(by_bin, _EDGES[:-1], axis=1))


def powers(spectra: Bins) -> Floats:
    """The power in each narrow band: (frames, bins) -> (frames, narrow bands)."""
    return pooled(np.asarray(spectra.real**2 + spectra.imag**2, np.float32))


def log_densities(spectra: Bins) -> Floats:
    """The log density of each narrow band, on the scale of the front end's bands."""
    return np.asarray(np.log(powers(spectra) * _TO_DENSITY + np.float32(np.exp(FLOOR))))
