"""The mixtures' votes: their scores, added for the states that the network cannot choose between.

`logits` are the network's, (steps, states). `scores` are (frames, states), and change in place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.mixtures import PACKED, Mixtures, best_component, pack
from overdin.compensate.mismatch import EXPONENT, in_magnitudes, scaled
from overdin.compensate.mixture_scorer import without_channel
from overdin.compensate.noise_model import (
    PMC_NOISE_OFFSET,
    STEADY_VARIANCE,
    Assumed,
    Observations,
    adopt_if_moved,
    follow_environment,
    widen,
)
from overdin.compensate.pmc import compensate_pmc
from overdin.kernels.fastmath import copy, f32, largest
from overdin.kernels.jit import kernel
from overdin.units import STEP_FRAMES, Decibels, Floats, Ints

MAX_VOTE_NATS = 8.0
"""A mixture that misjudges the environment can be wrong by any amount, so its vote is limited."""

_CACHE_SLOTS = 64
_EMPTY = -1


class Vote(NamedTuple):
    """It is cast on the likeliest states within `margin` of the best logit, if there are two."""

    weight: float
    margin: float
    most_states: int


NO_VOTE = Vote(0.0, 0.0, 0)


class CompensatedStates(NamedTuple):
    """One stream's latest PMC-compensated states. State `s` has the slot `s % _CACHE_SLOTS`."""

    assumed: Assumed
    noise_variance: Floats
    owners: Ints
    packed: Floats

    @classmethod
    def of(cls, clean: Mixtures, tolerance: Decibels) -> "CompensatedStates":
        owners = np.full(_CACHE_SLOTS, _EMPTY, np.int32)
        packed = np.empty((_CACHE_SLOTS, clean.means.shape[1], 2, PACKED), np.float32)
        return cls(Assumed.within(tolerance), STEADY_VARIANCE.copy(), owners, packed)


@kernel
def vote_compensated(
    vote: Vote,
    clean: Mixtures,
    cache: CompensatedStates,
    observations: Observations,
    logits: Floats,
    used: NDArray[np.bool_],
    scores: Floats,
) -> None:
    """Add to `scores` the vote of the mixtures under PMC in magnitudes, on noisy features."""
    environments = follow_environment(observations, f32(PMC_NOISE_OFFSET), cache.noise_variance)
    widen(environments.noise_variance)
    frame = np.zeros(PACKED, np.float32)
    likelihoods = np.empty((STEP_FRAMES, vote.most_states), np.float32)
    for step in range(len(logits)):
        states, first = states_in_doubt(vote, logits[step], used), step * STEP_FRAMES
        if len(states) and adopt_if_moved(cache.assumed, environments, step):
            cache.owners[:] = _EMPTY
        for i in range(len(states)):
            state, slot = np.int64(states[i]), states[i] % _CACHE_SLOTS
            if cache.owners[slot] != state:
                cache.owners[slot] = state
                rows = slice(state, state + 1)
                mixture = Mixtures(
                    clean.log_weights[rows], clean.means[rows], clean.variances[rows]
                )
                environment = in_magnitudes(cache.assumed.environment)
                noisy = compensate_pmc(scaled(mixture, EXPONENT), environment)
                pack(scaled(noisy, f32(1) / EXPONENT), np.int64(0), cache.packed[slot])
            for k in range(STEP_FRAMES):
                copy(observations.features[first + k], frame)
                likelihoods[k, i] = best_component(frame, cache.packed[slot])
        add_votes(vote, states, likelihoods, scores[first:])


@kernel
def vote_clean(
    vote: Vote,
    clean: Mixtures,
    features: Floats,
    channel: Floats,
    logits: Floats,
    used: NDArray[np.bool_],
    scores: Floats,
) -> None:
    """Add to `scores` the vote of the mixtures as they are, on enhanced features."""
    frames = without_channel(features, channel)
    mixture = np.empty((clean.means.shape[1], 2, PACKED), np.float32)
    likelihoods = np.empty((STEP_FRAMES, vote.most_states), np.float32)
    for step in range(len(logits)):
        states, first = states_in_doubt(vote, logits[step], used), step * STEP_FRAMES
        for i in range(len(states)):
            pack(clean, np.int64(states[i]), mixture)
            for k in range(STEP_FRAMES):
                likelihoods[k, i] = best_component(frames[first + k], mixture)
        add_votes(vote, states, likelihoods, scores[first:])


@kernel
def states_in_doubt(vote: Vote, logits: Floats, used: NDArray[np.bool_]) -> Ints:
    """The `used` states that one step's vote is cast on, likeliest first."""
    close, count = np.empty(vote.most_states + 1, np.int32), 0
    floor = largest(logits) - f32(vote.margin)
    for state in range(len(logits)):
        if logits[state] > floor and used[state]:
            place = count
            while place and logits[close[place - 1]] < logits[state]:
                close[place] = close[place - 1]
                place -= 1
            close[place] = state
            count = min(count + 1, vote.most_states)
    return close[: count if count > 1 else 0]


@kernel
def add_votes(vote: Vote, states: Ints, likelihoods: Floats, scores: Floats) -> None:
    """Reorder `states` by their `likelihoods`, (frames, states), and keep their average score."""
    for t in range(len(likelihoods)):
        mean = f32(0)
        for i in range(len(states)):
            mean += likelihoods[t, i] / f32(len(states))
        for i in range(len(states)):
            lead = min(max(likelihoods[t, i] - mean, -MAX_VOTE_NATS), MAX_VOTE_NATS)
            scores[t, states[i]] += vote.weight * lead
