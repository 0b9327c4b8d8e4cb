"""The echo path: a partitioned frequency-domain Kalman filter (Enzner and Vary 2006).

With X the playback's spectra, W the path, P its variance and E the error, in each bin:

    E = Y - sum(W X)      K = P / (sum(P |X|^2) + 2 S)      W += K X* E      P *= 1 - c K |X|^2

The sums run over the partitions. S is the error's recent power, so the filter slows down by itself
in double talk. A second, small Kalman filter follows what all bins share: the delay, its drift, the
volume, and the curve of a loudspeaker that clips. Echo later than the last partition stays in.
"""

import math
from typing import NamedTuple

import numpy as np

from overdin.kernels.fastmath import f32
from overdin.kernels.fft import BINS, SIZE, Spectrum, irfft, power, rfft, scaled
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.units import SAMPLE_RATE, Doubles, Floats

BLOCK_SAMPLES = SIZE // 2
PARTITIONS = 24
MAX_DELAY_SAMPLES = SAMPLE_RATE + 4 * BLOCK_SAMPLES
LEAD_SAMPLES = 32
"""The playback is read up to this far ahead, since a band-limited path rings before its peak."""
_SAMPLES_BEFORE_PEAK = 176
"""More than a pitch period, by which the delay of a first vowel may be mistaken."""

ROOM = np.array([1, *(0.4 * 0.66 ** np.arange(1, PARTITIONS))], f32)
LINE = np.array([1, 0.03, *(0.008 * ROOM[2:])], f32)
"""Priors on each partition's power: a room that decays in 0.5 s, and a line or a headset."""
_LEARNING = f32(0.3)
"""c. It would be 1/2 if successive blocks of playback were independent."""
_PATH_CHANGE = f32(2e-4)
"""The share of the path's power that may change in a block."""
_CONSTRAINT_PERIOD_BLOCKS = 12

_EMPHASIS = f32(0.9)
"""It flattens both signals, or the bass would leak into every bin of a rectangular window."""
_RADIANS = np.linspace(0, np.pi, BINS, dtype=f32)
_TO_ERROR_POWER = (0.5 / np.abs(1 - _EMPHASIS * np.exp(-1j * _RADIANS)) ** 2).astype(f32)

_KNEES = np.array([0.15, 0.35, 0.55], f32)
"""The loudspeaker's curve is a polyline that bends at these amplitudes."""
_EARLY_PARTITIONS = 3
"""They hold enough of the echo to learn that curve from."""
_DRIFT, _DELAY, _GAIN, _BENDS = range(4)
_FIRST_VARIANCES = np.array([(100e-6 * BLOCK_SAMPLES) ** 2, 0, 0, 0.01, 0.01, 0.01])
_ADDED_VARIANCES = np.array([1e-10, 1e-5, 1e-5, 1e-7, 1e-7, 1e-7])
_TERMS = len(_FIRST_VARIANCES)
_TINY = f32(1e-14)


class Cancelled(NamedTuple):
    """One block, less the echo. The powers are those of its spectrum, (bins,)."""

    samples: Floats
    echo_power: Floats
    uncertainty: Floats
    """The power of the echo that the path's variance leaves unknown."""
    heard_energy: float
    error_energy: float
    """Of the emphasized block, before and after."""


class _KernelState(NamedTuple):
    path: Spectrum
    """W, (partitions, bins)."""
    variance: Floats
    played: Spectrum
    """X, as a ring of (partitions, bins)."""
    beyond_knees: Spectrum
    """The playback's excess over each knee, as a ring of (early partitions, knees, bins)."""
    error_power: Floats
    shared: Doubles
    """The drift in samples a block, the delay in samples, a step in gain, and each knee's bend."""
    covariance: Doubles
    last_echo: Floats
    """One sample, for undoing the emphasis."""


