"""The network that scores tied states: Hong and Chen's likelihood compensation, refined."""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.network import Network
from overdin.units import STEP_FRAMES, Floats

INPUT_ROWS = 2 * STEP_FRAMES + 1
"""A step's noisy frames, its enhanced frames, and the noise."""

LOOK_AHEAD = 4 * STEP_FRAMES
"""In frames."""


_PRIOR_ROWS = 1e-3


class StateNetwork(NamedTuple):
    """The first pass's acoustic model."""

    network: Network
    log_priors: Floats
    """How common each state was in training; dividing by it turns posteriors into likelihoods."""


class ActivationStatistics(NamedTuple):
    """What a network's last layer is given on general speech. Adaptation is held to it.

    A model carries no recordings, so it keeps a Gaussian mixture of those activations instead: a
    component for each state, with one covariance.
    """

    shares: Floats
    """How often each state was the likeliest."""
    means: Floats
    """(states, width)"""
    spread: Floats
    """(width, width): it turns rows of unit normals into deviations from those means."""

    @classmethod
    def of(cls, activations: Floats, logits: Floats) -> "ActivationStatistics":
        """Fit them to `activations`, (rows, width), and their `logits`, (rows, states)."""
        likeliest, states = logits.argmax(axis=1), logits.shape[1]
        counts = np.bincount(likeliest, minlength=states)
        means = np.zeros((states, activations.shape[1]))
        np.add.at(means, likeliest, activations)
        means /= counts[:, None] + _PRIOR_ROWS
        covariance = np.cov(activations - means[likeliest], rowvar=False)
        # Layer normalization leaves one direction without variance.
        covariance += 1e-6 * covariance.diagonal().mean() * np.eye(len(covariance))
        parts = counts / counts.sum(), means, np.linalg.cholesky(covariance).T
        return cls(*(np.ascontiguousarray(part, np.float32) for part in parts))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Random activations, (count, width)."""
        shares = self.shares.astype(np.float64)
        states = rng.choice(len(shares), count, p=shares / shares.sum())
        normals = rng.standard_normal((count, len(self.spread)), np.float32)
        return np.asarray(self.means[states] + normals @ self.spread)
