import numpy as np
import pytest
from scipy import fft

from overdin import BAND_CENTRES
from overdin.features.bands import BandAnalyzer, log_bands
from overdin.features.cepstra import CEPSTRA, cepstral_features
from overdin.features.scale import FLOOR, TELEPHONE_BANDS
from tests.support.engine import hiss


def test_white_noise_has_its_known_density():
    density = np.exp(log_bands(hiss(20, 0.1))).mean(axis=0)
    np.testing.assert_allclose(density, 0.1**2 / 8000, rtol=0.1)


@pytest.mark.parametrize("band", [2, 15, 30])
def test_a_tone_lands_in_its_band_whatever_the_offset(band):
    tone = 0.3 + 0.1 * np.sin(2 * np.pi * BAND_CENTRES[band] * np.arange(4000) / 16000)
    assert log_bands(tone.astype("f"))[10].argmax() == band


def test_a_click_lands_in_its_frame_and_silence_at_the_floor():
    samples = np.zeros(3200, "f")
    samples[7 * 160 + 80] = 1
    bands = log_bands(samples)
    assert bands[:, 20].argmax() == 7
    np.testing.assert_allclose(bands[15], FLOOR, atol=1e-4)


def test_pieces_equal_the_whole():
    samples, analyzer = hiss(1, 0.1), BandAnalyzer()
    pieces = np.concatenate([analyzer.feed(p) for p in np.split(samples, [0, 1, 333, 5000, 5001])])
    assert len(pieces) == 99
    np.testing.assert_array_equal(pieces, log_bands(samples)[:99])


def test_features_of_a_parabola_are_its_dct_slope_and_curvature():
    shape, time = np.random.default_rng(0).standard_normal(32), np.arange(11.0)
    cepstra = fft.dct(shape[:TELEPHONE_BANDS], norm="ortho")[:CEPSTRA]
    features = cepstral_features(np.outer(time**2, shape).astype("f"))
    np.testing.assert_allclose(features[5], np.outer([25, 10, 2], cepstra).ravel(), atol=1e-3)
