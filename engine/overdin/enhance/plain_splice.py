"""SPLICE without noise normalization (Deng et al. 2003, section II-A).

Each training environment has a codebook over the noisy cepstra themselves, less only the channel.
The environment whose codebook has best explained the last half second supplies the correction.
It uses no noise estimate, and so has nothing to offer in a noise unlike any that it was trained on.
"""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.mixtures import posteriors
from overdin.enhance.splice import NO_CORRECTION, Codebook, score_codewords
from overdin.features.scale import BANDS
from overdin.units import Floats

_MEMORY = 1 - 1 / 50
_WORST_LOSS = 20.0
"""A click or a muted frame fits no codebook, and must not decide among them."""


class EnvironmentCodebooks(NamedTuple):
    codebook: Codebook
    """Every environment's codewords, equally many, one environment after another."""
    environments: int


NO_ENVIRONMENTS = EnvironmentCodebooks(NO_CORRECTION, 1)


class PlainSplice:
    def __init__(self, codebooks: EnvironmentCodebooks) -> None:
        self._codebook, count = codebooks
        self._corrections = self._codebook.corrections.reshape(count, -1, BANDS)
        self._fits = np.zeros(count)

    def enhance(self, bands: Floats, noise: Floats, channel: Floats) -> Floats:
        enhanced = bands.copy()
        scores = np.empty(self._corrections.shape[:2], np.float32)
        for t in range(len(bands)):
            score_codewords(bands[t], channel[t], self._codebook, scores.ravel())
            fits = scores.max(axis=1)
            self._fits = _MEMORY * self._fits + np.maximum(fits - fits.max(), -_WORST_LOSS)
            chosen = self._fits.argmax()
            enhanced[t] += posteriors(scores[chosen]) @ self._corrections[chosen]
        return enhanced
