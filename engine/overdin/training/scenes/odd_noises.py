"""Noises like no recording, so that a network which hears fine detail must learn what speech is."""

import numpy as np

from overdin.enhance.overlap_add import OverlapAdd
from overdin.training.scenes.noises import NoiseMaker, log_uniform, stretch, unit, wander
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

_ODD_SHARE = 0.2
_PLACES = np.log1p(np.arange(FRAME_SAMPLES + 1) / 8) / np.log1p(FRAME_SAMPLES / 8)
"""Of the bins of a window of two frames, on a scale like the ear's, from 0 to 1."""


class OddNoiseMaker(NoiseMaker):
    def _source(self, size: int, rng: np.random.Generator) -> Floats:
        if rng.random() > _ODD_SHARE:
            return super()._source(size, rng)
        makers = [self._texture, self._warped, self._creature, _calls]
        noise = unit(makers[rng.choice(len(makers), p=[0.45, 0.25, 0.12, 0.18])](size, rng))
        return noise + unit(self._recorded(size, rng)) * log_uniform(0.03, 0.7, rng)

    def _texture(self, size: int, rng: np.random.Generator) -> Floats:
        """Any noise, with resonances and with blotches that come and go."""
        frames = size // FRAME_SAMPLES + 3
        log_gains = _field(frames, 0, rng.integers(5, 70), rng) * rng.uniform(0, 1)
        for _ in range(2):
            turns = int(frames / 100 * log_uniform(0.5, 25, rng))
            log_gains += _field(frames, turns, rng.integers(0, 14), rng) * rng.uniform(0, 0.9)
        shaper = OverlapAdd(2)
        shaper.hold(np.resize(super()._source(size, rng), (frames + 3) * FRAME_SAMPLES))
        return shaper.apply(np.exp(log_gains))[:size]

    def _warped(self, size: int, rng: np.random.Generator) -> Floats:
        """A recording at a far slower or quicker speed, and perhaps backward."""
        factor = log_uniform(0.25, 3, rng)
        recording = self._recorded(int(size * factor) + 1, rng)
        return stretch(recording[:: rng.choice([1, -1])].copy(), factor, size)

    def _creature(self, size: int, rng: np.random.Generator) -> Floats:
        """A voice too low or too high for a person."""
        factor = log_uniform(0.2, 0.42, rng) if rng.random() < 0.5 else log_uniform(2.6, 4, rng)
        return stretch(self._voice(int(size * factor) + 1, rng), factor, size)


def _field(frames: int, turns: int, bumps: int | np.integer, rng: np.random.Generator) -> Floats:
    """Smooth random values, (frames, bins), with `turns` in time and `bumps` in frequency."""

    def weights(places: Floats, corners: int) -> Floats:
        distances = np.abs(places[:, None] * corners - np.arange(corners + 1))
        return np.asarray(np.maximum(1 - distances, 0), np.float32)

    corners = rng.standard_normal((turns + 1, bumps + 1), np.float32)
    in_time = weights(np.linspace(0, 1, frames, dtype=np.float32), turns)
    return np.asarray(in_time @ corners @ weights(_PLACES.astype(np.float32), int(bumps)).T)


def _calls(size: int, rng: np.random.Generator) -> Floats:
    """A few harmonics that glide, start and stop: squeaks, sirens, birds and beeps."""
    glide = wander(size, log_uniform(0.5, 15, rng), rng) * log_uniform(0.003, 0.3, rng)
    hertz = log_uniform(350, 4000, rng) * np.exp(glide)
    phase = (np.cumsum(hertz / SAMPLE_RATE, dtype=np.float64) % 1 * 2 * np.pi).astype(np.float32)
    sound = np.zeros(size, np.float32)
    for harmonic in range(1, rng.integers(2, 6)):
        is_audible = harmonic * hertz < SAMPLE_RATE / 2
        sound += np.sin(harmonic * phase) * is_audible * log_uniform(0.1, 1, rng)
    swell = wander(size, log_uniform(1, 12, rng), rng) - rng.uniform(-1, 0.7)
    return np.asarray(sound * (swell * log_uniform(1, 20, rng)).clip(0, 1))
