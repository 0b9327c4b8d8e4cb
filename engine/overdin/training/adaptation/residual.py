"""Fitting a residual to a network's last layer, with numpy alone.

The layers below stay as they are, so this is logistic regression on their activations. The residual
learns the site's labels, and on rehearsed general speech it is held to the original's posteriors.
So it acts on what sets the site apart, and other words, other voices and the calibration survive.

A few commands hold some states far more often than the training speech did, and most never. The
difference in log priors is added to the logits while learning, so that the residual learns how
states sound and not how common they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.mixtures import posteriors
from overdin.acoustic.state_network import ActivationStatistics
from overdin.units import Floats, Ints

_HOLD = 4.0
"""The weight of general speech against the site's."""

_STIFFNESS = 50.0
"""The precision of a Gaussian prior on each weight."""

_UPDATES, _BATCH = 300, 256
_REHEARSED = 20_000
_RATE, _MOMENTUM = 0.005, 0.9
_DAMPING = 0.004
"""Without it, one rehearsed row could throw a rare state far off."""

_LEAST_VARIANCE = 0.1
"""Of the mean variance. Directions with less are not whitened fully."""


class Examples(NamedTuple):
    activations: Floats
    targets: Floats
    """The posteriors that each row should give, (rows, states)."""

    @classmethod
    def labelled(cls, activations: Floats, labels: Ints, states: int) -> "Examples":
        """`labels` are the states of each row's frames, (rows, frames)."""
        targets = np.zeros((len(labels), states), np.float32)
        np.add.at(targets, (np.arange(len(labels))[:, None], labels), 1 / labels.shape[1])
        return cls(activations, targets)


def fit_layer(
    layer: Floats,
    site: Examples,
    log_priors: Floats | None,
    learners: NDArray[np.bool_],
    rehearsal: ActivationStatistics | None,
) -> Floats:
    """`layer` is (states, width + 1), with the biases last. Only the rows of `learners` change.

    Targets that are the network's own posteriors already hold its priors, and need no `log_priors`.
    """
    rng = np.random.default_rng(0)
    own = _with_ones(site.activations)
    general = _with_ones(rehearsal.draw(_REHEARSED, rng)) if rehearsal else own[:0]
    whitening = _whitening(general) if rehearsal else np.eye(own.shape[1], dtype=np.float32)
    shares, logits, original = site.targets.mean(axis=0), own @ layer.T, general @ layer.T
    if log_priors is not None:
        shares = (0.98 * shares + 0.02 * np.exp(log_priors)).astype(np.float32)
        logits += np.log(shares) - log_priors
    own, general, held_to = own @ whitening, general @ whitening, posteriors(original)

    ridge = np.float32(_STIFFNESS / len(own))
    # A state's share is about the curvature of its row, so rare states learn as fast as common.
    curvatures = shares + ridge + (_HOLD * (held_to.mean(axis=0) + _DAMPING) if rehearsal else 0)
    rates = (np.float32(_RATE) * learners / curvatures)[:, None]
    residual, velocity = np.zeros_like(layer), np.zeros_like(layer)
    for update in range(_UPDATES):
        rows = rng.integers(len(own), size=_BATCH)
        errors = posteriors(logits[rows] + own[rows] @ residual.T) - site.targets[rows]
        velocity *= _MOMENTUM
        velocity += errors.T @ own[rows] / _BATCH + ridge * residual
        if rehearsal:
            rows = rng.integers(len(general), size=_BATCH)
            drift = posteriors(original[rows] + general[rows] @ residual.T) - held_to[rows]
            velocity += drift.T @ general[rows] * np.float32(_HOLD / _BATCH)
        residual -= (1 - update / _UPDATES) * rates * velocity
    return np.asarray(layer + residual @ whitening.T)


def _with_ones(activations: Floats) -> Floats:
    return np.pad(activations, ((0, 0), (0, 1)), constant_values=1)


def _whitening(inputs: Floats) -> Floats:
    """A matrix that leaves `inputs` uncorrelated and of unit spread, but for their last column."""
    centre = inputs[:, :-1].mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(inputs[:, :-1], rowvar=False))
    whitening = np.eye(inputs.shape[1], dtype=np.float32)
    whitening[:-1, :-1] = axes / np.sqrt(variances + _LEAST_VARIANCE * variances.mean())
    whitening[-1, :-1] = -centre @ whitening[:-1, :-1]
    return whitening
