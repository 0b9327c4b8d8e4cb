import numpy as np

from overdin.acoustic.encoder_runtime import spread_over_frames
from overdin.pipeline.scores import add_first_pass, likelihood_ratios, phone_shares

LOGITS, FIRST = 3 * np.random.default_rng(0).standard_normal((2, 5, 9), "f")


def test_ratios_are_against_silence():
    weighed = 0.5 * (LOGITS - FIRST[0])
    found = likelihood_ratios(LOGITS, FIRST[0], np.float32(0.5))
    np.testing.assert_allclose(found, weighed - weighed[:, :1], atol=1e-5)


def test_the_first_pass_and_the_boost_go_to_all_but_silence():
    scores = LOGITS.copy()
    best = add_first_pass(scores, FIRST, np.float32(0.25), np.float32(2))
    np.testing.assert_allclose(scores[:, 1:], (LOGITS + FIRST / 4 + 2)[:, 1:], atol=1e-5)
    assert not scores[:, 0].any() and (best == scores.max(axis=1)).all()


def test_a_phone_has_the_posteriors_of_its_states():
    firsts, odds = np.array([0, 1, 5]), np.exp(LOGITS)
    expected = np.add.reduceat(odds, firsts, axis=1) / odds.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(phone_shares(LOGITS, firsts), expected, atol=1e-4)


def test_each_frame_leans_toward_the_row_beside_it():
    rows = np.array([[0], [10], [30]], "f")
    np.testing.assert_allclose(spread_over_frames(rows, 6)[:, 0], [0, 1, 9, 12, 28, 30], atol=1e-5)
    assert len(spread_over_frames(rows, 5)) == 5
