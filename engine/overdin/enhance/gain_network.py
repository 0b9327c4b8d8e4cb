"""A causal network that turns the front end's Wiener gains into gains for single harmonics.

It hears how far each narrow band stands above the tracked noise, with that noise, SPLICE's
correction and the noise network's speech shares. Its outputs are added to the shares' logits.
"""

import numpy as np

from overdin.acoustic.network import Network, NetworkRun
from overdin.enhance.narrow_bands import (
    CENTRES_HZ,
    NARROW_BANDS,
    WIDTHS,
    WINDOW_FRAMES,
    log_densities,
)
from overdin.enhance.overlap_add import Bins, OverlapAdd
from overdin.enhance.refiner import FRAMES_AHEAD, Refiner, refiner_inputs
from overdin.enhance.refiner_runtime import RefinerRun
from overdin.features.scale import BANDS, between_bands
from overdin.noise.cues import Cues
from overdin.units import STEP_FRAMES, Floats

OUTPUTS = STEP_FRAMES * NARROW_BANDS
INPUTS = OUTPUTS + (STEP_FRAMES + 2) * BANDS

_SOFTENING, _LIFT = np.float32(0.8), np.float32(0.3)
"""The refiner is too sure of itself in real noise. These were tuned on development data."""


def gain_inputs(
    spectra: Bins, cues: Cues, noise: Floats, enhanced: Floats
) -> tuple[Floats, Floats]:
    """Each step's inputs, and the logits that its outputs are added to."""
    shares = cues.speech_share.clip(1e-3, 1 - 1e-3)
    logits, middle = np.log(shares / (1 - shares)), slice(1, None, STEP_FRAMES)
    parts = (
        (log_densities(spectra[: len(noise)]) - between_bands(noise, CENTRES_HZ)).clip(-5, 12) - 1,
        logits,
        (noise - cues.reference[:, None])[middle].clip(-15, 9) + 3,
        (enhanced - cues.bands)[middle] + 2,
    )
    steps = len(noise) // STEP_FRAMES
    inputs = np.hstack([part.reshape(steps, -1) for part in parts]) / np.float32(3)
    return np.ascontiguousarray(inputs), between_bands(logits, CENTRES_HZ).reshape(steps, OUTPUTS)


def gain_logits(
    network: NetworkRun, spectra: Bins, cues: Cues, noise: Floats, enhanced: Floats
) -> Floats:
    """(steps, OUTPUTS)"""
    inputs, logits = gain_inputs(spectra, cues, noise, enhanced)
    return logits + network.feed(inputs)


class NetworkCleaner:
    """Cleans one stream's audio."""

    def __init__(self, network: Network, refiner: Refiner | None) -> None:
        self._network, self._filter = NetworkRun(network), OverlapAdd(WINDOW_FRAMES)
        self._refiner = refiner and RefinerRun(refiner)

    def hold(self, samples: Floats) -> None:
        self._filter.hold(samples)

    def clean(self, cues: Cues, noise: Floats, enhanced: Floats) -> Floats:
        heard = self._filter.spectra(len(noise) + FRAMES_AHEAD), cues, noise, enhanced
        logits = gain_logits(self._network, *heard)
        if self._refiner:
            logits = logits + self._refiner.feed(refiner_inputs(logits, *heard))
            logits = _SOFTENING * logits + _LIFT
        gains = (1 + np.tanh(logits / 2)) / 2
        return self._filter.apply(gains.reshape(-1, NARROW_BANDS).repeat(WIDTHS, axis=1))
