"""The echo path: a partitioned frequency-domain Kalman filter (Enzner and Vary 2006).

With X the playback's spectra, W the path, P its variance and E the error, in each bin:

    E = Y - sum(W X)      K = P / (u sum(P |X|^2) + s S)      W += K X* E      P *= 1 - c K |X|^2

The sums run over the partitions. S is the error's recent power, so the filter slows down by itself
in double talk. A partition may be several blocks long, and E is then taken afresh over that length
in every block. That resolves the playback's harmonics and uses each sample several times, so the
filter learns much faster.

`echo_shared` follows what all bins share. Echo later than the last partition stays in.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.kernels.fastmath import copy, f32
from overdin.kernels.fft import BINS, LONG_SIZE, Spectrum, irfft, power, rfft, scaled
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.noise.echo_shared import (
    BLOCK_SAMPLES,
    DELAY,
    DRIFT,
    EMPHASIS,
    GAIN,
    LEAD_SAMPLES,
    Shared,
    predict_shared,
    sound_block,
    update_shared,
)
from overdin.units import Floats

TAIL_BLOCKS = 28
"""No filter reaches further back than this behind its delay."""
_SAMPLES_BEFORE_PEAK = 176
"""More than a pitch period, by which the delay of a first vowel may be mistaken."""


class PathModel(NamedTuple):
    """A kind of echo path, and how to learn it."""

    partition_samples: int
    prior: Floats
    """Each partition's share of the power."""
    error_weight: float
    """s. It would be 2 if no sample were used twice."""
    learning: float
    """c. It would be 1/2 if successive blocks of playback were independent."""
    handicap: float
    """It is added to each block's log error when filters are compared."""


ROOM = PathModel(
    partition_samples=LONG_SIZE // 2,
    prior=np.array([1.65, *(0.28 * 0.27 ** np.arange(5))], f32),
    error_weight=6.0,
    learning=0.17,
    handicap=0.0,
)
"""384 ms, with a prior that decays by 60 dB in 0.7 s."""
LINE = PathModel(
    partition_samples=BLOCK_SAMPLES,
    prior=np.array([1, 0.03, *(0.0014 * 0.66 ** np.arange(10))], f32),
    error_weight=2.0,
    learning=0.3,
    handicap=0.3,
)
"""A line or a headset. It learns faster, so without its handicap it would win in a room too."""

_UNCERTAINTY_WEIGHT = f32(0.6)
"""u."""
_PATH_CHANGE = f32(5e-5)
"""The share of the path's power that may change in a block."""
_CONSTRAINT_PERIOD_UPDATES = 12
_LEARNING_BLOCKS = 500
"""After this much playback each sample is used only once, as more would gain under 1 dB."""

_RADIANS = np.linspace(0, np.pi, BINS, dtype=f32)
_TO_ERROR_POWER = (0.5 / np.abs(1 - EMPHASIS * np.exp(-1j * _RADIANS)) ** 2).astype(f32)

_TINY = f32(1e-14)


ERROR, ECHO, UNCERTAINTY = range(3)
_STATUS = np.dtype(
    [
        ("learned_blocks", "i4"),  # of playback, since the path was last widened
        ("last_echo", "f4"),  # one sample, for undoing the emphasis
    ]
)


class Cancelled(NamedTuple):
    """One block, less the echo."""

    rows: Floats
    """(3, BINS). `ERROR` has the samples that are left and `ECHO` those that were subtracted, each
    with a zero after them. `UNCERTAINTY` has the power of the echo that is still unknown."""
    heard_energy: float
    error_energy: float
    """Of the emphasized block, before and after."""


class _KernelState(NamedTuple):
    model: PathModel
    path: Spectrum
    """W, (partitions, bins)."""
    variance: Floats
    sounded: Floats
    """The last two partitions' length of playback: bent, delayed and emphasized."""
    played: Spectrum
    """X, the spectra of that, as a ring of (blocks, bins)."""
    error_power: Floats
    shared: Shared
    status: NDArray[np.void]


