"""Adding speech and noise as magnitudes rather than as powers.

    y = ln(exp(x / 2) + exp(n / 2)) * 2

This is the phase term of Li et al. with a phase factor of 1. The bend between the two is gentler,
so that the approximations of PMC and VTS hold better for broad Gaussians.
"""

from dataclasses import dataclass

import numpy as np

from overdin.acoustic.compensation import Compensator, Environment
from overdin.acoustic.mixtures import Mixtures

EXPONENT = np.float32(0.5)
"""Of power."""


@dataclass(frozen=True)
class InMagnitudes:
    compensate: Compensator

    def __call__(self, clean: Mixtures, environment: Environment) -> Mixtures:
        halved = Environment(
            environment.channel * EXPONENT,
            environment.noise_mean * EXPONENT,
            environment.noise_variance * EXPONENT**2,
            environment.channel_variance * EXPONENT**2,
        )
        return _scaled(self.compensate(_scaled(clean, EXPONENT), halved), 1 / EXPONENT)


def _scaled(mixtures: Mixtures, factor: np.float32) -> Mixtures:
    return Mixtures(mixtures.log_weights, mixtures.means * factor, mixtures.variances * factor**2)
