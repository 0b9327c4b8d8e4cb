"""The environment that compensation assumes: a channel and a Gaussian noise, step by step.

By default its mean is the tracked noise. Its variances come from the frames that the noise network
takes for non-speech, as in Hong and Chen (2000), equation 5, but recursively.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from overdin.acoustic.mixtures import Mixtures
from overdin.features.cepstra import CEPSTRA, DCT, DERIVATIVE_GAINS, FEATURES, to_cepstra
from overdin.features.scale import TELEPHONE_BANDS
from overdin.kernels.fastmath import copy, f32, log
from overdin.kernels.jit import kernel
from overdin.units import DB_PER_NAT, STEP_FRAMES, Decibels, Floats

STEADY_VARIANCE: Floats = np.kron(
    DERIVATIVE_GAINS * [1, 1.5, 1.3], [0.6, *[0.3] * (CEPSTRA - 1)]
).astype(np.float32)
"""About that of white noise, where estimates start."""

_MIN_NOISE_ONLY = 0.8
"""A frame is taken for noise alone above this probability."""

PMC_NOISE_OFFSET = -0.3
"""Added to the tracked noise for PMC, in nats. It was tuned on development data."""

_VARIANCE_RATE = 1 / 40
_WIDENING = 1.4
_DRIFT_VARIANCE = np.pad(4 / (1 + np.arange(CEPSTRA)) ** 1.5, (0, FEATURES - CEPSTRA)).astype("f")


_MEAN_FRAMES, _VARIANCE_FRAMES = 20, 40
"""How long `PauseEnvironment` remembers."""


class Environment(NamedTuple):
    """The conditions of one moment, or with a leading axis, of each step."""

    channel: Floats
    """The bias h in log telephone bands, gain included."""
    noise_mean: Floats
    """In log telephone bands."""
    noise_variance: Floats
    """Of the noise's cepstral features: statics, deltas and delta-deltas."""
    channel_variance: Floats = np.zeros(FEATURES, np.float32)
    """Likewise. Only VTS uses it."""


_FIELD_LENGTHS = TELEPHONE_BANDS, TELEPHONE_BANDS, FEATURES, FEATURES
"""The length of each of an environment's fields."""

Compensator: TypeAlias = Callable[[Mixtures, Environment], Mixtures]
"""Turns clean mixtures, (states, components, FEATURES), into those of the environment."""


def shift_channel(clean: Mixtures, environment: Environment) -> Mixtures:
    """Signal bias compensation (Hong and Chen 2000, equation 4). It ignores the noise."""
    means = clean.means.copy()
    means[..., :CEPSTRA] += (DCT * environment.channel).sum(axis=1, dtype=np.float32)
    return clean._replace(means=means)


class Observations(NamedTuple):
    """Whole steps as the Gaussian models see them: cepstral `features`, (frames, FEATURES), and the
    `noise` and the `channel` in log bands, (frames, bands)."""

    features: Floats
    noise: Floats
    channel: Floats
    noise_only: Floats
    """The probability that a frame holds noise alone; 0 in digital silence."""


class EnvironmentEstimator(Protocol):
    """Follows the environment of one stream."""

    def estimate(self, observations: Observations) -> Environment:
        """The environment of each step, in arrays that the caller may change."""


class TrackedEnvironment:
    """Takes the noise and the channel from the front end."""

    def __init__(self, noise_offset: float = 0.0) -> None:
        self._offset = f32(noise_offset)
        self._variance = STEADY_VARIANCE.copy()

    def estimate(self, observations: Observations) -> Environment:
        return follow_environment(observations, self._offset, self._variance)


class PauseEnvironment:
    """The noise model of the PMC-SBC recognizer (Hong and Chen 2000, section 3).

    Its mean and variance are those of the frames that the broad-class network takes for non-speech,
    estimated recursively. It stands still while someone speaks, so it suits steady noise.
    """

    def __init__(self) -> None:
        self._mean = np.zeros(FEATURES, np.float32)
        self._variance = STEADY_VARIANCE.copy()
        self._frames = 0

    def estimate(self, observations: Observations) -> Environment:
        return stack_steps(map(self._step, steps_of(observations)))

    def _step(self, observations: Observations) -> Environment:
        for frame in observations.features[observations.noise_only > _MIN_NOISE_ONLY]:
            self._frames += 1
            error = frame - self._mean
            self._mean[:CEPSTRA] += error[:CEPSTRA] / min(self._frames, _MEAN_FRAMES)
            if self._frames > 1:
                square = np.minimum(error**2, 16 * self._variance)
                self._variance += (square - self._variance) / _VARIANCE_FRAMES
        # A stream that starts in speech has only the tracker's estimate until its first pause.
        mean = (
            self._mean[:CEPSTRA] @ DCT if self._frames else observations.noise[1, :TELEPHONE_BANDS]
        )
        self._variance = np.maximum(self._variance, 0.3 * STEADY_VARIANCE)
        return Environment(observations.channel[1, :TELEPHONE_BANDS], mean, self._variance.copy())


