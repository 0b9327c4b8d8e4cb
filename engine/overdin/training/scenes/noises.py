"""Endless variety from a few noise recordings: stretched, layered, and joined by synthetic ones."""

from collections.abc import Callable, Sequence

import numpy as np
import soxr

from overdin.training.scenes.tunes import alarm, call_tones, music
from overdin.units import SAMPLE_RATE, Floats

Voice = Callable[[int, np.random.Generator], Floats]


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def stretch(samples: Floats, factor: float, size: int) -> Floats:
    """The first `size` samples of a copy played `factor` times as fast."""
    # A lower quality cuts all above 6.5 kHz, and a network then takes a loud "s" for noise.
    played: Floats = soxr.resample(samples, factor * SAMPLE_RATE, SAMPLE_RATE, "MQ")
    return np.resize(played, size)


def excerpt(recording: Floats, size: int, rng: np.random.Generator) -> Floats:
    """`size` samples from anywhere in it. Recordings are few, so most are at another speed."""
    factor = log_uniform(0.55, 1.8, rng) if rng.random() < 0.6 else 1.0
    needed = int(size * factor) + 1
    cut = np.resize(recording[rng.integers(max(1, len(recording) - needed)) :][:needed], needed)
    return cut[:size] if factor == 1 else stretch(cut, factor, size)


class NoiseMaker:
    def __init__(
        self, recordings: Sequence[Floats], voice: Voice, songs: Sequence[Floats] = ()
    ) -> None:
        self._recordings, self._voice, self._songs = recordings, voice, songs

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """One source, two at once, or one giving way to another at a different level."""
        noise, chance = self._source(size, rng), rng.random()
        if chance < 0.25:
            return noise + self._source(size, rng) * log_uniform(0.2, 1, rng)
        if chance < 0.55:
            other = self._source(size, rng) if rng.random() < 0.8 else noise
            ramp = log_uniform(0.01, 1.5, rng) * SAMPLE_RATE
            offsets = np.arange(size, dtype=np.float32) - size * rng.uniform(0.05, 0.8)
            blend = np.clip(offsets / ramp, 0, 1)
            return np.asarray(noise * (1 - blend) + other * blend * log_uniform(0.16, 6, rng))
        return noise

    def _source(self, size: int, rng: np.random.Generator) -> Floats:
        shares = {
            self._recorded: 0.4, self._babble: 0.13, _hiss: 0.06, _motor: 0.09, self._clatter: 0.11,
            self._song: 0.13, music: 0.03, call_tones: 0.015, alarm: 0.035,
        }  # fmt: skip
        return unit(list(shares)[rng.choice(len(shares), p=list(shares.values()))](size, rng))

    def _song(self, size: int, rng: np.random.Generator) -> Floats:
        if not self._songs:
            return music(size, rng)
        return excerpt(self._songs[int(rng.integers(len(self._songs)))], size, rng)

    def _recorded(self, size: int, rng: np.random.Generator) -> Floats:
        if not self._recordings:
            return _hiss(size, rng)
        recording = self._recordings[int(rng.integers(len(self._recordings)))]
        return excerpt(recording, size, rng)

    def _babble(self, size: int, rng: np.random.Generator) -> Floats:
        voices = [self._voice(size, rng) * rng.uniform(0.5, 1) for _ in range(rng.integers(5, 14))]
        return np.asarray(np.sum(voices, axis=0))

    def _clatter(self, size: int, rng: np.random.Generator) -> Floats:
        """Knocks, clicks and ringing over a quieter background."""
        noise = unit(self._recorded(size, rng)) * log_uniform(0.01, 0.4, rng)
        for _ in range(int(log_uniform(1, 30, rng))):
            decay = log_uniform(0.003, 0.12, rng) * SAMPLE_RATE
            start = int(rng.integers(size))
            time = np.arange(min(int(5 * decay), size - start), dtype=np.float32)
            strike = rng.standard_normal(len(time), np.float32) * log_uniform(0.03, 1, rng)
            for _ in range(rng.integers(0, 5)):
                strike += np.sin(time * (2 * np.pi * log_uniform(120, 7000, rng) / SAMPLE_RATE))
            noise[start : start + len(time)] += strike * np.exp(-time / decay) * rng.uniform(0.2, 2)
        return noise


def unit(noise: Floats) -> Floats:
    # Differencing discounts rumble, which would otherwise set the level and cannot be heard.
    return np.asarray(noise / (np.diff(noise[::2]).std() + 1e-9), np.float32)


def random_curve(points: int, turns: int, rng: np.random.Generator) -> Floats:
    """A curve of about unit spread that changes direction up to `turns` times."""
    corners = rng.standard_normal(turns + 2)
    return np.interp(np.linspace(0, turns + 1, points), range(turns + 2), corners).astype("f")


def wander(size: int, hertz: float, rng: np.random.Generator) -> Floats:
    """A `random_curve` of `size` samples that turns about `hertz` times a second."""
    return np.repeat(random_curve(size // 16 + 1, int(size / SAMPLE_RATE * hertz), rng), 16)[:size]


def _hiss(size: int, rng: np.random.Generator) -> Floats:
    """Gaussian noise that is steady, drifts or throbs."""
    noise = rng.standard_normal(size + 1, np.float32)
    noise = noise[1:] + noise[:-1] * rng.uniform(-0.5, 1)
    if rng.random() < 0.3:
        rate = 2 * np.pi * log_uniform(1, 25, rng) / SAMPLE_RATE
        noise *= 1 + rng.uniform(0.2, 0.9) * np.sin(np.arange(size, dtype=np.float32) * rate)
    drift = wander(size, log_uniform(0.3, 6, rng), rng) * rng.uniform(0, 0.6)
    return np.asarray(noise * np.exp(drift))


def _motor(size: int, rng: np.random.Generator) -> Floats:
    """Harmonics of a pitch that holds or revs, over hiss: engines, saws, fans, alarms."""
    harmonics = np.arange(1, 1025)
    pitch = log_uniform(25, 700, rng)
    strengths = harmonics ** -rng.uniform(0.1, 1.3) * np.exp(rng.normal(0, 0.7, len(harmonics)))
    strengths[harmonics * pitch > 6500] = 0
    cycle = np.fft.irfft(np.append(0, strengths * np.exp(2j * np.pi * rng.random(1024))), 4096)
    revs = wander(size, log_uniform(0.3, 3, rng), rng) * log_uniform(0.005, 0.35, rng)
    jitter = wander(size, 200, rng) * log_uniform(0.001, 0.05, rng)
    phase = np.cumsum(np.exp(revs + jitter) * (pitch / SAMPLE_RATE * len(cycle)), dtype=np.float64)
    tone = cycle.astype(np.float32)[phase.astype(np.int64) % len(cycle)]
    roar = unit(tone) + unit(_hiss(size, rng)) * log_uniform(0.05, 1.5, rng)
    return roar * np.exp(revs * rng.uniform(0, 3))
