import numpy as np
import pytest

from overdin.search.voices import find_interruption
from overdin.units import DB_PER_NAT


def found(*runs):
    """Each run is its frames, and its level in dB or None for a pause."""
    levels = np.concatenate([np.full(frames, level, float) for frames, level in runs])
    return find_interruption(np.nan_to_num(levels) / DB_PER_NAT, np.isnan(levels).astype("f"))


def test_louder_words_are_found_with_the_gap_between_them():
    assert found((200, 0), (30, 12), (20, None), (30, 9), (100, 1)) == range(200, 280)


@pytest.mark.parametrize(
    "runs",
    [
        [(200, 0), (30, 4), (100, 0)],
        [(200, None), (30, 12), (100, None)],
        [(20, 0), (200, 12)],
        [(30, 12), (200, 0)],
        [(300, None)],
    ],
    ids=["a stressed word", "a word alone", "a soft beginning", "a loud one", "silence"],
)
def test_one_speaker_is_no_interruption(runs):
    assert not found(*runs)
