"""Gaussian mixtures with diagonal covariances."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.features.cepstra import FEATURES
from overdin.kernels.fastmath import f32, log
from overdin.kernels.jit import kernel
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


PACKED = FEATURES + 1
"""The row length of a mixture that is laid out for vector instructions, (components, 2, PACKED).

Each component is a row of means and a row of half precisions. The spare place at the end of the
first holds the component's constant, and that of the second is zero.
"""


@kernel
def pack(mixtures: Mixtures, state: int | np.int64, out: Floats) -> None:
    """Lay out one state's mixture in `out`, (components, 2, PACKED)."""
    for k in range(len(out)):
        for d in range(FEATURES):
            out[k, 0, d], out[k, 1, d] = (
                mixtures.means[state, k, d],
                mixtures.variances[state, k, d],
            )
        # A variance whose normalizer is one, so that the loop below runs over whole vectors.
        out[k, 1, FEATURES] = 1 / (2 * np.pi)
        row, constant = out[k, 1], mixtures.log_weights[state, k]
        for d in range(PACKED):
            constant -= f32(0.5) * log(f32(2 * np.pi) * row[d])
            row[d] = f32(0.5) / row[d]
        out[k, 0, FEATURES], out[k, 1, FEATURES] = constant, 0


@kernel
def best_component(frame: Floats, mixture: Floats) -> np.float32:
    """The log likelihood of one frame, (PACKED,), under one packed mixture.

    The likeliest component stands for the sum, as it did when the models were aligned.
    """
    best = f32(-np.inf)
    for k in range(len(mixture)):
        score = mixture[k, 0, FEATURES]
        for d in range(PACKED):
            score -= mixture[k, 1, d] * (frame[d] - mixture[k, 0, d]) ** 2
        best = max(best, score)
    return best


@kernel
def pack_all(mixtures: Mixtures) -> Floats:
    """Lay out every mixture, as (states, components, 2, PACKED)."""
    states, components = mixtures.log_weights.shape
    packed = np.empty((states, components, 2, PACKED), np.float32)
    for state in range(states):
        pack(mixtures, state, packed[state])
    return packed


@kernel
def score_all(frames: Floats, packed: Floats) -> Floats:
    """The log likelihood of each packed mixture: (frames, PACKED) -> (frames, states)."""
    scores = np.empty((len(frames), len(packed)), np.float32)
    for state in range(len(packed)):
        for t in range(len(frames)):
            scores[t, state] = best_component(frames[t], packed[state])
    return scores
