import numpy as np
import pytest

from tests.support.requirements import require_module

losses = require_module("overdin.training.neural.losses")

LABELS = np.repeat([[0, 1, 2, 3, 0, 2], [3, 3, 0, 1, 1, 2]], 5, axis=1).astype(np.int32)


def test_the_gradient_matches_finite_differences():
    bigram, labels = losses.count_bigram(LABELS, 4), np.ascontiguousarray(LABELS.T)
    scores = np.random.default_rng(0).normal(0, 0.5, (10, 4, 2)).astype("f")
    _, gradient = losses.mmi(np.exp(scores), labels, bigram)
    for place in list(np.ndindex(scores.shape))[::7]:
        nudge = np.zeros_like(scores)
        nudge[place] = 0.01
        up, down = (
            losses.mmi(np.exp(scores + sign * nudge), labels, bigram)[0] for sign in (1, -1)
        )
        assert gradient[place] == pytest.approx((up - down) / 0.02, abs=5e-3)
