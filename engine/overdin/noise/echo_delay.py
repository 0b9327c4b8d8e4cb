"""Finding the playback in a signal, at any delay: GCC-PHAT (Knapp and Carter 1976), by blocks.

A running cross-spectrum is kept for each delay in whole blocks. The strongest of them is
transformed, which gives the delay to the sample. A steady tone matches at many delays.
"""

from typing import NamedTuple

import numpy as np

from overdin.kernels.fastmath import f32
from overdin.kernels.fft import BINS, SIZE, Spectrum, irfft, power, rfft, scaled
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.noise.echo_residue import FIRST_VOICE_BIN, VOICE_BINS, WINDOW
from overdin.noise.echo_shared import BLOCK_SAMPLES, MAX_DELAY_SAMPLES
from overdin.units import Floats

LAGS = MAX_DELAY_SAMPLES // BLOCK_SAMPLES
_FORGETTING = f32(0.96)
"""Per block."""
_LEAST_VARIANCE = f32(5)
"""So that a few bins cannot make a match."""


class _KernelState(NamedTuple):
    played: Spectrum
    """The playback's phases, as a ring of (lags, bins)."""
    cross: Spectrum
    variance: Floats
    """The power that each lag's cross-spectrum would have by chance."""
    level: Floats
    """The playback's recent peak power in a bin."""


class DelayEstimator:
    def __init__(self) -> None:
        played, cross = np.zeros((2, LAGS, VOICE_BINS), np.complex64)
        self._memory = pin(_KernelState(played, cross, np.zeros(LAGS, f32), np.zeros(1, f32)))

    def forget(self) -> None:
        """Drop the evidence so far."""
        self._memory.record.cross[:] = self._memory.record.variance[:] = 0

    def take_playback(self, window: Floats, block: int) -> bool:
        """Keep the `SIZE` samples that end with this block, and say whether they have sound."""
        return _take_playback(self._memory, window, block)

    def correlate(self, phases: Spectrum, block: int) -> tuple[int, float]:
        """Take the signal's `phases` in the same window.

        It gives the likeliest delay in samples, and its correlation in standard deviations.
        """
        return correlate_block(self._memory, phases, block)


@kernel
def _take_playback(pinned: Pinned[_KernelState], window: Floats, block: int) -> bool:
    """Store the whitened spectrum of a `window` of playback. Return whether it is audible."""
    played, _, _, level = pinned.record
    spectrum, total = rfft(window * WINDOW)[FIRST_VOICE_BIN:], f32(0)
    for k in range(VOICE_BINS):
        total += power(spectrum[k])
    # The echo of the playback's weak bins is lost in noise, so they count for less.
    level[0] = max(total / VOICE_BINS, 0.95 * level[0], 1e-5)
    for k in range(VOICE_BINS):
        weight = f32(1) / np.sqrt(power(spectrum[k]) + f32(0.3) * level[0])
        played[block % LAGS, k] = scaled(spectrum[k], weight)
    return bool(total > 1e-5)


@kernel
def correlate_block(
    pinned: Pinned[_KernelState], phases: Spectrum, block: int
) -> tuple[int, float]:
    """Add one block's `phases`, (VOICE_BINS,), to the cross-spectra with the playback at each lag.

    Returns the likeliest delay in samples, and how far its correlation stands out from chance.
    """
    played, cross, variance, _ = pinned.record
    best, best_ratio = 0, f32(0)
    for lag in range(LAGS):
        earlier, sums = played[(block - lag) % LAGS], cross[lag]
        energy, added = f32(0), f32(0)
        for k in range(VOICE_BINS):
            # The constant keeps the sums from decaying into denormal numbers, which are slow.
            term = phases[k] * earlier[k].conjugate() + np.complex64(1e-9)
            sums[k] = summed = scaled(sums[k], _FORGETTING) + term
            energy += power(summed)
            added += power(term)
        variance[lag] = _FORGETTING**2 * variance[lag] + added
        ratio = energy / (variance[lag] + _LEAST_VARIANCE)
        if ratio > best_ratio:
            best, best_ratio = lag, ratio

    whole = np.zeros(BINS, np.complex64)
    for k in range(VOICE_BINS):
        whole[FIRST_VOICE_BIN + k] = cross[best, k]
    correlation, peak, height = irfft(whole), 0, f32(0)
    for i in range(SIZE):
        if abs(correlation[i]) > height:
            peak, height = i, abs(correlation[i])
    delay = best * BLOCK_SAMPLES + (peak if peak < BLOCK_SAMPLES else peak - SIZE)
    return max(delay, 0), height * BLOCK_SAMPLES / np.sqrt((variance[best] + _LEAST_VARIANCE) / 2)
