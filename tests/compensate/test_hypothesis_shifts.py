import numpy as np
import pytest

from overdin import Model
from overdin.compensate.hypothesis_shifts import (
    WordHypothesis,
    align_shifted,
    by_iteration,
    by_state,
    by_word,
)
from overdin.compensate.state_shifts import StateShifts, state_means

HMMS = Model.load().hmms
STATES = np.array([40, 200, 400], np.int32)


@pytest.fixture
def shifted_word():
    """A word of 30 frames a state, the table that holds its true shifts, and those shifts."""
    shifts = np.random.default_rng(0).normal(0, 1, (1, len(HMMS.stay), 13)).astype("f")
    states, mixtures = np.repeat(STATES, 30), HMMS.mixtures
    features = (np.exp(mixtures.log_weights)[..., None] * mixtures.means).sum(axis=1)[states]
    features[:, :13] = state_means(mixtures)[states] + shifts[0, states]
    even = HMMS._replace(stay=np.full_like(HMMS.stay, 0.7))
    table = StateShifts(np.zeros(1, "f"), shifts)
    return WordHypothesis(features, 10.0, STATES, even), table, shifts[0, states]


def test_state_shifts_are_the_true_ones_and_fit_better_than_their_mean(shifted_word):
    word, table, truth = shifted_word
    np.testing.assert_allclose(by_state(word, table), truth)
    np.testing.assert_allclose(by_word(word, table)[7], truth.mean(axis=0), atol=1e-5)
    assert align_shifted(word, truth)[0] > align_shifted(word, by_word(word, table))[0]


def test_iteration_finds_most_of_the_shifts_without_the_table(shifted_word):
    word, table, truth = shifted_word
    found = by_iteration(word, table._replace(shifts=0 * table.shifts))
    assert np.abs(found - truth).mean() < 0.3 * np.abs(truth).mean()
