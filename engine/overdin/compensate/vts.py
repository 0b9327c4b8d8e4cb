"""First-order vector Taylor series compensation (Moreno 1996; Li et al. 2007).

    mean_y = C ln(exp(C' mean_x + h) + exp(n))
    var_y = A (var_x + var_h) A' + (I - A) var_n (I - A)'

with A = dy/dx at the means. Derivatives pass through the same A. The expansion is poor for broad
Gaussians near the noise level, whose mean it sets too low.
"""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.acoustic.mixtures import Mixtures, posteriors
from overdin.compensate.mismatch import EXPONENT, propagate, speech_jacobian
from overdin.compensate.noise_model import (
    STEADY_VARIANCE,
    Environment,
    Observations,
    stack_steps,
    steps_of,
)
from overdin.features.cepstra import CEPSTRA, DCT, FEATURES, to_bands, to_cepstra
from overdin.features.scale import SILENT, TELEPHONE_BANDS
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.noise.environment import combine, noise_slope
from overdin.units import Floats, Ints

_DCT_PRODUCTS = (DCT[:, None] * DCT[None]).reshape(-1, TELEPHONE_BANDS).T.copy()
_CODEWORDS = 32
_MAX_ERROR_SIGMAS = 4.0
"""In standard deviations: a knock must not become the model of the noise."""


def compensate_vts(clean: Mixtures, environment: Environment) -> Mixtures:
    """The mixtures, (states, components, FEATURES), as they are in this environment."""
    means, variances = np.empty_like(clean.means), np.empty_like(clean.variances)
    # The channel adds to the speech, so the two have one Jacobian.
    spread = clean.variances + environment.channel_variance
    rows = (part.reshape(-1, FEATURES) for part in (clean.means, spread, means, variances))
    _expand(environment, *rows)
    return Mixtures(clean.log_weights, means, variances)


@kernel
def _expand(
    environment: Environment,
    means: Floats,
    variances: Floats,
    new_means: Floats,
    new_variances: Floats,
) -> None:
    """The expansion of each Gaussian, (Gaussians, FEATURES), into the last two arrays."""
    bands, share = np.empty(TELEPHONE_BANDS, np.float32), np.empty(TELEPHONE_BANDS, np.float32)
    jacobian = np.empty(CEPSTRA * CEPSTRA, np.float32)
    noise, noise_variance = environment.noise_mean, environment.noise_variance
    for g in range(len(means)):
        to_bands(means[g], environment.channel, bands)
        for b in range(TELEPHONE_BANDS):
            share[b] = f32(1) - noise_slope(bands[b], noise[b])
            bands[b] = combine(bands[b], noise[b])
        speech_jacobian(share, jacobian)
        for first in range(0, FEATURES, CEPSTRA):
            propagate(
                jacobian,
                first,
                means[g],
                variances[g],
                noise_variance,
                new_means[g],
                new_variances[g],
            )
        to_cepstra(bands, new_means[g])


class Source(NamedTuple):
    """An additive noise."""

    level: float
    """Where its mean starts, against the log of the tracked noise."""
    follows_tracker: bool
    """If so, EM estimates its difference from the tracked noise; if not, its spectrum."""
    frames: float
    """How long EM remembers."""


CHANGING_AND_STEADY = (Source(-0.6, True, 20), Source(-6, False, 300))
_CHANNEL_VARIANCE = np.pad(0.3 / (1 + np.arange(CEPSTRA)) ** 1.5, (0, FEATURES - CEPSTRA))


