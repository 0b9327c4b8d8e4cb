"""Cleaned audio from one small causal network, which is given the tracked noise.

For each narrow band it gives every frame a gain, and every step a complex filter over the frames
on either side, as in deep filtering. A steady harmonic adds up across those frames and hiss does
not, so the filter also takes out noise that lies under the speech, which no gain can.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overdin.enhance.band_split import BandSplitNetwork, BandSplitRun
from overdin.enhance.narrow_bands import (
    BINS,
    CENTRES_HZ,
    SINGLE_BINS,
    WIDTHS,
    WINDOW_FRAMES,
    log_densities,
    pooled,
    powers,
)
from overdin.enhance.overlap_add import Bins, OverlapAdd
from overdin.features.scale import between_bands
from overdin.noise.cues import Cues
from overdin.units import STEP_FRAMES, Floats

REACH = 2
"""In frames. The front end has already waited for those ahead, so using them adds no delay."""

LAGS = -2, -1, 1, 2
"""The frames that the filter adds to each one, in the bands that are single bins."""

SPECTRAL_FEATURES = 4 * STEP_FRAMES + REACH + 2
FEATURES = SPECTRAL_FEATURES + 2 * REACH
"""Each narrow band's inputs at each step."""

OUTPUTS = STEP_FRAMES + 2 * len(LAGS)
"""Each narrow band's: the logits of its gains, and the real and imaginary parts of each tap."""

CENTRE_ADVANCE = np.exp(2j * np.pi * np.arange(BINS) / WINDOW_FRAMES).astype(np.complex64)
"""How far a tone at each bin's centre turns in a frame."""

_TINY = np.float32(1e-30)


class Cleaner:
    """Cleans one stream's audio."""

    def __init__(self, network: BandSplitNetwork) -> None:
        self._network, self._filter = BandSplitRun(network), OverlapAdd(WINDOW_FRAMES, REACH)

    def hold(self, samples: Floats) -> None:
        """Keep the next 16 kHz samples until their frames come out of the front end."""
        self._filter.hold(samples)

    def clean(self, cues: Cues, noise: Floats, enhanced: Floats) -> Floats:
        """The cleaned samples of the next frames. The arrays are log densities, (frames, bands)."""
        spectra = self._filter.spectra(len(noise))
        inputs, logits = cleaner_inputs(spectra, cues, noise, enhanced)
        outputs = self._network.feed(inputs)
        gains = bin_gains(logits + by_frame(outputs[..., :STEP_FRAMES]))
        return self._filter.apply(gains, _filtered(spectra, outputs[..., STEP_FRAMES:]))


def cleaner_inputs(
    spectra: Bins, cues: Cues, noise: Floats, enhanced: Floats
) -> tuple[Floats, Floats]:
    """(steps, narrow bands, FEATURES), and the logits to correct, (frames, narrow bands).

    `spectra` go `REACH` frames beyond the other arguments on either side.
    """
    logits = between_bands(share_logits(cues), CENTRES_HZ)
    turns = [phase_turns(spectra, lag) for lag in range(1, REACH + 1)]
    spectral = spectral_inputs(logits, spectra[REACH:], turns[0][REACH:], cues, noise, enhanced)
    return np.concatenate((spectral, _coherences(spectra, turns)), axis=2), logits


def spectral_inputs(
    logits: Floats, spectra: Bins, turns: Bins, cues: Cues, noise: Floats, enhanced: Floats
) -> Floats:
    """(steps, narrow bands, SPECTRAL_FEATURES). `spectra` go `REACH` frames further ahead.

    `turns` are their `phase_turns` from each frame to the next.
    """

    def narrow(bands: Floats, frame: int) -> Floats:
        return between_bands(bands[frame::STEP_FRAMES], CENTRES_HZ)[:, :, None]

    floor, level = narrow(noise, 2), cues.reference[2::STEP_FRAMES, None, None]
    levels = (
        (_by_step(log_densities(spectra), STEP_FRAMES + REACH) - floor).clip(-6, 12) - 1,
        _by_step(logits, STEP_FRAMES).clip(-9, 9),
        (floor - level).clip(-15, 9) + 3,
        narrow(enhanced - cues.bands, 1) + 2,
    )
    # Phase turns steadily under a harmonic, and at random in hiss.
    turns = turns[1:]
    sizes = 2 * np.abs(turns) + _TINY
    phases = (_by_step(part / sizes, STEP_FRAMES) for part in (turns.real, turns.imag))
    return np.concatenate((*(part / np.float32(3) for part in levels), *phases), axis=2)


def share_logits(cues: Cues) -> Floats:
    """The log odds that each band is speech, (frames, bands)."""
    shares = cues.speech_share.clip(1e-3, 1 - 1e-3)
    return np.asarray(np.log(shares / (1 - shares)))


def by_frame(steps: Floats) -> Floats:
    """Put the frames of each step in rows: (steps, bands, STEP_FRAMES) -> (frames, bands)."""
    return steps.transpose(0, 2, 1).reshape(-1, steps.shape[1])


def bin_gains(logits: Floats) -> Floats:
    """The gain of each bin from logits: (frames, narrow bands) -> (frames, bins)."""
    return np.repeat((1 + np.tanh(logits / 2)) / 2, WIDTHS, axis=1)


def _by_step(frames: Floats, count: int) -> Floats:
    """The `count` frames from each step's first: (frames, bands) -> (steps, bands, count)."""
    return sliding_window_view(frames, count, axis=0)[::STEP_FRAMES]


def phase_turns(spectra: Bins, lag: int) -> Bins:
    """Each frame against the one `lag` before it, less the turn of its bins' centres."""
    return pooled(spectra[lag:] * (spectra[:-lag] * CENTRE_ADVANCE**lag).conj())


def _coherences(spectra: Bins, turns_by_lag: list[Bins]) -> Floats:
    """The correlation at each lag over the context of a step: it says how tonal a band is."""
    context, parts = STEP_FRAMES + 2 * REACH, []
    power = _by_step(powers(spectra), context).sum(axis=2) + _TINY
    for lag, turns in enumerate(turns_by_lag, 1):
        parts += [_by_step(part, context - lag).sum(axis=2) for part in (turns.real, turns.imag)]
    return np.asarray(np.stack(parts, axis=2) / power[:, :, None])


def _filtered(spectra: Bins, taps: Floats) -> Bins:
    """The frames within the margins, each with its neighbours added through its step's taps."""
    filtered = spectra[REACH:-REACH].copy()
    weights = np.repeat(taps[:, :SINGLE_BINS], STEP_FRAMES, axis=0).view(np.complex64)
    for k, lag in enumerate(LAGS):
        neighbours = spectra[REACH + lag :][: len(filtered), :SINGLE_BINS]
        turned_back = neighbours * CENTRE_ADVANCE[:SINGLE_BINS] ** -lag
        filtered[:, :SINGLE_BINS] += weights[:, :, k] * turned_back
    return filtered