class Widened:
    """Allows for the error in another estimator's mean, which pauses do not reveal.

    Where the noise masks the speech, every compensated Gaussian is the noise's. If that one is too
    narrow, any swell fits some speech state far better than it fits a pause, and becomes a word.
    """

    def __init__(self, estimator: EnvironmentEstimator) -> None:
        self._estimator = estimator

    def estimate(self, observations: Observations) -> Environment:
        environment = self._estimator.estimate(observations)
        widen(environment.noise_variance)
        return environment


def steps_of(observations: Observations) -> Iterator[Observations]:
    """The same observations, one step at a time."""
    for start in range(0, len(observations.features), STEP_FRAMES):
        yield Observations(*(part[start : start + STEP_FRAMES] for part in observations))


def stack_steps(environments: Iterable[Environment]) -> Environment:
    """One environment whose fields have a row for each step."""
    return Environment(*(np.array(part, np.float32) for part in zip(*environments, strict=True)))


@kernel
def widen(variances: Floats) -> None:
    """Add the uncertainty of the noise's mean to its `variances`, (steps, FEATURES), in place."""
    for step in range(len(variances)):
        for d in range(FEATURES):
            variances[step, d] = f32(_WIDENING) * variances[step, d] + _DRIFT_VARIANCE[d]


@kernel
def follow_environment(
    observations: Observations, offset: np.float32, variance: Floats
) -> Environment:
    """The environment of each step. `variance` is the running estimate, and is updated."""
    steps = len(observations.features) // STEP_FRAMES
    out = Environment(
        np.empty((steps, TELEPHONE_BANDS), np.float32),
        np.empty((steps, TELEPHONE_BANDS), np.float32),
        np.empty((steps, FEATURES), np.float32),
        np.zeros((steps, FEATURES), np.float32),
    )
    centre = np.zeros(FEATURES, np.float32)
    for step in range(steps):
        t = step * STEP_FRAMES + 1
        for b in range(TELEPHONE_BANDS):
            out.channel[step, b] = observations.channel[t, b]
            # The tracker follows the mean power, which lies above the mean of the log.
            out.noise_mean[step, b] = observations.noise[t, b] + offset - f32(0.15)
        to_cepstra(out.noise_mean[step], centre)
        for frame in range(t - 1, t + 2):
            if observations.noise_only[frame] > _MIN_NOISE_ONLY:
                for d in range(FEATURES):
                    square = (observations.features[frame, d] - centre[d]) ** 2
                    variance[d] += f32(_VARIANCE_RATE) * (
                        min(square, 16 * variance[d]) - variance[d]
                    )
        for d in range(FEATURES):
            variance[d] = max(variance[d], f32(0.3) * STEADY_VARIANCE[d])
            out.noise_variance[step, d] = variance[d]
    return out


class Assumed(NamedTuple):
    """The environment that some cached states were compensated for, and how far it may drift."""

    environment: Environment
    limit: np.float32

    @classmethod
    def within(cls, tolerance: Decibels) -> "Assumed":
        """`tolerance` is how far the noise or the channel may move, as an RMS over the bands."""
        far_from_any = Environment(*(np.full(width, 1e3, np.float32) for width in _FIELD_LENGTHS))
        return cls(far_from_any, f32(TELEPHONE_BANDS * (tolerance / DB_PER_NAT) ** 2))


@kernel
def adopt_if_moved(assumed: Assumed, new: Environment, step: int) -> bool:
    """Assume the environment of this step if it is beyond the limit, and say whether it was."""
    current, distance = assumed.environment, f32(0)
    for b in range(TELEPHONE_BANDS):
        distance += (new.channel[step, b] - current.channel[b]) ** 2
        distance += (new.noise_mean[step, b] - current.noise_mean[b]) ** 2
    for d in range(FEATURES):
        distance += f32(0.3) * log(new.noise_variance[step, d] / current.noise_variance[d]) ** 2
    if distance <= assumed.limit:
        return False
    for field in range(len(current)):
        copy(new[field][step], current[field])
    return True
