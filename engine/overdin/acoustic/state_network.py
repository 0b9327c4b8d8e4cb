"""The network that scores tied states: Hong and Chen's likelihood compensation, refined."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import NON_SPEECH, SILENCE_STATE
from overdin.acoustic.network import Network, NetworkRun, run_network
from overdin.kernels.fastmath import copy
from overdin.kernels.jit import kernel
from overdin.units import STEP_FRAMES, Floats, Ints

INPUT_ROWS = 2 * STEP_FRAMES + 1
"""A step's noisy frames, its enhanced frames, and the noise."""

LOOK_AHEAD = 4 * STEP_FRAMES
"""In frames."""

_MIN_SPEECH_PROBABILITY = 0.15
_HANGOVER_STEPS = 16
"""The network runs on for this long after the last frame with that probability of speech."""

_WARM_UP_STEPS = 16
"""After a rest it is first given this many of the steps that it skipped, for their context."""

_SILENCE_LEAD_NATS = 6
"""How much likelier silence is than any other state, in a step that is skipped."""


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


class GatedNetwork(NamedTuple):
    """One stream's run of the state network, which rests while there is no sign of speech.

    Its output trails its input, so the `LOOK_AHEAD` before the first such sign is scored as well.
    """

    network: NetworkRun
    silent_logits: Floats
    skipped: Floats
    """A ring of the last inputs that were left out."""
    idle_steps: NDArray[np.int64]
    """The count since the last speech, (1,)."""

    @classmethod
    def of(cls, network: Network, log_priors: Floats) -> "GatedNetwork":
        silent_logits = log_priors - np.float32(_SILENCE_LEAD_NATS)
        silent_logits[SILENCE_STATE] = log_priors[SILENCE_STATE]
        skipped = np.empty((_WARM_UP_STEPS, network.sizes[0]), np.float32)
        idle_steps = np.full(1, _HANGOVER_STEPS, np.int64)
        return cls(NetworkRun.of(network), silent_logits, skipped, idle_steps)


@kernel
def run_gated(gated: GatedNetwork, inputs: Floats, classes: Floats, audible: Floats) -> Floats:
    """The logits for the next steps: (steps, inputs) -> (steps, states).

    The signs of speech are each frame's probabilities of the broad `classes`, (frames, classes),
    and whether it is `audible`, (frames,).
    """
    needed, rows = _select(gated.idle_steps, gated.skipped, inputs, classes, audible)
    logits = np.empty((len(rows), len(gated.silent_logits)), np.float32)
    outputs = run_network(gated.network, needed) if len(needed) else logits
    for step in range(len(rows)):
        copy(gated.silent_logits if rows[step] < 0 else outputs[rows[step]], logits[step])
    return logits


@kernel
def _select(
    idle_steps: NDArray[np.int64], skipped: Floats, inputs: Floats, classes: Floats, audible: Floats
) -> tuple[Floats, Ints]:
    """The rows to give the network, and for each step its place among them, or -1 if skipped."""
    needed = np.empty((len(inputs) + len(skipped), inputs.shape[1]), np.float32)
    rows, count = np.empty(len(inputs), np.int32), 0
    for step in range(len(inputs)):
        missed = idle_steps[0] - _HANGOVER_STEPS
        idle_steps[0] += 1
        for t in range(step * STEP_FRAMES, (step + 1) * STEP_FRAMES):
            if audible[t] * (1 - classes[t, NON_SPEECH]) > _MIN_SPEECH_PROBABILITY:
                idle_steps[0] = 0
        if idle_steps[0] > _HANGOVER_STEPS:
            copy(inputs[step], skipped[missed % len(skipped)])
            rows[step] = -1
            continue
        for earlier in range(max(0, missed - len(skipped)), missed):
            copy(skipped[earlier % len(skipped)], needed[count])
            count += 1
        copy(inputs[step], needed[count])
        rows[step], count = count, count + 1
    return needed[:count], rows
