"""What an echo path's bins share: the delay, its drift, the volume, and the loudspeaker's curve.

A small extended Kalman filter follows them, from the same error as the path's own filter.
"""

import math
from typing import NamedTuple

import numpy as np

from overdin.kernels.fastmath import f32
from overdin.kernels.fft import SIZE, Spectrum, rfft, scaled
from overdin.kernels.jit import kernel
from overdin.units import SAMPLE_RATE, Doubles, Floats

BLOCK_SAMPLES = SIZE // 2
MAX_DELAY_SAMPLES = SAMPLE_RATE + 4 * BLOCK_SAMPLES
_SINC_TAPS = 32
LEAD_SAMPLES = 32 + _SINC_TAPS // 2
"""The playback is read up to this far ahead, since a band-limited path rings before its peak."""
EMPHASIS = f32(0.9)
"""It flattens both signals, or the bass would leak into every bin of a rectangular window."""

_KNEES = np.array([0.35, 0.55], f32)
"""The loudspeaker's curve is a cubic, for soft clipping, that also bends at these amplitudes."""
DRIFT, DELAY, GAIN, _CURVE = range(4)
_FIRST_VARIANCES = np.array([(100e-6 * BLOCK_SAMPLES) ** 2, 0, 0, 0.01, 0.01, 0.01])
_ADDED_VARIANCES = np.array([1e-10, 1e-5, 1e-5, 3e-6, 3e-6, 3e-6])
_FIRST_DRIFT_DOUBT, _DRIFT_DOUBT_DECAY = 1e-5, 0.96
"""A path that is still being learned follows the drift itself, and so hides it. This is added to
the drift's variance in each update, less and less, since a pause needs a drift that is exact."""
_TERMS = len(_FIRST_VARIANCES)


class Shared(NamedTuple):
    terms: Doubles
    """The drift in samples a block, the delay in samples, a step in gain, and the curve's terms."""
    covariance: Doubles
    drift_doubt: Doubles
    """One value."""

    @classmethod
    def at(cls, delay: int) -> "Shared":
        terms = np.zeros(_TERMS)
        terms[DELAY] = delay
        return cls(terms, np.diag(_FIRST_VARIANCES), np.array([_FIRST_DRIFT_DOUBT]))


