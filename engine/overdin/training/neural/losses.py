"""The losses of both passes' networks: cross-entropy, and lattice-free MMI (Povey et al. 2016).

The MMI objective is the likelihood of the labelled state sequence, its boundaries free to move a
little, over that of every sequence under a bigram of tied states. A step's scores are held for its
frames, as in recognition.
"""

import numpy as np
import torch
from torch import Tensor

from overdin.acoustic.state_bigram import LEAK, StateBigram
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import Floats, Ints

_CROSS_ENTROPY_WEIGHT = 0.5
_ACOUSTIC_SCALE = 1 / 3
"""Of each frame's log likelihood, since neighbouring frames say much the same."""

_TOLERANCE_FRAMES = 4
"""By how many frames a boundary may move."""


def state_losses(logits: Tensor, labels: Tensor, bigram: StateBigram) -> dict[str, Tensor]:
    """Both terms, per frame, for `logits`, (steps, rows, states), and `labels`, (frames, rows)."""
    log_posteriors = logits.log_softmax(dim=2)
    by_step = labels.long().view(len(logits), -1, labels.shape[1]).transpose(1, 2)
    cross_entropy = -log_posteriors.gather(2, by_step).mean()

    scores = (log_posteriors.detach() - torch.from_numpy(np.log(bigram.priors))) * _ACOUSTIC_SCALE
    likelihoods = scores.clamp_(min=-12).exp_().transpose(1, 2).contiguous()
    objective, gradient = mmi(likelihoods.numpy(), labels.numpy(), bigram)
    # A term with the objective's gradient, then shifted to have its value too.
    sequence = -(log_posteriors * torch.from_numpy(gradient).transpose(1, 2)).sum() / labels.numel()
    sequence = sequence - sequence.detach() - objective / _ACOUSTIC_SCALE / labels.numel()
    return {"cross-entropy": _CROSS_ENTROPY_WEIGHT * cross_entropy, "MMI": sequence}


def count_bigram(labels: Ints, states: int) -> StateBigram:
    """Estimate priors and transition probabilities from frame labels, (rows, frames)."""
    counts = np.eye(states)
    np.add.at(counts, (labels[:, :-1], labels[:, 1:]), 1)
    totals = counts.sum(axis=1, keepdims=True) + 1
    chances = (counts / totals).astype(np.float32)
    sources, targets = np.nonzero(counts)
    priors = (totals[:, 0] / totals.sum()).astype(np.float32)
    arcs = sources.astype(np.int32), targets.astype(np.int32), chances[sources, targets]
    return StateBigram(priors, chances.diagonal().copy(), *arcs)


def mmi(likelihoods: Floats, labels: Ints, bigram: StateBigram) -> tuple[float, Floats]:
    """The objective to maximize, up to a constant, and its gradient in the log `likelihoods`.

    `likelihoods` are (steps, states, rows) and apply to each frame; `labels` are (frames, rows).
    """
    occupancy = np.zeros_like(likelihoods)
    everything = _all_paths(likelihoods, len(labels) // len(likelihoods), bigram, occupancy)
    gradient = np.negative(occupancy, out=occupancy)
    labelled = sum(
        _labelled_paths(likelihoods[:, :, row], labels[:, row].copy(), bigram, gradient[:, :, row])
        for row in range(labels.shape[1])
    )
    return labelled - everything, gradient


@kernel
def _spread(values: Floats, sources: Ints, targets: Ints, weights: Floats, out: Floats) -> None:
    """Add `values`, (states, rows), to `out` along each weighted arc from source to target."""
    for arc in range(len(sources)):
        source, target, weight = np.uint32(sources[arc]), np.uint32(targets[arc]), weights[arc]
        for row in range(values.shape[1]):
            out[target, row] += weight * values[source, row]


@kernel
def _all_paths(likelihoods: Floats, held: int, bigram: StateBigram, occupancy: Floats) -> float:
    """Run forward-backward over the bigram, for all rows side by side: MMI's denominator.

    `likelihoods` are (steps, states, rows), and each step lasts `held` frames. Adds the posteriors
    to `occupancy`, of the same shape, and returns the total log likelihood.
    """
    steps, states, rows = likelihoods.shape
    frames = steps * held
    forward = np.empty((frames, states, rows), np.float32)
    totals = np.zeros((frames, rows), np.float32)
    for t in range(frames):
        for s in range(states):
            forward[t, s] = bigram.priors[s] * f32(LEAK if t else 1)
        if t:
            _spread(
                forward[t - 1], bigram.sources, bigram.targets, bigram.probabilities, forward[t]
            )
        for s in range(states):
            for row in range(rows):
                forward[t, s, row] *= likelihoods[t // held, s, row]
                totals[t, row] += forward[t, s, row]
        for s in range(states):
            for row in range(rows):
                forward[t, s, row] /= totals[t, row]

    backward, onward = np.ones((states, rows), np.float32), np.empty((states, rows), np.float32)
    for t in range(frames - 1, -1, -1):
        step = t // held
        leaked = np.zeros(rows, np.float32)
        for s in range(states):
            for row in range(rows):
                occupancy[step, s, row] += forward[t, s, row] * backward[s, row]
                onward[s, row] = backward[s, row] * likelihoods[step, s, row] / totals[t, row]
                leaked[row] += f32(LEAK) * bigram.priors[s] * onward[s, row]
        for s in range(states):
            for row in range(rows):
                backward[s, row] = leaked[row]
        _spread(onward, bigram.targets, bigram.sources, bigram.probabilities, backward)
    return float(np.log(totals.astype(np.float64)).sum())


@kernel
def _labelled_paths(
    likelihoods: Floats, labels: Ints, bigram: StateBigram, occupancy: Floats
) -> float:
    """Run forward-backward along one row's `labels`, (frames,): MMI's numerator.

    `likelihoods` are (steps, states). Adds the posteriors to `occupancy`, of the same shape, and
    returns the log likelihood.
    """
    frames, held = len(labels), len(labels) // len(likelihoods)
    run_of = np.zeros(frames, np.int64)
    for t in range(1, frames):
        run_of[t] = run_of[t - 1] + (labels[t] != labels[t - 1])
    runs = run_of[-1] + 1
    state = np.empty(runs, np.int64)
    state[run_of] = labels
    stay = bigram.stay[state]
    lowest = run_of[np.maximum(np.arange(frames) - _TOLERANCE_FRAMES, 0)]
    highest = run_of[np.minimum(np.arange(frames) + _TOLERANCE_FRAMES, frames - 1)]

    forward, totals = np.zeros((frames, runs)), np.zeros(frames)
    for t in range(frames):
        for r in range(lowest[t], highest[t] + 1):
            arriving = forward[t - 1, r] * stay[r] if t else 1.0
            if t and r:
                arriving += forward[t - 1, r - 1] * (1 - stay[r - 1])
            forward[t, r] = arriving * likelihoods[t // held, state[r]]
            totals[t] += forward[t, r]
        forward[t, lowest[t] : highest[t] + 1] /= totals[t]

    onward = np.zeros((frames, runs + 1))
    for t in range(frames - 1, -1, -1):
        step = t // held
        for r in range(lowest[t], highest[t] + 1):
            backward = 1.0
            if t + 1 < frames:
                backward = stay[r] * onward[t + 1, r] + (1 - stay[r]) * onward[t + 1, r + 1]
            occupancy[step, state[r]] += forward[t, r] * backward
            onward[t, r] = backward * likelihoods[step, state[r]] / totals[t]
    return float(np.log(totals).sum())
