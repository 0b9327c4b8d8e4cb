import numpy as np
import pytest

from overdin.audio.checks import PaceCheck


def warnings_of(gaps):
    """For messages of 100 ms of audio that arrive `gaps` seconds apart."""
    check = PaceCheck(16_000, clock=iter(np.cumsum(gaps)).__next__)
    return [warning for count in range(len(gaps)) for warning in check.check(0.1 * (count + 1))]


def jittered(pace):
    arrivals = np.arange(600) * 0.1 / pace + np.random.default_rng(0).uniform(0, 0.03, 600)
    return np.diff(np.maximum.accumulate(arrivals))


@pytest.mark.parametrize(("pace", "likely"), [(2, 32_000), (0.5, 8_000), (3, 48_000)])
def test_a_steady_wrong_pace_names_the_likely_rate_once(pace, likely):
    (warning,) = warnings_of(jittered(pace))
    assert warning.code == "wrong_rate"
    assert f"{likely} Hz rather than 16000 Hz" in warning.message
    assert warning.time / pace < 6


@pytest.mark.parametrize(
    "gaps",
    [
        jittered(1),
        np.full(10_000, 0.002),
        [0.1] * 50 + [6] + [0.001] * 60 + [0.1] * 100,
        ([0.1] * 20 + [2]) * 10,
    ],
    ids=["live", "upload", "stall and catch up", "push to talk"],
)
def test_ordinary_timing_gives_no_warning(gaps):
    assert warnings_of(gaps) == []
