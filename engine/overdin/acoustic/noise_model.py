"""The Gaussian noise model that compensation needs, kept up to date step by step.

Its mean is the tracked noise. Its variances come from the frames that the noise network takes for
non-speech, as in Hong and Chen (2000), equation 5, but recursively.
"""

from typing import NamedTuple, Protocol

import numpy as np

from overdin.acoustic.compensation import Environment
from overdin.acoustic.dynamics import to_cepstra
from overdin.fastmath import f32
from overdin.features.cepstra import CEPSTRA, DERIVATIVE_GAINS, FEATURES
from overdin.features.scale import TELEPHONE_BANDS
from overdin.jit import kernel
from overdin.units import STEP_FRAMES, Floats

STEADY_VARIANCE: Floats = np.outer(DERIVATIVE_GAINS * [1, 1.5, 1.3], [0.6, *[0.3] * (CEPSTRA - 1)])
STEADY_VARIANCE = STEADY_VARIANCE.ravel().astype(np.float32)
"""About that of white noise, where estimates start."""

_RATE = 1 / 40


class Observations(NamedTuple):
    """Whole steps as the Gaussian models see them, one row a frame."""

    features: Floats
    noise: Floats
    channel: Floats
    quiet: Floats
    """The probability that a frame holds noise alone; 0 in digital silence."""


class EnvironmentEstimator(Protocol):
    def estimate(self, observations: Observations) -> Environment:
        """The environment of each step."""


class TrackedEnvironment:
    """Takes the noise and the channel from the front end."""

    def __init__(self, noise_offset: float = 0.0) -> None:
        self._offset = f32(noise_offset)
        self._variance = STEADY_VARIANCE.copy()

    def estimate(self, observations: Observations) -> Environment:
        steps = len(observations.features) // STEP_FRAMES
        widths = TELEPHONE_BANDS, TELEPHONE_BANDS, FEATURES
        environments = Environment(*(np.empty((steps, width), np.float32) for width in widths))
        _follow(observations, self._offset, self._variance, environments)
        return environments


@kernel
def _follow(seen: Observations, offset: np.float32, variance: Floats, out: Environment) -> None:
    centre = np.zeros(FEATURES, np.float32)
    for step in range(len(out.channel)):
        t = step * STEP_FRAMES + 1
        for b in range(TELEPHONE_BANDS):
            out.channel[step, b] = seen.channel[t, b]
            # The tracker follows the mean power, which lies above the mean of the log.
            out.noise_mean[step, b] = seen.noise[t, b] + offset - f32(0.15)
        to_cepstra(out.noise_mean[step], centre)
        for frame in range(t - 1, t + 2):
            if seen.quiet[frame] > 0.8:
                for d in range(FEATURES):
                    square = (seen.features[frame, d] - centre[d]) ** 2
                    variance[d] += f32(_RATE) * (min(square, 16 * variance[d]) - variance[d])
        for d in range(FEATURES):
            variance[d] = max(variance[d], f32(0.3) * STEADY_VARIANCE[d])
            out.noise_variance[step, d] = variance[d]
