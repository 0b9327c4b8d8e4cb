"""Scoring all the mixtures of a grammar, either compensated or as they are."""

import numpy as np

from overdin.acoustic.mixtures import PACKED, Mixtures, pack_all, score_all
from overdin.compensate.noise_model import (
    Assumed,
    Compensator,
    Environment,
    EnvironmentEstimator,
    Observations,
    adopt_if_moved,
)
from overdin.compensate.state_shifts import StateShifts, nominal_snr, shift_means
from overdin.features.cepstra import FEATURES, to_cepstra
from overdin.kernels.jit import kernel
from overdin.units import STEP_FRAMES, Decibels, Floats, Ints


class MixtureScorer:
    """Scores compensated mixtures, which are kept until the environment moves by `tolerance`."""

    def __init__(
        self,
        clean: Mixtures,
        compensate: Compensator,
        estimator: EnvironmentEstimator,
        tolerance: Decibels,
        shifts: StateShifts | None = None,
    ) -> None:
        self._clean, self._compensate, self._estimator = clean, compensate, estimator
        self._shifts = shifts
        self._assumed = Assumed.within(tolerance)
        self._states: Ints = np.empty(0, np.int32)
        self._packed: Floats | None = None

    def score(self, observations: Observations, states: Ints) -> Floats:
        """Log likelihoods, (frames, states)."""
        if not np.array_equal(states, self._states):
            self._states, self._packed = states, None
        environments = self._estimator.estimate(observations)
        frames = np.zeros((len(observations.features), PACKED), np.float32)
        frames[:, :FEATURES] = observations.features
        scores = np.empty((len(frames), len(states)), np.float32)
        for step, start in enumerate(range(0, len(frames), STEP_FRAMES)):
            if adopt_if_moved(self._assumed, environments, step) or self._packed is None:
                self._packed = pack_all(self._compensated(self._assumed.environment))
            rows = slice(start, start + STEP_FRAMES)
            scores[rows] = score_all(frames[rows], self._packed)
        return scores

    def _compensated(self, environment: Environment) -> Mixtures:
        clean = self._clean.of_states(self._states)
        if self._shifts:
            snr = nominal_snr(environment.channel, environment.noise_mean)
            clean = shift_means(clean, self._shifts.at(float(snr), self._states))
        return self._compensate(clean, environment)


class CleanScorer:
    """Scoring the clean mixtures as they are, on features with the channel taken out."""

    def __init__(self, clean: Mixtures) -> None:
        self._clean = clean
        self._states: Ints = np.empty(0, np.int32)
        self._packed = pack_all(clean.of_states(self._states))

    def score(self, observations: Observations, states: Ints) -> Floats:
        """Log likelihoods, (frames, states)."""
        if not np.array_equal(states, self._states):
            self._states, self._packed = states, pack_all(self._clean.of_states(states))
        return score_all(without_channel(observations.features, observations.channel), self._packed)


@kernel
def without_channel(features: Floats, channel: Floats) -> Floats:
    """Take the `channel`, (frames, bands), out of the `features`, and pad them to PACKED."""
    frames = np.zeros((len(features), PACKED), np.float32)
    for t in range(len(frames)):
        to_cepstra(channel[t], frames[t])
        for d in range(FEATURES):
            frames[t, d] = features[t, d] - frames[t, d]
    return frames
