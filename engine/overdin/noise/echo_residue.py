"""The residual echo as a known source of noise, whose power changes from block to block.

In each bin, what the filter leaves is a person's voice, the room's noise N, and a residue R:

    R = w1 uncertainty + w2 echo power + w3 its slow tail + w4 its mean over all bins

The terms stand for a path that is not yet learned, one that moves, late reverberation, and
distortion. N and the weights follow by recursive EM, which slows down while someone speaks. A
Wiener gain then takes out R alone, and comfort noise makes up what it took of N. So the first
pass gets the room as it would be without the playback. What was removed is kept for the second.
"""

from typing import NamedTuple

import numpy as np

from overdin.kernels.fastmath import f32, log, sigmoid
from overdin.kernels.fft import BINS, SIZE, Spectrum, irfft, power, rfft, scaled
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.noise.echo_filter import ECHO, ERROR, UNCERTAINTY, Cancelled
from overdin.noise.echo_shared import BLOCK_SAMPLES
from overdin.units import Floats

WINDOW = np.sin(np.pi * (np.arange(SIZE) + 0.5) / SIZE).astype(f32)
FIRST_VOICE_BIN, VOICE_BINS = 6, 104
"""From 190 to 3400 Hz."""

_UNCERTAINTY, _ECHO, _TAIL, _DISTORTION = range(4)
_FIRST_WEIGHTS = np.array([[1], [3e-3], [5e-3], [1e-4]], f32)
_LEAST_WEIGHTS = np.array([1e-2, 1e-5, 1e-5, 1e-7], f32)
_WEIGHT_RATE, _NOISE_RATE = f32(0.03), f32(0.05)
"""Per block. Under a voice, `_PACE_UNDER_VOICE` of that."""
_PACE_UNDER_VOICE = f32(0.3)
_FIRST_NOISE_BLOCKS = 6
_VOICE_EVIDENCE_NATS = f32(0.7)
"""The mean log likelihood ratio of a bin at which a voice is as likely as not."""
_MARGIN_UNDER_VOICE, _MARGIN_ALONE = f32(0.7), f32(4)
"""The gain allows for this many times the expected residue."""
_TINY = f32(1e-14)
_HISS = np.random.default_rng(0).standard_normal(2 * 8209, f32).view(np.complex64)


class Suppressed(NamedTuple):
    samples: Floats
    """The block before the one that was given, (2, samples): what is left, and what was removed."""
    phases: Spectrum
    """Of both blocks, (VOICE_BINS,). The magnitude is near 1 where a bin is above the noise."""
    voice_probability: float


class _KernelState(NamedTuple):
    sources: Floats
    weights: Floats
    """Both are (4, bins)."""
    noise: Floats
    mean_power: Floats
    voice_power: Floats
    """The last block's, for the decision-directed estimate (Ephraim and Malah 1984)."""
    overlap: Floats


class ResidueSuppressor:
    """Takes the residue out of one stream's cancelled blocks."""

    def __init__(self) -> None:
        sources, weights = np.zeros((2, len(_FIRST_WEIGHTS), BINS), f32)
        self._memory = pin(_KernelState(sources, weights, *np.zeros((4, BINS), f32)))
        self._audible_blocks, self._voice_probability = 0, 0.0
        self._last: Cancelled | None = None
        self.forget_residue()

    def forget_residue(self) -> None:
        """Start afresh for a new filter. The room's noise is kept."""
        self._memory.record.weights[:] = _FIRST_WEIGHTS
        self._memory.record.voice_power[:] = self._voice_probability = 0.0

    def suppress(self, cancelled: Cancelled, block: int) -> Suppressed:
        """Take the stream's block of this number."""
        last, self._last = self._last or cancelled, cancelled
        is_audible = last.heard_energy > 0 and cancelled.heard_energy > 0
        self._audible_blocks += is_audible
        counts = block, self._audible_blocks * is_audible
        result = _suppress(
            self._memory, last.rows, cancelled.rows, self._voice_probability, *counts
        )
        self._voice_probability = result[-1]
        return Suppressed(*result)


