"""Cepstra and their time derivatives: what the Gaussian models score."""

import numpy as np

from overdin.features.scale import TELEPHONE_BANDS
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import Floats

CEPSTRA = 13
FEATURES = 3 * CEPSTRA
"""Static cepstra, deltas and delta-deltas."""

REACH = 3
"""The frames on each side that the derivatives look at."""

_TAPS: Floats = np.array(
    [
        [0, 0, 0, 1, 0, 0, 0],
        np.array([0, -2, -1, 0, 1, 2, 0]) / 10,
        np.array([5, 0, -3, -4, -3, 0, 5]) / 42,
    ],
    np.float32,
)
"""The frame itself, then the least-squares slope and curvature around it."""

DERIVATIVE_GAINS: Floats = (_TAPS**2).sum(axis=1)
"""How each of the three parts scales the variance of frames that are independent."""


def dct_matrix(cepstra: int, bands: int) -> Floats:
    """The first rows of the orthonormal DCT-II: the papers' C, (cepstra, bands)."""
    matrix = np.cos(np.pi / bands * np.outer(np.arange(cepstra), np.arange(bands) + 0.5))
    matrix /= np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.asarray(matrix, np.float32)


DCT = dct_matrix(CEPSTRA, TELEPHONE_BANDS)


@kernel
def to_bands(cepstra: Floats, offset: Floats, out: Floats) -> None:
    """Fill `out` with the log telephone bands of the static `cepstra`, each plus its `offset`."""
    for b in range(TELEPHONE_BANDS):
        out[b] = offset[b]
    for c in range(CEPSTRA):
        for b in range(TELEPHONE_BANDS):
            out[b] += DCT[c, b] * cepstra[c]


@kernel
def to_cepstra(bands: Floats, out: Floats) -> None:
    """Fill the first CEPSTRA places of `out` with the cepstra of the log telephone `bands`."""
    for c in range(CEPSTRA):
        total = f32(0)
        for b in range(TELEPHONE_BANDS):
            total += DCT[c, b] * bands[b]
        out[c] = total


@kernel
def inner_features(bands: Floats) -> Floats:
    """Features of all but the first and last `REACH` rows of `bands`, which are only context."""
    out = np.empty((len(bands) - 2 * REACH, FEATURES), np.float32)
    static = np.empty((len(bands), CEPSTRA), np.float32)
    for t in range(len(bands)):
        for c in range(CEPSTRA):
            total = f32(0)
            for b in range(TELEPHONE_BANDS):
                total += DCT[c, b] * bands[t, b]
            static[t, c] = total
    for t in range(len(out)):
        for order in range(3):
            for c in range(CEPSTRA):
                total = f32(0)
                for tap in range(2 * REACH + 1):
                    total += _TAPS[order, tap] * static[t + tap, c]
                out[t, order * CEPSTRA + c] = total
    return out


def cepstral_features(bands: Floats) -> Floats:
    """Features of a whole utterance, (frames, bands) -> (frames, FEATURES)."""
    return inner_features(np.pad(bands, ((REACH, REACH), (0, 0)), "edge"))
