"""Three Gaussian classes in two dimensions. A third dimension sets the site apart."""

import numpy as np

from overdin.acoustic.mixtures import posteriors
from overdin.acoustic.state_network import ActivationStatistics
from overdin.training.adaptation.last_layers import TrainingSet, fit_layer

CENTRES = np.array([[-1, 0, 0], [1, 0, 0], [0, 4, 0]], "f")
START = np.column_stack((CENTRES, -(CENTRES**2).sum(axis=1) / 2))


def fitted(site_offset, statistics):
    """The site holds one class nine times as often as another, and one never."""
    rng = np.random.default_rng(0)
    labels = rng.choice(2, 20_000, p=[0.9, 0.1]).astype(np.int32)
    site = TrainingSet.labelled(
        rng.normal(CENTRES[labels] + site_offset).astype("f"), labels[:, None], 3
    )
    return fit_layer(START, site, np.log(np.full(3, 1 / 3, "f")), np.ones(3, bool), statistics)


def test_it_learns_how_states_sound_but_not_how_common_they_are():
    layer = fitted([1, 0, 0], None)
    midway, third = posteriors(np.array([[1, 0, 0, 1], [1, 4, 0, 1]], "f") @ layer.T)
    np.testing.assert_allclose(midway[:2], 0.5, atol=0.05)
    assert third[2] > 0.9


def test_with_a_rehearsal_it_learns_the_site_and_keeps_general_speech():
    rng = np.random.default_rng(1)
    general = rng.normal(CENTRES[rng.integers(3, size=5000)]).astype("f")
    statistics = ActivationStatistics.of(general, general @ CENTRES.T + START[:, -1])
    midways = np.array([[1, 0, 6, 1], [0, 0, 0, 1]], "f")
    held, free = (posteriors(midways @ fitted([1, 0, 6], given).T) for given in (statistics, None))
    np.testing.assert_allclose(held[:, :2], 0.5, atol=0.07)
    assert abs(held[1, 0] - 0.5) < abs(free[1, 0] - 0.5)


def test_posteriors_that_the_layer_already_gives_teach_it_nothing():
    activations = np.random.default_rng(0).normal(CENTRES[[0] * 90 + [1] * 10]).astype("f")
    site = TrainingSet(activations, posteriors(activations @ START[:, :-1].T + START[:, -1]))
    np.testing.assert_allclose(
        fit_layer(START, site, None, np.ones(3, bool), None), START, atol=1e-3
    )


def test_a_rehearsal_draws_what_it_was_shown():
    rng = np.random.default_rng(0)
    shown = rng.normal(3 * CENTRES[rng.integers(2, size=20_000)], [1, 2, 0.5]).astype("f")
    drawn = ActivationStatistics.of(shown, shown @ CENTRES.T - [0, 0, 99]).draw(20_000, rng)
    np.testing.assert_allclose(np.cov(drawn.T), np.cov(shown.T), atol=0.2)
