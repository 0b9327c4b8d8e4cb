import numpy as np

from overdin.acoustic.encoder_runtime import spread_over_frames
from overdin.acoustic.scores import against_silence, phone_posteriors, scaled_likelihoods

LOGITS, PRIORS = 3 * np.random.default_rng(0).standard_normal((2, 5, 9), "f")


def test_likelihoods_are_scaled_for_each_frame_of_a_row():
    found = scaled_likelihoods(LOGITS, PRIORS[0], np.float32(0.5), 3)
    np.testing.assert_allclose(found, 0.5 * (LOGITS - PRIORS[0]).repeat(3, axis=0), atol=1e-5)


def test_scores_are_against_silence_and_a_muted_frame_has_no_speech():
    scores, silence, audible = LOGITS.copy(), np.zeros(5, "f"), np.array([1, 1, 1, 1, 0], "f")
    best = against_silence(scores, 2.0, silence, audible)
    np.testing.assert_allclose(scores[:4, 1:], (LOGITS[:, 1:] - LOGITS[:, :1] - 2)[:4], atol=1e-5)
    assert not scores[:, 0].any() and (best == scores.max(axis=1)).all()
    assert (scores[4, 1:] < 0).all() and silence.tolist() == [0, 0, 0, 0, 1]


def test_a_phone_has_the_posteriors_of_its_states():
    odds = np.exp(LOGITS)
    expected = np.add.reduceat(odds, [0, 1, 5], axis=1) / odds.sum(axis=1, keepdims=True)
    phones, silence = phone_posteriors(LOGITS, np.array([0, 1, 1, 1, 1, 2, 2, 2, 2], "i4"), 1)
    np.testing.assert_allclose(np.exp(phones), expected, atol=1e-4)
    np.testing.assert_allclose(silence, expected[:, 0], atol=1e-4)


def test_each_frame_leans_toward_the_row_beside_it():
    rows = np.array([[0], [10], [30]], "f")
    np.testing.assert_allclose(spread_over_frames(rows, 6)[:, 0], [0, 1, 9, 12, 28, 30], atol=1e-5)
    assert len(spread_over_frames(rows, 5)) == 5
