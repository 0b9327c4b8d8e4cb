import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin.audio.resample import StreamResampler, resample

RATES = [4_000, 8_000, 11_025, 22_050, 24_000, 44_100, 44_101, 48_000, 96_000]


def tone(hertz, rate, seconds=0.25):
    return np.sin(2 * np.pi * hertz * np.arange(round(rate * seconds)) / rate).astype(np.float32)


def streamed(pieces, rate):
    resampler = StreamResampler(rate)
    return np.concatenate([*map(resampler.feed, pieces), resampler.drain()])


@pytest.mark.parametrize("rate", RATES)
def test_a_tone_keeps_its_level_and_phase(rate):
    hertz = 0.45 * min(rate, 16_000)
    for output in streamed([tone(hertz, rate)], rate), resample(tone(hertz, rate), rate, 16_000):
        np.testing.assert_allclose(output[800:3200], tone(hertz, 16_000)[800:3200], atol=0.01)


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000])
def test_nothing_folds_back_from_above_8_khz(rate):
    assert np.abs(streamed([tone(8_100, rate)], rate)[800:3200]).max() < 10 ** (-90 / 20)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(RATES), st.lists(st.integers(0, 3_000), max_size=40))
def test_chunking_changes_no_bit(rate, cuts):
    samples = np.random.default_rng(0).standard_normal(3_000, np.float32)
    pieces = np.split(samples, sorted(cuts))
    np.testing.assert_array_equal(streamed(pieces, rate), streamed([samples], rate))


@pytest.mark.parametrize(("rate", "delay"), [(8_000, 0.009), (44_100, 0.0046), (48_000, 0.0045)])
def test_little_is_held_back(rate, delay):
    output = StreamResampler(rate).feed(np.zeros(rate, np.float32))
    assert 16_000 - len(output) <= round(delay * 16_000)


@pytest.mark.parametrize("rate", [16_000, *RATES])
def test_draining_keeps_count_and_phase(rate):
    resampler, output, fed = StreamResampler(rate), [], 0
    for piece in np.split(tone(440, rate), [1, 2, 333, 333, 401]):
        output += [resampler.feed(piece), resampler.drain()]
        fed += len(piece)
        assert 0 <= sum(map(len, output)) - fed * 16_000 / rate < 1
    np.testing.assert_allclose(
        np.concatenate(output)[2400:3200], tone(440, 16_000)[2400:3200], atol=0.001
    )
