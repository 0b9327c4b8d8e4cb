import numpy as np

from overdin import Model
from overdin.compensate.state_shifts import state_means
from overdin.training.compensation import measure_shifts, shifts_by_level

HMMS = Model.load().hmms
PAIR = np.array([40, 400], np.int32)
STATES = np.tile(PAIR, 4000)


def frames(shifts):
    jitter = np.random.default_rng(0).normal(0, 0.5, (len(STATES), 13))
    return (state_means(HMMS.mixtures)[STATES] + shifts[:, None] + jitter).astype("f")


def test_states_get_their_own_shifts_or_their_word_s():
    cepstra = frames(np.where(np.equal(STATES, PAIR[0]), 3, -1))
    by_state = measure_shifts(HMMS, cepstra, STATES)
    shared = measure_shifts(HMMS, cepstra, STATES, words=np.arange(len(STATES)) // 20)
    np.testing.assert_allclose(by_state[PAIR], np.full((2, 13), [[3], [-1]]), atol=0.05)
    np.testing.assert_allclose(shared[PAIR], 1, atol=0.05)
    assert not by_state[0].any()


def test_shifts_are_interpolated_between_noise_levels_and_held_beyond():
    snrs = np.repeat(np.array([0, 10], "f"), len(STATES) // 2)
    table = shifts_by_level(HMMS, frames(6 - 0.4 * snrs), STATES, snrs)
    for snr, shift in ((-15, 6), (0, 6), (2.5, 5), (10, 2)):
        np.testing.assert_allclose(table.at(snr, PAIR), shift, atol=0.06)