class EchoFilter:
    """One echo path. `audio` is (2, samples): what was heard, and what was played."""

    def __init__(self, model: PathModel, delay: int) -> None:
        """The path's peak comes `delay` samples after the playback."""
        partitions, length = len(model.prior), model.partition_samples
        state = _KernelState(
            model,
            path=np.zeros((partitions, length + 1), np.complex64),
            variance=np.zeros((partitions, length + 1), f32),
            sounded=np.zeros(2 * length, f32),
            played=np.zeros((partitions * length // BLOCK_SAMPLES, length + 1), np.complex64),
            error_power=np.zeros(length + 1, f32),
            shared=Shared.at(delay - _SAMPLES_BEFORE_PEAK),
            status=np.zeros(1, _STATUS),
        )
        self._memory, self._handicap = pin(state), model.handicap
        self.misfit = 0.0
        """A leaky sum of the log error, by which to compare filters that had the same blocks."""

    def has_peak_near(self, delay: int) -> bool:
        """Whether this delay is within a block of the one that the filter follows."""
        peak = self._memory.record.shared.terms[DELAY] + _SAMPLES_BEFORE_PEAK
        return bool(abs(delay - peak) < BLOCK_SAMPLES)

    def widen(self, power_gain: float) -> None:
        """Allow for an unknown path of this gain, beside the known one, and for a new volume."""
        memory = self._memory.record
        np.maximum(memory.variance, power_gain * memory.model.prior[:, None], out=memory.variance)
        memory.shared.covariance[GAIN, GAIN] += 0.1
        memory.status["learned_blocks"] = 0

    def cancel(self, audio: Floats, end: int, block: int) -> Cancelled:
        """Cancel, and learn from, the stream's block of this number, which ends at column `end`."""
        cancelled = Cancelled(*cancel_block(self._memory, audio, end, block))
        self.misfit = 0.96 * self.misfit + math.log(cancelled.error_energy + 1e-14) + self._handicap
        return cancelled

    def replay(self, audio: Floats, end: int, block: int, count: int) -> list[Cancelled]:
        """`cancel` the last `count` blocks up to that one."""
        memory = self._memory.record
        memory.error_power[:] = memory.status["last_echo"] = self.misfit = 0
        memory.shared.terms[DELAY] -= count * memory.shared.terms[DRIFT]
        places = [(end + k * BLOCK_SAMPLES, block + k) for k in range(1 - count - TAIL_BLOCKS, 1)]
        for place in places[:TAIL_BLOCKS]:
            _take_playback(self._memory, audio[1], *place)
        return [self.cancel(audio, *place) for place in places[TAIL_BLOCKS:]]


@kernel
def cancel_block(
    pinned: Pinned[_KernelState], audio: Floats, end: int, block: int
) -> tuple[Floats, float, float]:
    """Subtract the echo from one block and adapt the filter. Returns the fields of `Cancelled`.

    `audio` has the microphone and the playback as its rows, and the block ends at column `end`.
    """
    memory = pinned.record
    length, status = memory.model.partition_samples, memory.status[0]
    _take_playback(pinned, audio[1], end, block)
    echo_spectrum, uncertainty = _predict_echo(pinned, block)
    heard, echo = audio[0, end - length - 1 : end + 1], irfft(echo_spectrum)[length:]
    padded_error = np.zeros(2 * length, f32)
    error = padded_error[length:]
    for i in range(length):
        emphasized = heard[i + 1] - EMPHASIS * heard[i]
        error[i] = emphasized - echo[i] if _is_audible(heard, i) else f32(0)

    heard, echo, error = heard[-BLOCK_SAMPLES - 2 :], echo[-BLOCK_SAMPLES:], error[-BLOCK_SAMPLES:]
    rows, last_echo = np.zeros((3, BINS), f32), status.last_echo
    heard_energy = error_energy = f32(0)
    for i in range(BLOCK_SAMPLES):
        last_echo = echo[i] + EMPHASIS * last_echo
        rows[ECHO, i] = last_echo if _is_audible(heard, i) else f32(0)
        rows[ERROR, i] = heard[i + 1] - rows[ECHO, i]
        heard_energy += (heard[i + 1] - EMPHASIS * heard[i]) ** 2
        error_energy += error[i] ** 2
    status.last_echo = last_echo if abs(last_echo) > _TINY else 0
    _add_in_block_bins(uncertainty, rows[UNCERTAINTY])

    if error_energy and uncertainty[length // 8] > 0:
        status.learned_blocks += 1
        partition_blocks = length // BLOCK_SAMPLES
        stride = partition_blocks if status.learned_blocks > _LEARNING_BLOCKS else 1
        if block % stride == 0:
            spectrum = rfft(padded_error)
            precision = _precision(pinned, spectrum, uncertainty, stride)
            if block % max(2, partition_blocks) == 0:
                weights = precision * f32(memory.model.error_weight / stride)
                playback, early_path = audio[1, : end + LEAD_SAMPLES], memory.path[0]
                update_shared(memory.shared, playback, early_path, echo_spectrum, spectrum, weights)
            _update_path(pinned, spectrum, precision, block, stride)
    predict_shared(memory.shared.terms, memory.shared.covariance)
    return rows, float(heard_energy), float(error_energy)


@kernel
def _predict_echo(pinned: Pinned[_KernelState], block: int) -> tuple[Spectrum, Floats]:
    """The echo's spectrum and its variance, both (bins,)."""
    memory = pinned.record
    bins = memory.path.shape[1]
    echo, uncertainty = np.zeros(bins, np.complex64), np.zeros(bins, f32)
    for p in range(len(memory.path)):
        path, variance, played = memory.path[p], memory.variance[p], _played(pinned, p, block)
        for k in range(bins):
            echo[k] += path[k] * played[k]
            uncertainty[k] += variance[k] * power(played[k])
    # After a pause, the clocks' drift has made the delay uncertain too.
    spread = f32(memory.shared.covariance[DELAY, DELAY] * (np.pi / (bins - 1)) ** 2)
    for k in range(bins):
        uncertainty[k] += min(spread * f32(np.int32(k)) ** 2, f32(1)) * power(echo[k])
    return echo, uncertainty


@kernel
def _is_audible(heard: Floats, i: int) -> bool:
    """Whether `heard[i + 1]` is outside digital silence, as from a mute, which holds no echo."""
    return bool((heard[i + 1] != 0) | ((heard[i] != 0) & (heard[i + 2] != 0)))


@kernel
def _played(pinned: Pinned[_KernelState], partition: int, block: int) -> Spectrum:
    """The X that this partition multiplies in this block."""
    memory = pinned.record
    blocks_ago = partition * memory.model.partition_samples // BLOCK_SAMPLES
    played: Spectrum = memory.played[(block - blocks_ago) % len(memory.played)]
    return played


@kernel
def _take_playback(pinned: Pinned[_KernelState], playback: Floats, end: int, block: int) -> None:
    """Keep the spectrum of the playback that ends with this block."""
    memory = pinned.record
    copy(memory.sounded[BLOCK_SAMPLES:], memory.sounded)
    sound_block(memory.shared.terms, playback, end, memory.sounded[-BLOCK_SAMPLES:])
    spectrum, kept = rfft(memory.sounded), memory.played[block % len(memory.played)]
    for k in range(len(kept)):
        kept[k] = spectrum[k]


@kernel
def _precision(
    pinned: Pinned[_KernelState], error: Spectrum, uncertainty: Floats, stride: int
) -> Floats:
    """Update S, over time and five bins, and give the reciprocal of the gain's denominator."""
    memory = pinned.record
    powers, precision = np.zeros(len(error) + 4, f32), np.empty(len(error), f32)
    for k in range(len(error)):
        powers[k + 2] = power(error[k])
    smoothed, weight = memory.error_power, f32(memory.model.error_weight / stride)
    rate = f32(1 - 0.7**stride)
    for k in range(len(error)):
        near = powers[k] + powers[k + 1] + powers[k + 2] + powers[k + 3] + powers[k + 4]
        smoothed[k] += rate * (f32(0.2) * near + _TINY - smoothed[k])
        precision[k] = f32(1) / (_UNCERTAINTY_WEIGHT * uncertainty[k] + weight * smoothed[k])
    return precision


@kernel
def _update_path(
    pinned: Pinned[_KernelState], error: Spectrum, precision: Floats, block: int, stride: int
) -> None:
    """The Kalman update of each partition's weights and variances, once in `stride` blocks."""
    memory = pinned.record
    length, change = memory.model.partition_samples, f32(stride) * _PATH_CHANGE
    learning = f32(memory.model.learning * stride**0.4)
    gain, memory.shared.terms[GAIN] = f32(1 + memory.shared.terms[GAIN]), 0
    for p in range(len(memory.path)):
        path, variance, played = memory.path[p], memory.variance[p], _played(pinned, p, block)
        for k in range(length + 1):
            step = variance[k] * precision[k]
            weight = scaled(path[k], gain) + scaled(played[k].conjugate() * error[k], step)
            left = variance[k] * (f32(1) - learning * step * power(played[k]))
            path[k], variance[k] = weight, left + change * (power(weight) + _TINY - left)
        # Only the first half of a partition has taps. Enforcing that is costly, so they take turns.
        period = length // BLOCK_SAMPLES if p == 0 else _CONSTRAINT_PERIOD_UPDATES
        if (block // stride + 2 * p + 1) % period == 0:
            taps = irfft(path)
            taps[length:] = 0
            constrained = rfft(taps)
            for k in range(length + 1):
                path[k] = constrained[k]


@kernel
def _add_in_block_bins(uncertainty: Floats, powers: Floats) -> None:
    """Add the power that the error will have in a window of `SIZE`, unemphasized, (BINS,)."""
    width = (len(uncertainty) - 1) // (BINS - 1)
    for offset in range(width):
        fine = uncertainty[offset + width // 2 :: width]
        for k in range(1, len(fine)):
            powers[k] += fine[k - 1] * _TO_ERROR_POWER[k] / f32(width * width)
