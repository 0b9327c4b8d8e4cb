import numpy as np

from overdin.features.bands import log_bands
from overdin.training.scenes import odd_noises
from tests.support.engine import hiss


def test_odd_noises_are_sound_and_unlike_the_recording_that_they_come_from(monkeypatch):
    monkeypatch.setattr(odd_noises, "_ODD_SHARE", 1)
    rng, white = np.random.default_rng(0), hiss(3, 0.1)
    maker = odd_noises.OddNoiseMaker([white], lambda size, _: np.resize(white, size))
    noises = np.array([maker.draw(20_001, rng) for _ in range(30)])
    assert noises.shape == (30, 20_001) and np.isfinite(noises).all()
    spreads = [log_bands(own.astype("f")).std() for own in noises]
    assert np.median(spreads) > 2 * log_bands(white).std()
