"""Scoring compensated mixtures. A state is compensated when first wanted, and kept until the
environment has moved."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.compensation import WIDTHS, Compensator, Environment
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.noise_model import EnvironmentEstimator, Observations
from overdin.acoustic.packed import PACKED, best_component, pack
from overdin.acoustic.state_shifts import StateShifts, nominal_snr, shift_means
from overdin.fastmath import f32, log
from overdin.features.cepstra import FEATURES
from overdin.features.scale import TELEPHONE_BANDS
from overdin.jit import kernel
from overdin.units import DB_PER_NAT, STEP_FRAMES, Decibels, Floats, Ints

_NOT_HELD = -1


class MixtureScorer:
    def __init__(
        self,
        clean: Mixtures,
        compensate: Compensator,
        estimator: EnvironmentEstimator,
        tolerance: Decibels,
        shifts: StateShifts | None = None,
    ) -> None:
        """`tolerance` is how far the noise or the channel may move, as an RMS over the bands."""
        self._clean, self._compensate, self._estimator = clean, compensate, estimator
        self._limit = f32(TELEPHONE_BANDS * (tolerance / DB_PER_NAT) ** 2)
        self._shifts = shifts
        self._environment = Environment(*(np.full(width, 1e3, np.float32) for width in WIDTHS))
        self._slots = np.full(len(clean.means), _NOT_HELD, np.int32)
        self._held = np.empty((0, clean.means.shape[1], 2, PACKED), np.float32)

    def score(self, observations: Observations, wanted: NDArray[np.bool_]) -> Floats:
        """Log likelihoods, (frames, states), of the states `wanted` in each step; else 0."""
        features, environments = observations.features, self._estimator.estimate(observations)
        scores = np.zeros((len(features), len(self._slots)), np.float32)
        step = 0
        while True:
            cache = self._environment, self._limit, self._slots, self._held
            step, kept, missing = _score_held(features, environments, wanted, step, *cache, scores)
            if step == len(wanted):
                return scores
            clean = Mixtures(*(part.take(missing, axis=0) for part in self._clean))
            if self._shifts:
                snr = nominal_snr(self._environment.channel, self._environment.noise_mean)
                clean = shift_means(clean, self._shifts.at(float(snr), missing))
            noisy = self._compensate(clean, self._environment)
            self._held = _hold(self._held, kept, noisy)


@kernel
def _hold(held: Floats, kept: int, fresh: Mixtures) -> Floats:
    """The first `kept` of the `held` states, and then the `fresh` ones."""
    states, components = fresh.log_weights.shape
    packed = np.empty((kept + states, components, 2, PACKED), np.float32)
    old, new = held[:kept].reshape(-1), packed.reshape(-1)
    for i in range(len(old)):
        new[i] = old[i]
    for state in range(states):
        pack(fresh, state, packed[kept + state])
    return packed


@kernel
def _score_held(
    features: Floats,
    environments: Environment,
    wanted: NDArray[np.bool_],
    first: int,
    current: Environment,
    limit: np.float32,
    slots: Ints,
    held: Floats,
    scores: Floats,
) -> tuple[int, int, Ints]:
    """Score from step `first` until states are missing, and assign those the next slots.

    Returns that step, how many held states are still good, and the missing ones.
    """
    frame, states = np.zeros(PACKED, np.float32), np.empty(len(slots), np.int32)
    for step in range(first, len(wanted)):
        count = 0
        for state in range(len(slots)):
            if wanted[step, state]:
                states[count] = state
                count += 1
        if not count:
            continue
        kept, missing = len(held), 0
        if _adopt_if_moved(environments, step, current, limit):
            slots[:], kept = _NOT_HELD, 0
        for i in range(count):
            if slots[states[i]] == _NOT_HELD:
                slots[states[i]], states[missing] = kept + missing, states[i]
                missing += 1
        if missing:
            return step, kept, states[:missing]
        for t in range(step * STEP_FRAMES, (step + 1) * STEP_FRAMES):
            for d in range(FEATURES):
                frame[d] = features[t, d]
            for i in range(count):
                scores[t, states[i]] = best_component(frame, held[slots[states[i]]])
    return len(wanted), len(held), states[:0]


@kernel
def _adopt_if_moved(new: Environment, step: int, current: Environment, limit: np.float32) -> bool:
    distance = f32(0)
    for b in range(TELEPHONE_BANDS):
        distance += (new.channel[step, b] - current.channel[b]) ** 2
        distance += (new.noise_mean[step, b] - current.noise_mean[b]) ** 2
    for d in range(FEATURES):
        distance += f32(0.3) * log(new.noise_variance[step, d] / current.noise_variance[d]) ** 2
    if distance <= limit:
        return False
    for b in range(TELEPHONE_BANDS):
        current.channel[b], current.noise_mean[b] = new.channel[step, b], new.noise_mean[step, b]
    for d in range(FEATURES):
        current.noise_variance[d] = new.noise_variance[step, d]
        current.channel_variance[d] = new.channel_variance[step, d]
    return True