class EchoFilter:
    """One echo path. `audio` is (2, samples): what was heard, and what was played."""

    def __init__(self, delay: int, handicap: float = 0) -> None:
        """The path's peak comes `delay` samples after the playback.

        `handicap` is added to each block's log error in `misfit`.
        """
        path = np.zeros((PARTITIONS, BINS), np.complex64)
        beyond_knees = np.zeros((_EARLY_PARTITIONS, len(_KNEES), BINS), np.complex64)
        shared, covariance = np.zeros(_TERMS), np.diag(_FIRST_VARIANCES)
        shared[_DELAY] = delay - _SAMPLES_BEFORE_PEAK
        spectra = path, np.zeros(path.shape, f32), path.copy(), beyond_knees, np.zeros(BINS, f32)
        self._memory = pin(_KernelState(*spectra, shared, covariance, np.zeros(1, f32)))
        self._handicap, self.misfit = handicap, 0.0
        """A leaky sum of the log error, by which to compare filters that had the same blocks."""

    def has_peak_near(self, delay: int) -> bool:
        """Whether this delay is within a block of the one that the filter follows."""
        peak = self._memory.record.shared[_DELAY] + _SAMPLES_BEFORE_PEAK
        return bool(abs(delay - peak) < BLOCK_SAMPLES)

    def widen(self, power_gain: float, prior: Floats) -> None:
        """Allow for an unknown path of this gain, beside the known one, and for a new volume."""
        memory = self._memory.record
        np.maximum(memory.variance, power_gain * prior[:, None], out=memory.variance)
        memory.covariance[_GAIN, _GAIN] += 0.1

    def cancel(self, audio: Floats, end: int, block: int) -> Cancelled:
        """Cancel, and learn from, the stream's block of this number, which ends at column `end`."""
        cancelled = Cancelled(*cancel_block(self._memory, audio, end, block))
        self.misfit = 0.96 * self.misfit + math.log(cancelled.error_energy + 1e-14) + self._handicap
        return cancelled

    def replay(self, audio: Floats, end: int, block: int, count: int) -> list[Cancelled]:
        """`cancel` the last `count` blocks up to that one."""
        memory = self._memory.record
        memory.error_power[:] = memory.last_echo[:] = self.misfit = 0
        memory.shared[_DELAY] -= count * memory.shared[_DRIFT]
        places = [(end + k * BLOCK_SAMPLES, block + k) for k in range(1 - count - PARTITIONS, 1)]
        for place in places[:PARTITIONS]:
            _take_playback(self._memory, audio[1], *place)
        return [self.cancel(audio, *place) for place in places[PARTITIONS:]]


