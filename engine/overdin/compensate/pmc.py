"""Parallel model combination by the log-normal approximation (Gales and Young 1996).

Speech and noise go from cepstra to linear power, are added, and come back as if the sum were
log-normal. With a and b their shares of a band's mean power, and S a covariance of log bands:

    S_y[i, j] = ln(1 + a_i a_j (exp S_x[i, j] - 1) + b_i b_j (exp S_n[i, j] - 1))
    mean_y[i] = ln(mean power) - S_y[i, i] / 2

Derivatives follow the continuous-time approximation. Where a broad Gaussian meets noise of about
its own power, the sum is far from log-normal: the mean comes out low and the variance high.
"""

import numpy as np

from overdin.acoustic.mixtures import Mixtures
from overdin.compensate.mismatch import propagate, speech_jacobian
from overdin.compensate.noise_model import Environment
from overdin.features.cepstra import CEPSTRA, DCT, FEATURES, to_bands, to_cepstra
from overdin.features.scale import TELEPHONE_BANDS
from overdin.kernels.fastmath import exp, f32, log
from overdin.kernels.jit import kernel
from overdin.noise.environment import combine, noise_slope
from overdin.units import Floats

# Covariances are symmetric, so only their upper triangles are computed: the diagonal first.
_ROWS, _COLUMNS = np.hstack(
    (np.diag_indices(TELEPHONE_BANDS), np.triu_indices(TELEPHONE_BANDS, 1))
).astype(np.uint32)
_PAIRS = len(_ROWS)
_SPREAD: Floats = np.ascontiguousarray(DCT[:, _ROWS] * DCT[:, _COLUMNS])
_GATHER: Floats = _SPREAD * np.where(_ROWS == _COLUMNS, 1, 2).astype(np.float32)


@kernel
def _to_linear(variance: Floats, log_mean: Floats, covariance: Floats) -> None:
    """Set `covariance` to exp S - 1, and raise `log_mean` to the log of the mean power."""
    for k in range(_PAIRS):
        total = f32(0)
        for c in range(CEPSTRA):
            total += variance[c] * _SPREAD[c, k]
        covariance[k] = total
    for b in range(TELEPHONE_BANDS):
        log_mean[b] += covariance[b] / f32(2)
    for k in range(_PAIRS):
        covariance[k] = exp(covariance[k]) - f32(1)


@kernel
def compensate_pmc(clean: Mixtures, environment: Environment) -> Mixtures:
    """The mixtures, (states, components, FEATURES), as they are in this environment."""
    means, variances = clean.means, clean.variances
    new_means, new_variances = np.empty(means.shape, np.float32), np.empty(means.shape, np.float32)
    speech, total = np.empty(TELEPHONE_BANDS, np.float32), np.empty(TELEPHONE_BANDS, np.float32)
    share, median_share = np.empty_like(speech), np.empty_like(speech)
    covariance, noise_covariance = np.empty(_PAIRS, np.float32), np.empty(_PAIRS, np.float32)
    jacobian = np.empty(CEPSTRA * CEPSTRA, np.float32)
    noise, noise_variance = environment.noise_mean.copy(), environment.noise_variance
    _to_linear(noise_variance, noise, noise_covariance)
    for g in np.ndindex(clean.log_weights.shape):
        mean, variance = means[g], variances[g]
        new_mean, new_variance = new_means[g], new_variances[g]
        to_bands(mean, environment.channel, speech)
        for b in range(TELEPHONE_BANDS):
            median_share[b] = f32(1) - noise_slope(speech[b], environment.noise_mean[b])
        _to_linear(variance, speech, covariance)
        for b in range(TELEPHONE_BANDS):
            share[b] = f32(1) - noise_slope(speech[b], noise[b])
        for k in range(_PAIRS):
            a, b_ = share[_ROWS[k]], share[_COLUMNS[k]]
            covariance[k] *= a * b_
            covariance[k] += (f32(1) - a) * (f32(1) - b_) * noise_covariance[k]
        for k in range(_PAIRS):
            covariance[k] = log(max(f32(1) + covariance[k], f32(1e-6)))
        for b in range(TELEPHONE_BANDS):
            total[b] = combine(speech[b], noise[b]) - covariance[b] / f32(2)
        to_cepstra(total, new_mean)
        for c in range(CEPSTRA):
            spread = f32(0)
            for k in range(_PAIRS):
                spread += _GATHER[c, k] * covariance[k]
            # The approximation need not give a positive definite matrix.
            new_variance[c] = max(spread, f32(0.5) * min(variance[c], noise_variance[c]))
        speech_jacobian(median_share, jacobian)
        for first in range(CEPSTRA, FEATURES, CEPSTRA):
            propagate(jacobian, first, mean, variance, noise_variance, new_mean, new_variance)
    return Mixtures(clean.log_weights, new_means, new_variances)
