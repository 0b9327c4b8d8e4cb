import numpy as np

from overdin.confidence.features import phone_fit


def test_each_phone_is_scored_where_it_was_said():
    log_posteriors = np.full((14, 5), -9, "f")
    log_posteriors[:4, 1], log_posteriors[4:7, 2], log_posteriors[7:, 3] = -1, -2, -0.5
    log_posteriors[4:7, 4] = -0.25
    fit = phone_fit(log_posteriors, np.array([1, 2, 3], np.int32))
    np.testing.assert_allclose(fit, [[-1, -2, -0.5], [-1, -0.25, -0.5], [4, 3, 7]])
