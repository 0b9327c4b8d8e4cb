import numpy as np

from overdin.features.bands import log_bands
from overdin.training.scenes import noises as module
from tests.support.engine import hiss


def test_odd_noises_are_sound_and_unlike_the_recording_that_they_come_from(monkeypatch):
    monkeypatch.setattr(module, "_ODD_SHARE", 1)
    rng, white = np.random.default_rng(0), hiss(3, 0.1)
    maker = module.OddNoiseMaker([white], lambda size, _: np.resize(white, size))
    noises = np.array([maker.draw(20_001, rng) for _ in range(30)])
    assert noises.shape == (30, 20_001) and np.isfinite(noises).all()
    spreads = [log_bands(noise.astype("f")).std() for noise in noises]
    assert np.median(spreads) > 2 * log_bands(white).std()