class SourceEstimator:
    """Independent Gaussian sources of distortion, re-estimated by EM from the audio being
    recognized.

        y = ln(exp(x + h) + exp(n_1) + ... + exp(n_K))

    The model is linearized at each Gaussian m of a clean codebook. For any source u, with J =
    dy/du:

        E[u | y, m] = mean_u + var_u J' (y - mean_m) / var_m
        Var[u | y, m] = var_u - var_u^2 J'^2 / var_m

    Each step moves every source's mean and variance a little toward these moments, weighted by the
    posteriors of m. Sources differ only in how they move, so their sum is better known than its
    parts.
    """

    def __init__(
        self,
        states: Mixtures,
        sources: tuple[Source, ...] = CHANGING_AND_STEADY,
        channel_frames: float = 1000,
    ) -> None:
        means, variances, self._is_pause = _codebook(states)
        self._speech = means[:, :CEPSTRA] @ DCT
        self._speech_means = means.reshape(-1, 3, CEPSTRA)
        self._speech_variances = variances.reshape(-1, 3, CEPSTRA)
        self._log_shares = -np.log(np.bincount(self._is_pause))[self._is_pause].astype(np.float32)
        self._sources = sources
        # Row 0 of each array is the channel, as a correction to the front end's.
        self._rates = 1 / np.array([channel_frames, *(s.frames for s in sources)], np.float32)
        variances = np.array([_CHANNEL_VARIANCE, *[STEADY_VARIANCE] * len(sources)], np.float32)
        self._variances = variances.reshape(-1, 3, CEPSTRA)
        self._least_variances = 0.3 * self._variances
        self._offsets = np.zeros((1 + len(sources), TELEPHONE_BANDS), np.float32)
        self._offsets[1:] = [[source.level] for source in sources]
        self._lowest_noise = np.full(TELEPHONE_BANDS, np.inf, np.float32)

    def estimate(self, observations: Observations) -> Environment:
        return stack_steps(map(self._step, steps_of(observations)))

    def _step(self, observations: Observations) -> Environment:
        tracked = observations.noise[1, :TELEPHONE_BANDS]
        is_audible = observations.noise.max(axis=1).min() > SILENT
        if is_audible:
            self._lowest_noise = np.minimum(self._lowest_noise, tracked)
        # A steady source can be no louder than the quietest moment, so it is measured from that.
        steady = np.minimum(self._lowest_noise, tracked)
        noises = [tracked if source.follows_tracker else steady for source in self._sources]
        origins = np.stack([observations.channel[1, :TELEPHONE_BANDS], *noises])
        if is_audible:
            self._reestimate(origins + self._offsets, observations)

        # To first order, the noises act on any Gaussian as their sum does.
        means = origins + self._offsets
        noise, jacobians = _sum_of_sources(means[1:])
        variance = (self._variances[1:] @ jacobians**2).sum(axis=0)
        return Environment(means[0], noise, variance.ravel(), self._variances[0].flatten())

    def _reestimate(self, means: Floats, observations: Observations) -> None:
        """Axes: source, codeword, order of derivative, cepstrum."""
        parts = np.repeat(means[:, None], len(self._speech), axis=1)
        parts[0] += self._speech
        bands, jacobians = _sum_of_sources(parts)
        squares = jacobians**2
        predicted = self._speech_means @ jacobians[0]
        predicted[:, 0] = bands @ DCT.T
        spread = self._speech_variances @ squares[0]
        spread += (self._variances[:, None] @ squares).sum(axis=0)

        errors = (observations.features.reshape(-1, 1, 3, CEPSTRA) - predicted) / np.sqrt(spread)
        pause = np.clip(observations.noise_only, 0.02, 0.98)[:, None]
        priors = np.log(np.where(self._is_pause, pause, 1 - pause)) + self._log_shares
        shares = posteriors(priors - (errors**2 + np.log(spread)).sum(axis=(2, 3)) / 2)

        errors = np.clip(errors, -_MAX_ERROR_SIGMAS, _MAX_ERROR_SIGMAS) / np.sqrt(spread)
        slopes = errors[:, None] @ jacobians
        moves = np.einsum("tm,tsmc->sc", shares, slopes[..., 0, :]) * self._variances[:, 0]
        growth = np.einsum("tm,tsmoc->soc", shares, slopes**2 - (1 / spread) @ squares)
        self._offsets += self._rates[:, None] * moves @ DCT
        self._variances += self._rates[:, None, None] * growth * self._variances**2
        self._variances = np.clip(
            self._variances, self._least_variances, 100 * self._least_variances
        )


def _sum_of_sources(parts: Floats) -> tuple[Floats, Floats]:
    """The sum of log spectra over the first axis, and its symmetric Jacobian in each's cepstra."""
    loudest = parts.max(axis=0)
    magnitudes = np.exp(EXPONENT * (parts - loudest))
    total = magnitudes.sum(axis=0)
    jacobians = (magnitudes / total @ _DCT_PRODUCTS).reshape(*parts.shape[:-1], CEPSTRA, CEPSTRA)
    return loudest + np.log(total) / EXPONENT, jacobians


def _codebook(states: Mixtures) -> tuple[Floats, Floats, Ints]:
    """Every Gaussian of non-speech, and the heaviest of some evenly spaced states."""
    count, components = states.log_weights.shape
    speech = np.linspace(SILENCE_STATE + 1, count - 1, _CODEWORDS).astype(int)
    rows = np.append(np.full(components, SILENCE_STATE), speech)
    columns = np.append(np.arange(components), states.log_weights[speech].argmax(axis=1))
    is_pause = (rows == SILENCE_STATE).astype(np.int32)
    return states.means[rows, columns], states.variances[rows, columns], is_pause
