from itertools import combinations

import numpy as np
import pytest

from overdin.acoustic.alignment import align_chain


@pytest.mark.parametrize(("frames", "columns"), [(9, [2, 0, 3, 2]), (3, [0, 1, 2]), (5, [1])])
def test_the_chain_is_the_best_of_all_segmentations(frames, columns):
    scores = np.random.default_rng(frames).normal(size=(frames, 4)).astype("f")
    columns = np.array(columns, np.int32)
    cuts = combinations(range(1, frames), len(columns) - 1)
    paths = [np.searchsorted(cut, range(frames), "right") for cut in cuts]
    totals = [scores[range(frames), columns[path]].sum() for path in paths]
    total, path = align_chain(scores, columns)
    assert total == pytest.approx(max(totals), abs=1e-5)
    assert path.tolist() == paths[np.argmax(totals)].tolist()


def test_too_few_frames_have_no_path():
    assert align_chain(np.zeros((2, 3), "f"), np.arange(3, dtype=np.int32))[0] == -np.inf
