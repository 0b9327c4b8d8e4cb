"""Cleaned audio from the front end alone, for models that have no network to clean it."""

import numpy as np

from overdin.enhance.overlap_add import OverlapAdd
from overdin.features.scale import between_bands
from overdin.noise.cues import Cues
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

_WINDOW_FRAMES = 2
_BIN_HERTZ = np.linspace(0, SAMPLE_RATE / 2, _WINDOW_FRAMES * FRAME_SAMPLES // 2 + 1)

_MIN_GAIN = 0.05
_NETWORK_WEIGHT = 0.7


class WienerFilter:
    """Filters one stream's audio by gains in the front end's bands."""

    def __init__(self) -> None:
        self._filter = OverlapAdd(_WINDOW_FRAMES)

    def hold(self, samples: Floats) -> None:
        self._filter.hold(samples)

    def apply(self, gains: Floats) -> Floats:
        """The next samples, given the gains of the next frames, (frames, bands)."""
        return self._filter.apply(between_bands(gains, _BIN_HERTZ))

    def clean(self, cues: Cues, noise: Floats, enhanced: Floats) -> Floats:
        """The gain is S / (S + N), from the enhanced features and the tracked noise, averaged
        with the noise network's own estimate of that share."""
        tracked = 1 / (1 + np.exp(np.minimum(noise - enhanced, 30)))
        gains = _NETWORK_WEIGHT * cues.speech_share + (1 - _NETWORK_WEIGHT) * tracked
        return self.apply(np.maximum(gains, np.float32(_MIN_GAIN)))
