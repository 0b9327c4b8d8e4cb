"""Each trainer on data whose truth is known."""

import numpy as np

from overdin.languages.phones import PHONES
from overdin.training.calibration.outcomes import words_right
from overdin.training.gaussian.train_hmms import fit_mixture
from overdin.training.gaussian.tying import grow_tying, monophone_tying
from overdin.training.labels import NO_WORD, TranscriptGraph

AA, IY, M, N, NG, S, T = (PHONES.index(name) for name in ["AA", "IY", "M", "N", "NG", "S", "T"])


def test_a_mixture_is_recovered():
    rng = np.random.default_rng(0)
    frames = np.concatenate([rng.normal(-4, 1, (3000, 3)), rng.normal(3, 2, (1000, 3))])
    mixture = fit_mixture(frames.astype("f"), 2, np.full(3, 0.01, "f"), rounds=20)
    order = np.argsort(mixture.means[:, 0])
    np.testing.assert_allclose(np.exp(mixture.log_weights[order]), [0.75, 0.25], atol=0.02)
    np.testing.assert_allclose(mixture.means[order], [[-4] * 3, [3] * 3], atol=0.2)
    np.testing.assert_allclose(mixture.variances[order], [[1] * 3, [4] * 3], rtol=0.15)


def test_alignment_finds_the_pronunciation_and_the_pauses_that_were_there():
    tying = monophone_tying()
    graph = TranscriptGraph([[(AA,), (IY,)], [(M,)], [(S,)]])
    spoken = [0, *tying[0, IY, 0], *tying[0, M, 0], 0, *tying[0, S, 0]]
    truth = np.repeat(spoken, 2)
    scores = np.where(truth[:, None] == np.arange(tying.max() + 1), 0, -9).astype("f")
    nodes = graph.states(tying)
    stay = np.full(len(nodes), 0.5, "f")

    alignment = graph.best_path(scores, nodes, stay)
    np.testing.assert_array_equal(alignment.states(tying), truth)
    assert alignment.words[::2].tolist() == [NO_WORD, 0, 0, 0, 1, 1, 1, NO_WORD, 2, 2, 2]
    assert graph.best_path(scores[:8], nodes, stay) is None


def test_tying_splits_where_context_matters_and_covers_unseen_contexts():
    left = np.repeat([M, N, S, T], 500)
    contexts = np.stack(np.broadcast_arrays(left, AA, S, 0), axis=1).astype(np.int8)
    nasal = np.isin(left, [M, N])[:, None]
    features = (np.random.default_rng(0).standard_normal((2000, 2)) + 3 * nasal).astype("f")
    tying = grow_tying(contexts, features, monophone_tying().max() + 2)
    m, n, ng, s, t = tying[[M, N, NG, S, T], AA, S, 0]
    assert m == n == ng != s == t


def test_words_are_marked_right_by_alignment():
    assert words_right("a b c d", "a x c d e").tolist() == [True, False, True, True, False]
    assert words_right("", "a").tolist() == [False]
