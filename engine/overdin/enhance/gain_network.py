"""A causal network that refines the front end's Wiener gains, down to single harmonics.

It hears how far each narrow band stands above the tracked noise, with that noise, SPLICE's
correction and the noise network's speech shares. Its outputs are added to the shares' logits.
"""

import numpy as np

from overdin.acoustic.network import Network, NetworkRun
from overdin.enhance.overlap_add import Bins, OverlapAdd
from overdin.features.scale import BANDS, FLOOR, between_bands
from overdin.noise.cues import Cues
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, STEP_FRAMES, Floats

_WINDOW_FRAMES = 3
WINDOW_SAMPLES = _WINDOW_FRAMES * FRAME_SAMPLES
_BINS, _SINGLE_BINS = WINDOW_SAMPLES // 2 + 1, 64
_BIN_HERTZ = SAMPLE_RATE / WINDOW_SAMPLES

NARROW_BANDS = 96
"""Single bins of 33 Hz up to 2.1 kHz, and then wider and wider bands."""

_UPPER_EDGES = np.geomspace(_SINGLE_BINS, _BINS, NARROW_BANDS - _SINGLE_BINS + 1).round()
_EDGES = np.append(range(_SINGLE_BINS), _UPPER_EDGES).astype(int)
WIDTHS = np.diff(_EDGES)
"""In bins."""

CENTRES_HZ = (_EDGES[:-1] + _EDGES[1:] - 1) / 2 * _BIN_HERTZ
_TO_DENSITY = (4 / _BIN_HERTZ / WIDTHS).astype(np.float32)

OUTPUTS = STEP_FRAMES * NARROW_BANDS
INPUTS = OUTPUTS + (STEP_FRAMES + 2) * BANDS


def pooled(by_bin: Floats) -> Floats:
    """(frames, bins) -> each narrow band's sum."""
    return np.asarray(np.add.reduceat(by_bin, _EDGES[:-1], axis=1))


def gain_inputs(
    spectra: Bins, cues: Cues, noise: Floats, enhanced: Floats
) -> tuple[Floats, Floats]:
    """Each step's inputs, and the logits that its outputs are added to."""
    densities = np.log(pooled(np.abs(spectra) ** 2) * _TO_DENSITY + np.float32(np.exp(FLOOR)))
    shares = cues.speech_share.clip(1e-3, 1 - 1e-3)
    logits, middle = np.log(shares / (1 - shares)), slice(1, None, STEP_FRAMES)
    parts = (
        (densities - between_bands(noise, CENTRES_HZ)).clip(-5, 12) - 1,
        logits,
        (noise - cues.reference[:, None])[middle].clip(-15, 9) + 3,
        (enhanced - cues.bands)[middle] + 2,
    )
    steps = len(noise) // STEP_FRAMES
    inputs = np.hstack([part.reshape(steps, -1) for part in parts]) / np.float32(3)
    return inputs, between_bands(logits, CENTRES_HZ).reshape(steps, OUTPUTS)


class NetworkCleaner:
    """Cleans one stream's audio."""

    def __init__(self, network: Network) -> None:
        self._network, self._filter = NetworkRun(network), OverlapAdd(_WINDOW_FRAMES)

    def hold(self, samples: Floats) -> None:
        self._filter.hold(samples)

    def clean(self, cues: Cues, noise: Floats, enhanced: Floats) -> Floats:
        inputs, logits = gain_inputs(self._filter.spectra(len(noise)), cues, noise, enhanced)
        logits = logits + self._network.feed(np.ascontiguousarray(inputs))
        gains = (1 + np.tanh(logits / 2)) / 2
        return self._filter.apply(gains.reshape(-1, NARROW_BANDS).repeat(WIDTHS, axis=1))
