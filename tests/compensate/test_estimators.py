import numpy as np
import pytest

from overdin import Model
from overdin.acoustic.hmm import SILENCE_STATE
from overdin.acoustic.mixtures import Mixtures
from overdin.compensate.mismatch import InMagnitudes
from overdin.compensate.noise_model import (
    STEADY_VARIANCE,
    Environment,
    Observations,
    PauseEnvironment,
)
from overdin.compensate.pmc import compensate_pmc
from overdin.compensate.vts import Source, SourceEstimator, compensate_vts
from overdin.features.cepstra import DCT

RNG = np.random.default_rng


def add_magnitudes(*bands):
    return 2 * np.log(sum(np.exp(part / 2) for part in bands))


def observe(cepstra, tracked, quiet):
    """With derivatives at rest and a front end that sees no channel."""
    features = np.pad(cepstra, ((0, 0), (0, 26))).astype("f")
    rows = np.zeros((len(features), 32), "f")
    noise = rows + np.asarray(tracked, "f")
    return Observations(features, noise, rows, np.broadcast_to(quiet, len(rows)).astype("f"))


@pytest.mark.parametrize("compensate", [compensate_pmc, compensate_vts])
def test_adding_in_magnitudes_agrees_with_monte_carlo(compensate):
    mean, size = RNG(0).normal(0, 1.5, (1, 1, 39)).astype("f"), (40_000, 13)
    channel_variance = 0.6 if compensate is compensate_vts else 0
    parts = np.full(24, 0.5), np.zeros(24), np.full(39, 0.3), np.full(39, channel_variance)
    clean = Mixtures(np.zeros((1, 1), "f"), mean, np.full_like(mean, 0.5))
    noisy = InMagnitudes(compensate)(clean, Environment(*(part.astype("f") for part in parts)))
    speech = RNG(1).normal(mean[0, 0, :13], (0.5 + channel_variance) ** 0.5, size) @ DCT + 0.5
    truth = add_magnitudes(speech, RNG(2).normal(0, 0.3**0.5, size) @ DCT) @ DCT.T
    np.testing.assert_allclose(noisy.means[0, 0, :13], truth.mean(axis=0), atol=0.25)
    np.testing.assert_allclose(noisy.variances[0, 0, :13], truth.var(axis=0), rtol=0.08)


def test_the_pause_model_learns_from_pauses_alone():
    quiet = np.arange(900) % 300 < 200
    cepstra = RNG(0).normal(2, 1, (900, 13)) + 30 * ~quiet[:, None]
    found = PauseEnvironment().estimate(observe(cepstra, -9, quiet))
    assert np.abs(found.noise_mean[-1] @ DCT.T - 2).mean() < 0.25
    assert found.noise_variance[-1, :13].mean() == pytest.approx(1, rel=0.2)


def test_em_finds_the_mean_and_variance_of_a_noise_that_the_tracker_misjudges():
    truth = np.linspace(3, 4.5, 24) @ DCT.T
    cepstra = RNG(0).normal(truth, 1, (1500, 13))
    found = SourceEstimator(Model.load().hmms.mixtures).estimate(observe(cepstra, 3, 1))
    assert np.abs(found.noise_mean[-100:].mean(axis=0) - truth @ DCT).max() < 0.25
    assert STEADY_VARIANCE[1:13].mean() < 0.4
    assert found.noise_variance[-100:, 1:13].mean() == pytest.approx(1, rel=0.15)


def test_em_finds_the_channel():
    heaviest = Mixtures(*(part[:, :1] for part in Model.load().hmms.mixtures))
    voice = Mixtures(*(part[[SILENCE_STATE, 100]] for part in heaviest))
    voice = voice._replace(variances=np.full_like(voice.variances, 0.3))
    channel = np.linspace(-0.5, 1, 24) @ DCT.T
    seen = observe(RNG(0).normal(voice.means[1, 0, :13] + channel, 0.55, (3000, 13)), -25, 0)
    seen.features[:, 13:] = voice.means[1, 0, 13:]
    found = SourceEstimator(voice, channel_frames=30).estimate(seen)
    assert np.abs(found.channel[-1] - channel @ DCT).max() < 0.25


def test_two_sources_explain_a_hum_under_a_changing_noise_better_than_one():
    changing = np.where(np.arange(2400) % 120 < 60, 0.0, 5.0)[:, None]
    truth = add_magnitudes(changing, np.linspace(3, -3, 24))
    seen = observe(RNG(0).normal(truth @ DCT.T, 0.5), changing, 1)

    def error(*sources):
        found = SourceEstimator(Model.load().hmms.mixtures, sources).estimate(seen)
        return np.abs(found.noise_mean - truth[1::3])[-200:].mean()

    follower = Source(0, True, 200)
    assert error(follower, Source(0, False, 50)) < 0.5 * error(follower)