@kernel
def cancel_block(
    pinned: Pinned[_KernelState], audio: Floats, end: int, block: int
) -> tuple[Floats, Floats, Floats, float, float]:
    """Subtract the echo from one block and adapt the filter. Returns the fields of `Cancelled`.

    `audio` has the microphone and the playback as its rows, and the block ends at column `end`.
    """
    memory = pinned.record
    _take_playback(pinned, audio[1], end, block)
    echo_spectrum = np.zeros(BINS, np.complex64)
    echo_power, uncertainty = np.zeros(BINS, f32), np.zeros(BINS, f32)
    for p in range(PARTITIONS):
        ring = (block - p) % PARTITIONS
        for k in range(BINS):
            weight, played = memory.path[p, k], memory.played[ring, k]
            echo_spectrum[k] += weight * played
            echo_power[k] += power(weight) * power(played)
            uncertainty[k] += memory.variance[p, k] * power(played)

    heard, echo = audio[0, end - BLOCK_SAMPLES - 1 : end + 1], irfft(echo_spectrum)[BLOCK_SAMPLES:]
    samples, padded_error = np.zeros(BLOCK_SAMPLES, f32), np.zeros(SIZE, f32)
    last_echo, heard_energy, error_energy = memory.last_echo[0], 0.0, 0.0
    for i in range(BLOCK_SAMPLES):
        last_echo = echo[i] + _EMPHASIS * last_echo
        # Digital silence, as from a muted microphone, holds no echo.
        if heard[i + 1] or (heard[i] and heard[i + 2]):
            emphasized = heard[i + 1] - _EMPHASIS * heard[i]
            samples[i] = heard[i + 1] - last_echo
            padded_error[BLOCK_SAMPLES + i] = emphasized - echo[i]
            heard_energy += emphasized**2
            error_energy += (emphasized - echo[i]) ** 2
    memory.last_echo[0] = last_echo if abs(last_echo) > _TINY else 0

    if heard_energy and uncertainty[BINS // 8] > 0:
        error, precision = rfft(padded_error), np.empty(BINS, f32)
        for k in range(BINS):
            memory.error_power[k] += f32(0.3) * (power(error[k]) + _TINY - memory.error_power[k])
            precision[k] = f32(1) / (uncertainty[k] + f32(2) * memory.error_power[k])
        if block % 2:
            _update_shared(pinned, echo_spectrum, error, precision, block)
        _update_path(pinned, error, precision, block)
    _predict_shared(memory.shared, memory.covariance)
    for k in range(BINS):
        echo_power[k] *= _TO_ERROR_POWER[k]
        uncertainty[k] *= _TO_ERROR_POWER[k]
    return samples, echo_power, uncertainty, heard_energy, error_energy


@kernel
def _take_playback(pinned: Pinned[_KernelState], playback: Floats, end: int, block: int) -> None:
    """Delay the playback, bend it as the loudspeaker does, and keep the block's spectra."""
    memory = pinned.record
    delay = min(max(memory.shared[_DELAY], -LEAD_SAMPLES), MAX_DELAY_SAMPLES)
    memory.shared[_DELAY], whole = delay, round(delay)
    samples = playback[end - whole - SIZE - 1 : end - whole]
    played = _spectrum_beyond(samples, f32(0))
    for knee in range(len(_KNEES)):
        beyond, bend = _spectrum_beyond(samples, _KNEES[knee]), f32(memory.shared[_BENDS + knee])
        for k in range(BINS):
            memory.beyond_knees[block % _EARLY_PARTITIONS, knee, k] = beyond[k]
            played[k] += scaled(beyond[k], bend)
    turn, phase = np.exp(1j * np.pi * (whole - delay) / BLOCK_SAMPLES), 1 + 0j
    for k in range(BINS):
        memory.played[block % PARTITIONS, k] = played[k] * np.complex64(phase)
        phase *= turn


@kernel
def _spectrum_beyond(samples: Floats, knee: np.float32) -> Spectrum:
    """Of the samples' excess over an amplitude, emphasized: (SIZE + 1,) -> (BINS,)."""
    excess, total = np.empty(SIZE, f32), f32(0)
    for i in range(SIZE):
        now, before = samples[i + 1], samples[i]
        now, before = now - min(max(now, -knee), knee), before - min(max(before, -knee), knee)
        excess[i] = now - _EMPHASIS * before
        total += abs(now)
    return rfft(excess) if total > _TINY else np.zeros(BINS, np.complex64)


@kernel
def _update_path(
    pinned: Pinned[_KernelState], error: Spectrum, precision: Floats, block: int
) -> None:
    """The Kalman update of each partition's weights and variances. The arrays are (BINS,)."""
    memory = pinned.record
    gain, memory.shared[_GAIN] = f32(1 + memory.shared[_GAIN]), 0
    for p in range(PARTITIONS):
        path, variance = memory.path[p], memory.variance[p]
        spectrum = memory.played[(block - p) % PARTITIONS]
        for k in range(BINS):
            step, played = variance[k] * precision[k], spectrum[k]
            weight = scaled(path[k], gain) + scaled(played.conjugate() * error[k], step)
            left = variance[k] * (f32(1) - _LEARNING * step * power(played))
            path[k], variance[k] = weight, left + _PATH_CHANGE * (power(weight) + _TINY - left)
        # Only the first half of a partition has taps. Enforcing that is costly, so they take turns.
        if p == 0 or (block + p) % _CONSTRAINT_PERIOD_BLOCKS == 0:
            taps = irfft(path)
            taps[BLOCK_SAMPLES:] = 0
            constrained = rfft(taps)
            for k in range(BINS):
                path[k] = constrained[k]


@kernel
def _update_shared(
    pinned: Pinned[_KernelState], echo: Spectrum, error: Spectrum, precision: Floats, block: int
) -> None:
    """An extended Kalman step. `slopes` are the echo's derivatives by each term."""
    memory = pinned.record
    slopes = np.zeros((_TERMS, BINS), np.complex64)
    for k in range(BINS):
        slopes[_DELAY, k] = scaled(echo[k] * np.complex64(-1j), _RADIANS[k])
        slopes[_GAIN, k] = echo[k]
    for p in range(_EARLY_PARTITIONS):
        for knee in range(len(_KNEES)):
            beyond = memory.beyond_knees[(block - p) % _EARLY_PARTITIONS, knee]
            for k in range(BINS):
                slopes[_BENDS + knee, k] += memory.path[p, k] * beyond[k]
    information, score = np.zeros((_TERMS, _TERMS)), np.zeros(_TERMS)
    for i in range(_DELAY, _TERMS):
        score[i] = 2 * _inner_product(slopes[i], error, precision)
        for j in range(_DELAY, i + 1):
            information[i, j] = information[j, i] = _inner_product(slopes[i], slopes[j], precision)
    _observe(memory.shared, memory.covariance, information, score)


@kernel
def _inner_product(first: Spectrum, second: Spectrum, weights: Floats) -> np.float32:
    """The real part of the weighted inner product of two spectra, (BINS,)."""
    total = f32(0)
    for k in range(BINS):
        total += weights[k] * (first[k].conjugate() * second[k]).real
    return total


@kernel
def _observe(state: Doubles, covariance: Doubles, information: Doubles, score: Doubles) -> None:
    """A Kalman update. Each Cholesky factor of the information is one scalar observation."""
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
def _predict_shared(state: Doubles, covariance: Doubles) -> None:
    """The delay moves by the drift, and every term grows a little less certain."""
    state[_DELAY] += state[_DRIFT]
    for i in range(_TERMS):
        covariance[_DELAY, i] += covariance[_DRIFT, i]
    for i in range(_TERMS):
        covariance[i, _DELAY] += covariance[i, _DRIFT]
        covariance[i, i] += _ADDED_VARIANCES[i]
