"""Scoring the clean mixtures as they are, on features with the channel taken out."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.dynamics import to_cepstra
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.noise_model import Observations
from overdin.acoustic.packed import PACKED, best_component, pack
from overdin.features.cepstra import FEATURES
from overdin.jit import kernel
from overdin.units import STEP_FRAMES, Floats


class CleanScorer:
    def __init__(self, clean: Mixtures) -> None:
        self._clean = clean

    def score(self, observations: Observations, wanted: NDArray[np.bool_]) -> Floats:
        """Log likelihoods, (frames, states), of the states `wanted` in each step; else 0."""
        scores = np.zeros((len(observations.features), wanted.shape[1]), np.float32)
        _score(self._clean, observations.features, observations.channel, wanted, scores)
        return scores


@kernel
def _score(
    clean: Mixtures, features: Floats, channel: Floats, wanted: NDArray[np.bool_], scores: Floats
) -> None:
    frames = np.zeros((len(features), PACKED), np.float32)
    for t in range(len(frames)):
        to_cepstra(channel[t], frames[t])
        for d in range(FEATURES):
            frames[t, d] = features[t, d] - frames[t, d]
    mixture = np.empty((clean.means.shape[1], 2, PACKED), np.float32)
    for state in range(wanted.shape[1]):
        is_packed = False
        for step in range(len(wanted)):
            if wanted[step, state]:
                if not is_packed:
                    pack(clean, state, mixture)
                    is_packed = True
                for t in range(step * STEP_FRAMES, (step + 1) * STEP_FRAMES):
                    scores[t, state] = best_component(frames[t], mixture)
