"""Adding speech and noise as magnitudes rather than as powers.

    y = ln(exp(x / 2) + exp(n / 2)) * 2

This is the phase term of Li et al. with a phase factor of 1. The bend between the two is gentler,
so that the approximations of PMC and VTS hold better for broad Gaussians.
"""

from dataclasses import dataclass

import numpy as np

from overdin.acoustic.mixtures import Mixtures
from overdin.compensate.compensator import Compensator, Environment
from overdin.kernels.jit import kernel
from overdin.units import Floats

EXPONENT = np.float32(0.5)
"""Powers raised to this are magnitudes."""


@dataclass(frozen=True)
class InMagnitudes:
    compensate: Compensator

    def __call__(self, clean: Mixtures, environment: Environment) -> Mixtures:
        noisy = self.compensate(scaled(clean, EXPONENT), in_magnitudes(environment))
        return scaled(noisy, 1 / EXPONENT)


@kernel
def in_magnitudes(environment: Environment) -> Environment:
    return Environment(
        _times(environment.channel, EXPONENT),
        _times(environment.noise_mean, EXPONENT),
        _times(environment.noise_variance, EXPONENT * EXPONENT),
        _times(environment.channel_variance, EXPONENT * EXPONENT),
    )


@kernel
def scaled(mixtures: Mixtures, factor: np.float32) -> Mixtures:
    """The mixtures of their features times `factor`."""
    shape = mixtures.means.shape
    means = _times(mixtures.means.ravel(), factor).reshape(shape)
    variances = _times(mixtures.variances.ravel(), factor * factor).reshape(shape)
    return Mixtures(mixtures.log_weights, means, variances)


@kernel
def _times(values: Floats, factor: np.float32) -> Floats:
    products = np.empty(len(values), np.float32)
    for i in range(len(values)):
        products[i] = values[i] * factor
    return products
