"""The mel bands that every stage shares."""

import numpy as np

from overdin.units import Doubles, Floats

BANDS = 32
TELEPHONE_BANDS = 24
"""The bands below 4 kHz. The Gaussian models use only these, so they serve any sample rate."""

_EDGES_HZ: Doubles = 700 * (np.geomspace(1 + 64 / 700, 1 + 7600 / 700, BANDS + 2) - 1)

BAND_CENTRES: tuple[float, ...] = tuple(round(float(edge), 1) for edge in _EDGES_HZ[1:-1])
"""In Hz."""

BAND_WIDTHS: Floats = ((_EDGES_HZ[2:] - _EDGES_HZ[:-2]) / 2).astype(np.float32)
"""In Hz: a band's power is its density times its width."""

_IN_SPEECH_RANGE = (_EDGES_HZ[1:-1] > 300) & (_EDGES_HZ[1:-1] < 3400)
LEVEL_WEIGHTS: Floats = BAND_WIDTHS * _IN_SPEECH_RANGE / BAND_WIDTHS[_IN_SPEECH_RANGE].sum()
"""Levels and SNRs are mean densities over 300-3400 Hz, which these weights take."""

FLOOR = -40.0
"""The lowest log density, far below 16-bit quantization noise (-32)."""

SILENT = -36.0
"""A frame whose level is below this is digital silence: it says nothing about the room."""


def triangles(frequencies: Doubles) -> Doubles:
    """Each band's response at `frequencies`, (bands, frequencies), peaking at 1."""
    return np.array([np.interp(frequencies, _EDGES_HZ[b : b + 3], [0, 1, 0]) for b in range(BANDS)])


def frame_levels(bands: Floats) -> Floats:
    """The log level of each row of log densities, (frames, bands) -> (frames,)."""
    levels: Floats = np.log((np.exp(bands) * LEVEL_WEIGHTS).sum(axis=-1))
    return levels
