"""Gaussian mixtures with diagonal covariances."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.units import Floats


class Mixtures(NamedTuple):
    """One mixture, or one for each index of the leading axes."""

    log_weights: Floats
    """(..., components)"""
    means: Floats
    """(..., components, dimensions)"""
    variances: Floats
    """(..., components, dimensions)"""

    def of_states(self, states: NDArray[Any]) -> "Mixtures":
        """Those that `states`, as indices or as a mask, pick from the first axis."""
        return Mixtures(*(part[states] for part in self))


def component_scores(mixtures: Mixtures, frames: Floats) -> Floats:
    """Log of weight times density, (frames, dimensions) -> (frames, ..., components)."""
    dimensions = frames.shape[1]
    precisions = 1 / mixtures.variances.reshape(-1, dimensions)
    means = mixtures.means.reshape(-1, dimensions)
    constants = (np.log(precisions / (2 * np.pi)) - means**2 * precisions).sum(axis=1) / 2
    weights = np.hstack((means * precisions, -precisions / 2))
    scores = np.asarray(np.hstack((frames, frames**2)) @ weights.T, np.float32)
    scores += constants + mixtures.log_weights.ravel()
    return scores.reshape(len(frames), *mixtures.log_weights.shape)


def posteriors(scores: Floats) -> Floats:
    """The softmax of log scores over their last axis."""
    # The floor keeps later products clear of denormal numbers, which are very slow.
    weights = np.exp(np.maximum(scores - scores.max(axis=-1, keepdims=True), -40))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True), np.float32)