@kernel
def _suppress(
    pinned: Pinned[_KernelState],
    last: Floats,
    new: Floats,
    last_probability: float,
    block: int,
    audible_blocks: int,
) -> tuple[Floats, Spectrum, float]:
    """Takes two `Cancelled.rows`. `audible_blocks` counts blocks, but is 0 in digital silence."""
    memory = pinned.record
    spectrum, noise = _windowed_spectrum(last[ERROR], new[ERROR]), memory.noise
    observed = np.empty(BINS, f32)
    for k in range(BINS):
        observed[k] = power(spectrum[k]) + _TINY
    if 0 < audible_blocks <= _FIRST_NOISE_BLOCKS:
        for k in range(BINS):
            noise[k] += (observed[k] - noise[k]) / f32(audible_blocks)
    echo = _windowed_spectrum(last[ECHO], new[ECHO])
    residue = _residue_power(pinned, echo, last[UNCERTAINTY] + new[UNCERTAINTY])
    probability = max(_voice_probability(observed, noise, residue), f32(0.85 * last_probability))
    if audible_blocks:
        _learn(pinned, observed, residue, f32(1) - (f32(1) - _PACE_UNDER_VOICE) * probability)

    # Only the change is synthesized, so samples with no residue pass bit for bit.
    change, hiss = np.empty(BINS, np.complex64), _HISS[block * 263 % (len(_HISS) - BINS) :]
    margin = _MARGIN_ALONE + probability * (_MARGIN_UNDER_VOICE - _MARGIN_ALONE)
    fill, voice_power = f32(audible_blocks > 0), memory.voice_power
    for k in range(BINS):
        unwanted = noise[k] + residue[k] + _TINY
        voice = f32(0.9) * voice_power[k] + f32(0.1) * max(observed[k] - unwanted, f32(0))
        voice_power[k] = observed[k] * (voice / (voice + unwanted)) ** 2 + _TINY
        wanted = probability * voice + noise[k] + _TINY
        cut = margin * residue[k] / (wanted + margin * residue[k])
        lost_noise = noise[k] - (f32(1) - cut) ** 2 * unwanted
        comfort = fill * np.sqrt(max(lost_noise, f32(0)))
        change[k] = scaled(hiss[k], comfort) - scaled(spectrum[k], cut)
    changed, samples = irfft(change), np.empty((2, BLOCK_SAMPLES), f32)
    for i in range(BLOCK_SAMPLES):
        samples[1, i] = -memory.overlap[i] - WINDOW[i] * changed[i]
        samples[0, i] = last[ERROR, i] - samples[1, i]
        memory.overlap[i] = WINDOW[BLOCK_SAMPLES + i] * changed[BLOCK_SAMPLES + i]

    phases = np.empty(VOICE_BINS, np.complex64)
    for k in range(VOICE_BINS):
        left = spectrum[FIRST_VOICE_BIN + k] + change[FIRST_VOICE_BIN + k]
        floor = f32(3) * noise[FIRST_VOICE_BIN + k] + _TINY
        phases[k] = scaled(left, f32(1) / np.sqrt(power(left) + floor))
    return samples, phases, float(probability)


@kernel
def _windowed_spectrum(first: Floats, second: Floats) -> Spectrum:
    """Of two blocks in a row."""
    windowed = np.empty(SIZE, f32)
    for i in range(BLOCK_SAMPLES):
        windowed[i] = WINDOW[i] * first[i]
        windowed[BLOCK_SAMPLES + i] = WINDOW[BLOCK_SAMPLES + i] * second[i]
    return rfft(windowed)


@kernel
def _residue_power(
    pinned: Pinned[_KernelState], echo_spectrum: Spectrum, uncertainty_sum: Floats
) -> Floats:
    """R, from the echo in the window and the filter's uncertainty summed over its two blocks."""
    sources, weights = pinned.record.sources, pinned.record.weights
    residue, powers, mean = np.empty(BINS, f32), np.zeros(BINS + 2, f32), f32(0)
    for k in range(BINS):
        powers[k + 1] = power(echo_spectrum[k])
        mean += powers[k + 1] / f32(BINS)
    for k in range(BINS):
        near = f32(0.5) * powers[k + 1] + f32(0.25) * (powers[k] + powers[k + 2])
        echo = max(near, f32(0.5) * (near + sources[_ECHO, k] + _TINY))
        uncertainty = f32(0.5) * uncertainty_sum[k]
        sources[_UNCERTAINTY, k], sources[_ECHO, k] = uncertainty, echo
        sources[_TAIL, k] += f32(0.06) * (echo + _TINY - sources[_TAIL, k])
        sources[_DISTORTION, k] = mean
        # Where the playback has hardly sounded yet, no weight can vouch for the filter.
        residue[k] = f32(0.3) * uncertainty * (uncertainty / (uncertainty + echo + _TINY)) ** 2
    for s in range(len(sources)):
        for k in range(BINS):
            residue[k] += weights[s, k] * sources[s, k]
    return residue


@kernel
def _voice_probability(observed: Floats, noise: Floats, residue: Floats) -> np.float32:
    """From the likelihood ratio of a voice to none (Sohn et al. 1999)."""
    evidence = f32(1e-4)
    for k in range(FIRST_VOICE_BIN, FIRST_VOICE_BIN + VOICE_BINS):
        ratio = max(observed[k] / (noise[k] + residue[k] + _TINY), f32(1))
        evidence += min(ratio - f32(1) - log(ratio), f32(20))
    odds = log(max(evidence, f32(1e-4)) / f32(VOICE_BINS) / _VOICE_EVIDENCE_NATS)
    return f32(sigmoid(f32(8) * odds) + f32(1e-6))


@kernel
def _learn(
    pinned: Pinned[_KernelState], observed: Floats, residue: Floats, pace: np.float32
) -> None:
    """One EM step: each source takes its share of the surprise."""
    sources, weights, noise, mean_power, _, _ = pinned.record
    surprise = np.empty(BINS, f32)
    for k in range(BINS):
        expected = noise[k] + residue[k] + _TINY
        surprise[k] = pace * (min(observed[k] / expected, f32(4)) - f32(1)) / expected
        mean_power[k] += f32(0.1) * (observed[k] - mean_power[k])
        # The bound lets the noise fall at once if its first estimate held speech or echo.
        noise[k] = min(noise[k] + _NOISE_RATE * noise[k] ** 2 * surprise[k], f32(3) * mean_power[k])
    for s in range(len(sources)):
        for k in range(BINS):
            step = _WEIGHT_RATE * weights[s, k] * sources[s, k] * surprise[k]
            weights[s, k] = max(weights[s, k] * (f32(1) + step), _LEAST_WEIGHTS[s])