@kernel
def sound_block(terms: Doubles, playback: Floats, end: int, out: Floats) -> None:
    """The block that ends at `end`: bent as by the loudspeaker, emphasized, and delayed."""
    delay = min(max(terms[DELAY], _SINC_TAPS // 2 - LEAD_SAMPLES), MAX_DELAY_SAMPLES)
    terms[DELAY], whole = delay, math.floor(delay)
    stop = end - whole + _SINC_TAPS // 2 - 1
    curves = _curve_terms(playback[stop - BLOCK_SAMPLES - _SINC_TAPS : stop])
    bent = curves[0]
    for row in range(1, len(curves)):
        weight = f32(terms[_CURVE + row - 1])
        for i in range(len(bent)):
            bent[i] += weight * curves[row, i]

    # The fraction of a sample is a windowed sinc, whose numerator only changes its sign.
    out[:] = 0
    fraction = min(max(delay - whole, 1e-6), 1 - 1e-6)
    sine = math.sin(np.pi * fraction) / np.pi
    for tap in range(_SINC_TAPS):
        offset, shifted = tap - _SINC_TAPS // 2 + fraction, bent[tap:]
        weight, sine = f32(sine / offset * (1 - (2 * offset / _SINC_TAPS) ** 2) ** 3), -sine
        for i in range(BLOCK_SAMPLES):
            out[i] += weight * shifted[i]


@kernel
def update_shared(
    shared: Shared,
    playback: Floats,
    early_path: Spectrum,
    echo: Spectrum,
    error: Spectrum,
    precision: Floats,
) -> None:
    """An extended Kalman step, from a block's spectra. `playback` ends `LEAD_SAMPLES` after it.

    `early_path` is the first partition, which holds enough of the echo to learn the curve from.
    """
    slopes, length = np.zeros((_TERMS, len(echo)), np.complex64), len(echo) - 1
    for k in range(len(echo)):
        radians = f32(np.int32(k)) * f32(np.pi / length)
        slopes[DELAY, k], slopes[GAIN, k] = scaled(echo[k] * np.complex64(-1j), radians), echo[k]
    stop = len(playback) - LEAD_SAMPLES - round(shared.terms[DELAY])
    curves = _curve_terms(playback[stop - 2 * length - 1 : stop])
    for row in range(1, len(curves)):
        spectrum, slope = rfft(curves[row]), slopes[_CURVE + row - 1]
        for k in range(len(echo)):
            slope[k] = early_path[k] * spectrum[k]
    information, score = np.zeros((_TERMS, _TERMS)), np.zeros(_TERMS)
    for i in range(DELAY, _TERMS):
        score[i] = 2 * _inner_product(slopes[i], error, precision)
        for j in range(DELAY, i + 1):
            information[i, j] = information[j, i] = _inner_product(slopes[i], slopes[j], precision)
    if information[DELAY, DELAY] > 1:
        shared.covariance[DRIFT, DRIFT] += shared.drift_doubt[0]
        shared.drift_doubt[0] *= _DRIFT_DOUBT_DECAY
    _observe(shared.terms, shared.covariance, information, score)


@kernel
def _curve_terms(samples: Floats) -> Floats:
    """The samples, their cubes, and their excess over each knee, emphasized: (terms, count - 1)."""
    terms = np.empty((2 + len(_KNEES), len(samples) - 1), f32)
    shaped = np.empty(len(samples), f32)
    for term in range(len(terms)):
        limit = f32(0) if term == 0 else f32(1) if term == 1 else _KNEES[term - 2]
        for i in range(len(samples)):
            limited = min(max(samples[i], -limit), limit)
            shaped[i] = limited * limited * limited if term == 1 else samples[i] - limited
        for i in range(len(samples) - 1):
            terms[term, i] = shaped[i + 1] - EMPHASIS * shaped[i]
    return terms


@kernel
def _inner_product(first: Spectrum, second: Spectrum, weights: Floats) -> np.float32:
    """The real part of the weighted inner product of two spectra, (bins,)."""
    total = f32(0)
    for k in range(len(weights)):
        total += weights[k] * (first[k].conjugate() * second[k]).real
    return total


@kernel
def _observe(state: Doubles, covariance: Doubles, information: Doubles, score: Doubles) -> None:
    """A Kalman update. Each Cholesky factor of the information is one scalar observation.

    It uses up `information` and `score`.
    """
    step, row, spread = np.zeros(_TERMS), np.empty(_TERMS), np.empty(_TERMS)
    for i in range(_TERMS):
        if information[i, i] < 0.01:
            continue
        root = np.sqrt(information[i, i])
        for j in range(_TERMS):
            row[j] = information[i, j] / root
        observed = innovation = score[i] / root
        variance = 1.0
        for j in range(_TERMS):
            score[j] -= row[j] * observed
            innovation -= row[j] * step[j]
            spread[j] = 0
            for m in range(_TERMS):
                information[j, m] -= row[j] * row[m]
                spread[j] += covariance[j, m] * row[m]
            variance += row[j] * spread[j]
        for j in range(_TERMS):
            step[j] += spread[j] * innovation / variance
            for m in range(_TERMS):
                covariance[j, m] -= spread[j] * spread[m] / variance
    for j in range(_TERMS):
        state[j] += step[j]


@kernel
def predict_shared(state: Doubles, covariance: Doubles) -> None:
    """The delay moves by the drift, and every term grows a little less certain."""
    state[DELAY] += state[DRIFT]
    for i in range(_TERMS):
        covariance[DELAY, i] += covariance[DRIFT, i]
    for i in range(_TERMS):
        covariance[i, DELAY] += covariance[i, DRIFT]
        covariance[i, i] += _ADDED_VARIANCES[i]
