from typing import NamedTuple

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin.search.scores import RowBuffer


class Rows(NamedTuple):
    numbers: np.ndarray


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    cuts=st.lists(st.integers(0, 30)), bounds=st.lists(st.integers(0, 29), min_size=3, max_size=3)
)
def test_rows_come_back_however_they_were_cut(cuts, bounds):
    history, (forgotten, start, last) = RowBuffer(), sorted(bounds)
    for piece in np.split(np.arange(30), sorted(cuts)):
        history.append(Rows(piece))
    history.forget_before(forgotten)
    assert history.start <= forgotten
    assert history.rows(start, last + 1).numbers.tolist() == list(range(start, last + 1))
