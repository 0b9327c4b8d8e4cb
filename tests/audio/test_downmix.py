import numpy as np

from overdin.audio.intake import Downmixer

LEFT, RIGHT = np.random.default_rng(0).normal(0, 0.1, (2, 4_000)).astype(np.float32)


def mix(*channels):
    return Downmixer().mix(np.column_stack(channels))


def test_unrelated_channels_are_averaged():
    np.testing.assert_array_equal(mix(LEFT, RIGHT)[100:], (LEFT + RIGHT)[100:] / 2)


def test_hiss_on_an_unconnected_side_does_not_halve_the_level():
    np.testing.assert_allclose(mix(RIGHT / 1_000, LEFT)[100:], LEFT[100:], atol=1e-3)


def test_a_mirrored_channel_is_inverted():
    np.testing.assert_allclose(mix(LEFT, RIGHT / 10 - LEFT)[100:], LEFT[100:], atol=0.03)


def test_a_side_that_starts_late_is_heard():
    late = np.where(np.arange(4_000) < 2_000, 0, RIGHT)
    np.testing.assert_array_equal(mix(LEFT, late)[2_100:], (LEFT + RIGHT)[2_100:] / 2)


def test_damaged_samples_pass_through_and_leave_no_trace():
    damaged = LEFT.copy()
    damaged[10:13] = np.nan, np.inf, 3e38
    mono = mix(damaged, -damaged)
    assert not np.isfinite(mono[10:13]).any()
    np.testing.assert_array_equal(mono[13:], LEFT[13:])
