import itertools

import numpy as np
import pytest

from overdin.acoustic.hmm import word_states
from overdin.acoustic.shared_states import SHARED_STATES, SHARED_TYING
from overdin.confidence.competing_words import best_words, grow_tree
from overdin.search.viterbi import Costs

WORDS, WEIGHTS = [(1,), (1, 2), (2,), (3, 1)], [-1.0, -0.5, -2.0, -1.5]
TREE = grow_tree(WORDS, WEIGHTS, SHARED_TYING)
STAY, LEAVE = np.full((2, SHARED_STATES), [[-0.2], [-0.4]], np.float32)
COSTS = Costs(STAY, LEAVE, np.ones((SHARED_STATES, 2), np.int32), np.float32(0), np.float32(0))


def exactly(words, scores):
    """Viterbi over the states of these words in a row, with free pauses around each."""
    pause = np.zeros(len(scores) + 1)
    for word in words:
        ended = np.append(-np.inf, np.full(len(scores), -np.inf))
        entering = pause
        for state in word_states(SHARED_TYING, WORDS[word]):
            held, ended = -np.inf, ended.copy()
            for t, row in enumerate(scores):
                held = max(held + STAY[state], entering[t]) + row[state]
                ended[t + 1] = held + LEAVE[state]
            entering = ended
        pause = np.maximum.accumulate(entering + WEIGHTS[word])
    return pause[-1]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("repeats", "banned"), [(True, []), (True, [1]), (False, [])])
def test_the_best_words_are_those_of_brute_force(seed, repeats, banned):
    scores = np.random.default_rng(seed).normal(0.6, 1, (13, SHARED_STATES)).astype("f")
    allowed = [word for word in range(len(WORDS)) if word not in banned]
    lengths = range(5) if repeats else [1]
    runs = [run for length in lengths for run in itertools.product(allowed, repeat=length)]
    total, entries = best_words(TREE, COSTS, scores, TREE.tips[[k + 1 for k in banned]], repeats)
    assert total == pytest.approx(max(exactly(run, scores) for run in runs), abs=1e-3)
    assert total == pytest.approx(exactly(entries[::-1] - 1, scores), abs=1e-3)


def test_a_word_does_not_fit_in_fewer_frames_than_it_has_states():
    scores = np.ones((2, SHARED_STATES), "f")
    assert best_words(TREE, COSTS, scores, np.empty(0, np.int32), False)[0] == -np.inf
