"""PMC and VTS against sampling, and the Jacobian against finite differences."""

import numpy as np
import pytest
from scipy import stats

from overdin.acoustic.mixtures import Mixtures
from overdin.compensate.mismatch import speech_jacobian
from overdin.compensate.mixture_scorer import CleanScorer, MixtureScorer
from overdin.compensate.noise_model import (
    Environment,
    Observations,
    TrackedEnvironment,
    shift_channel,
)
from overdin.compensate.pmc import compensate_pmc
from overdin.compensate.vts import compensate_vts
from overdin.features.cepstra import DCT

RNG = np.random.default_rng(0)
MEAN = np.concatenate([RNG.normal(0, 2, 13), RNG.normal(0, 0.4, 26)]).astype("f")
VARIANCE = RNG.uniform(0.1, 0.4, 39).astype("f")
CLEAN = Mixtures(np.zeros((1, 1), "f"), MEAN[None, None], VARIANCE[None, None])
CHANNEL = np.linspace(1, -1, 24, dtype="f")


def environment(noise_level):
    return Environment(CHANNEL, np.full(24, noise_level, "f"), np.full(39, 0.15, "f"))


def mixed(speech, noise, noise_mean):
    return np.logaddexp(speech @ DCT + CHANNEL, noise @ DCT + noise_mean) @ DCT.T


def sample(world, count=40_000):
    """Features of noisy speech. Derivatives are those of the mixture along a short path."""
    rng = np.random.default_rng(1)
    speech = rng.normal(MEAN, np.sqrt(VARIANCE), (count, 39)).reshape(count, 3, 13)
    noise = rng.normal(0, np.sqrt(world.noise_variance), (count, 39)).reshape(count, 3, 13)
    static = mixed(speech[:, 0], noise[:, 0], world.noise_mean)
    moved = [
        mixed(
            speech[:, 0] + 1e-3 * speech[:, k], noise[:, 0] + 1e-3 * noise[:, k], world.noise_mean
        )
        for k in (1, 2)
    ]
    return np.hstack([static, *((later - static) / 1e-3 for later in moved)])


@pytest.mark.parametrize("noise_level", [-12, -1, 1, 12])
@pytest.mark.parametrize(("compensate", "error"), [(compensate_pmc, 0.03), (compensate_vts, 0.2)])
def test_moments_match_monte_carlo(compensate, error, noise_level):
    world = environment(noise_level)
    noisy, samples = compensate(CLEAN, world), sample(world)
    np.testing.assert_allclose(noisy.means[0, 0], samples.mean(axis=0), atol=error)
    np.testing.assert_allclose(noisy.variances[0, 0], samples.var(axis=0), rtol=0.15)


def test_the_jacobian_matches_finite_differences():
    static, silent = MEAN[:13].astype("d"), np.zeros(13)
    steps = 1e-4 * np.eye(13)
    expected = (mixed(static + steps, silent, 0) - mixed(static - steps, silent, 0)).T / 2e-4
    jacobian = np.empty(13 * 13, "f")
    speech_jacobian((1 / (1 + np.exp(-(static @ DCT + CHANNEL)))).astype("f"), jacobian)
    np.testing.assert_allclose(jacobian.reshape(13, 13), expected, atol=1e-4)


def test_only_wanted_states_are_compensated_and_only_when_the_environment_moves():
    means = RNG.standard_normal((5, 1, 39), "f")
    clean, batches = Mixtures(np.zeros((5, 1), "f"), means, np.ones_like(means)), []

    def compensate(mixtures, world):
        batches.append(len(mixtures.means))
        return shift_channel(mixtures, world)

    channel = np.repeat(np.array([0, 0.01, 0.01, 2], "f"), 3 * 32).reshape(12, 32)
    seen = Observations(RNG.standard_normal((12, 39), "f"), 0 * channel, channel, np.zeros(12, "f"))
    scorer = MixtureScorer(clean, compensate, TrackedEnvironment(), 1.0)
    scores = scorer.score(seen, np.array([1, 3], "i"))

    assert batches == [2, 2]
    shifted = means[3, 0] + np.pad(DCT @ np.full(24, 2), (0, 26))
    assert scores[-1, 1] == pytest.approx(stats.norm(shifted).logpdf(seen.features[-1]).sum(), 1e-4)

    last_step = Observations(*(part[9:] for part in seen))
    scorer.score(last_step, np.array([1, 3], "i"))
    wider = scorer.score(last_step, np.array([0, 1, 3], "i"))
    assert batches == [2, 2, 3]
    np.testing.assert_allclose(wider[:, 1:], scores[9:])


def test_clean_states_score_their_best_component_with_the_channel_removed():
    weights = np.log(RNG.dirichlet([1, 1, 1], 4)).astype("f")
    clean = Mixtures(weights, RNG.standard_normal((4, 3, 39), "f"), RNG.random((4, 3, 39), "f") + 1)
    channel = RNG.standard_normal((6, 32), "f")
    seen = Observations(RNG.standard_normal((6, 39), "f"), 0 * channel, channel, np.zeros(6, "f"))
    wanted = np.array([0, 2, 3], "i")

    level = seen.features - np.pad(channel[:, :24] @ DCT.T, ((0, 0), (0, 26)))
    densities = stats.norm(clean.means, clean.variances**0.5).logpdf(level[:, None, None])
    expected = (densities.sum(axis=3) + weights).max(axis=2)[:, wanted]
    np.testing.assert_allclose(CleanScorer(clean).score(seen, wanted), expected, rtol=1e-4)
