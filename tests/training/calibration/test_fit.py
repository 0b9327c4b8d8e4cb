import numpy as np
import pytest

from overdin.confidence.calibration import Perceptron, logistic
from overdin.training.calibration.fit import Odds, fit_with_odds
from overdin.training.calibration.outcomes import Outcome
from overdin.training.calibration.perceptrons import fit_perceptron, joined


def test_the_perceptron_recovers_known_probabilities():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((6000, 2))
    truth = logistic(2 - 3 * np.abs(x[:, 0]) + x[:, 1])
    inputs, is_wrong = x * [10, 0.1] + 50, rng.random(len(x)) >= truth
    fitted = fit_perceptron(inputs, is_wrong.astype(int), np.ones(len(x)), faults=1)
    assert np.abs(fitted.probabilities(inputs) - truth).mean() < 0.03


@pytest.mark.parametrize("counts", [(6000, 6000, 6000), (6000, 15_000, 1500)])
def test_confidence_follows_the_odds_of_use_and_not_those_of_the_trials(counts):
    """Each class is a unit Gaussian, so Bayes' rule gives the answer."""
    means, odds = np.array([[0, 0], [2, 0], [0, 2]]), Odds(3, 0.5, 0, 0)
    classes = np.repeat(np.arange(3), counts)
    inputs = means[classes] + np.random.default_rng(0).normal(size=(len(classes), 2))
    likelihoods = np.exp(-((inputs[:, None] - means) ** 2).sum(axis=2) / 2)
    expected = likelihoods[:, 0] / (likelihoods @ [1, *odds[:2]])
    kinds = "list", "list", "near miss"
    outcomes = [Outcome(kinds[k], None, k == 0, np.array([k == 0])) for k in classes]
    fitted = fit_with_odds(inputs, outcomes, odds, lambda _: 1)
    assert np.abs(fitted.probabilities(inputs) - expected).mean() < 0.02


def test_joined_perceptrons_have_the_mean_of_their_odds():
    rng = np.random.default_rng(0)
    pair = [Perceptron(rng.normal(size=(4, 5)), rng.normal(size=(6, 2))) for _ in range(2)]
    inputs = rng.normal(size=(9, 3))
    odds = np.mean([1 / fitted.probabilities(inputs) - 1 for fitted in pair], axis=0)
    np.testing.assert_allclose(joined(*pair).probabilities(inputs), 1 / (1 + odds))
