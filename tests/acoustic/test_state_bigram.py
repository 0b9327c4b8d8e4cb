import itertools

import numpy as np
from scipy.special import logsumexp

from overdin.acoustic.state_bigram import LEAK, StateBigram, bigram_score


def test_the_score_is_the_sum_over_every_sequence():
    rng = np.random.default_rng(0)
    scores, moves = rng.normal(0, 2, (5, 3)).astype("f"), rng.dirichlet([1, 1, 1], 3).astype("f")
    priors, (sources, targets) = np.array([0.5, 0.3, 0.2], "f"), np.indices((3, 3), np.int32)
    bigram = StateBigram(
        priors, moves.diagonal().copy(), sources.ravel(), targets.ravel(), moves.ravel()
    )
    steps = np.log(moves + LEAK * priors)
    paths = [
        np.log(priors[path[0]])
        + steps[path[:-1], path[1:]].sum()
        + scores[range(5), path[1:]].sum()
        for path in map(np.array, itertools.product(range(3), repeat=6))
    ]
    np.testing.assert_allclose(bigram_score(scores, bigram)[-1], logsumexp(paths), atol=1e-3)
