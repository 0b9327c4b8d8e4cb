"""The mismatch function between clean and noisy speech, as PMC and VTS apply it to one Gaussian.

With a the share of each band that is speech, dy/dx = C diag(a) C' and dy/dn = I - dy/dx.
"""

from dataclasses import dataclass

import numpy as np

from overdin.acoustic.mixtures import Mixtures
from overdin.compensate.noise_model import Compensator, Environment
from overdin.features.cepstra import CEPSTRA, DCT
from overdin.features.scale import TELEPHONE_BANDS
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import Floats

_PRODUCTS: Floats = np.ascontiguousarray((DCT[:, None] * DCT[None]).reshape(-1, TELEPHONE_BANDS).T)


EXPONENT = np.float32(0.5)
"""Powers raised to this are magnitudes."""


@kernel
def speech_jacobian(speech_share: Floats, out: Floats) -> None:
    """Fill `out`, (CEPSTRA * CEPSTRA,), with dy/dx row by row, from each band's share of speech."""
    for k in range(CEPSTRA * CEPSTRA):
        out[k] = 0
    for b in range(TELEPHONE_BANDS):
        share = speech_share[b]
        for k in range(CEPSTRA * CEPSTRA):
            out[k] += share * _PRODUCTS[b, k]


@kernel
def propagate(
    jacobian: Floats,
    first: int,
    mean: Floats,
    variance: Floats,
    noise_variance: Floats,
    new_mean: Floats,
    new_variance: Floats,
) -> None:
    """Pass the 13 features from `first` through the linear model; the noise's have zero mean."""
    mean, variance, noise_variance = mean[first:], variance[first:], noise_variance[first:]
    for i in range(CEPSTRA):
        row = jacobian[i * CEPSTRA :]
        centre = f32(0)
        spread = (f32(1) - f32(2) * row[i]) * noise_variance[i]
        for j in range(CEPSTRA):
            centre += row[j] * mean[j]
            spread += row[j] * row[j] * (variance[j] + noise_variance[j])
        new_mean[first + i], new_variance[first + i] = centre, spread


@dataclass(frozen=True)
class InMagnitudes:
    """Adding speech and noise as magnitudes rather than as powers.

        y = ln(exp(x / 2) + exp(n / 2)) * 2

    This is the phase term of Li et al. with a phase factor of 1. The bend between the two is
    gentler, so that the approximations of PMC and VTS hold better for broad Gaussians.
    """

    compensate: Compensator

    def __call__(self, clean: Mixtures, environment: Environment) -> Mixtures:
        noisy = self.compensate(scaled(clean, EXPONENT), in_magnitudes(environment))
        return scaled(noisy, 1 / EXPONENT)


@kernel
def in_magnitudes(environment: Environment) -> Environment:
    """The same environment in log magnitudes instead of log powers."""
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
    """A vector times a number."""
    products = np.empty(len(values), np.float32)
    for i in range(len(values)):
        products[i] = values[i] * factor
    return products
