"""Endless variety of noise, from a few recordings and from synthetic sounds.

A source takes a `size` in samples and a generator, and returns that many samples at 16 kHz. Tones,
alarms and music are among them because a recognizer is apt to take pitched sounds for vowels.
"""

from collections.abc import Callable, Sequence

import numpy as np
import soxr

from overdin.enhance.overlap_add import OverlapAdd
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

Source = Callable[[int, np.random.Generator], Floats]

_ODD_SHARE = 0.2
_BIN_PLACES = np.log1p(np.arange(FRAME_SAMPLES + 1) / 8) / np.log1p(FRAME_SAMPLES / 8)
"""Of the bins of a window of two frames, on a scale like the ear's, from 0 to 1."""

_CALL_TONES_HZ = ((350, 440), (440, 480), (480, 620), (425,), (400, 450), (1000,), (1400,))
"""Dial, ringing and busy tones of several countries, and beeps, in Hz."""

_KEYPAD_HZ = ((697, 770, 852, 941), (1209, 1336, 1477))
_SCALE_SEMITONES = (0, 2, 4, 5, 7, 9, 11, 12, 14, 16)


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    """A random number from `low` to `high`, whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def change_speed(samples: Floats, factor: float, size: int) -> Floats:
    """The first `size` samples of a copy played `factor` times as fast."""
    # A lower quality cuts all above 6.5 kHz, and a network then takes a loud "s" for noise.
    played: Floats = soxr.resample(samples, factor * SAMPLE_RATE, SAMPLE_RATE, "MQ")
    return np.resize(played, size)


def random_segment(recording: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Cut `size` samples from anywhere in `recording`, more often than not at another speed."""
    factor = log_uniform(0.55, 1.8, rng) if rng.random() < 0.6 else 1.0
    needed = int(size * factor) + 1
    cut = np.resize(recording[rng.integers(max(1, len(recording) - needed)) :][:needed], needed)
    return cut[:size] if factor == 1 else change_speed(cut, factor, size)


class NoiseMaker:
    """Draws noise from `recordings`, `songs`, babble made of `voice`, and synthetic sources."""

    def __init__(
        self, recordings: Sequence[Floats], voice: Source, songs: Sequence[Floats] = ()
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
        return at_unit_level(
            list(shares)[rng.choice(len(shares), p=list(shares.values()))](size, rng)
        )

    def _song(self, size: int, rng: np.random.Generator) -> Floats:
        if not self._songs:
            return music(size, rng)
        return random_segment(self._songs[int(rng.integers(len(self._songs)))], size, rng)

    def _recorded(self, size: int, rng: np.random.Generator) -> Floats:
        if not self._recordings:
            return _hiss(size, rng)
        recording = self._recordings[int(rng.integers(len(self._recordings)))]
        return random_segment(recording, size, rng)

    def _babble(self, size: int, rng: np.random.Generator) -> Floats:
        voices = [self._voice(size, rng) * rng.uniform(0.5, 1) for _ in range(rng.integers(5, 14))]
        return np.asarray(np.sum(voices, axis=0))

    def _clatter(self, size: int, rng: np.random.Generator) -> Floats:
        """Knocks, clicks and ringing over a quieter background."""
        noise = at_unit_level(self._recorded(size, rng)) * log_uniform(0.01, 0.4, rng)
        for _ in range(int(log_uniform(1, 30, rng))):
            decay = log_uniform(0.003, 0.12, rng) * SAMPLE_RATE
            start = int(rng.integers(size))
            time = np.arange(min(int(5 * decay), size - start), dtype=np.float32)
            strike = rng.standard_normal(len(time), np.float32) * log_uniform(0.03, 1, rng)
            for _ in range(rng.integers(0, 5)):
                strike += np.sin(time * (2 * np.pi * log_uniform(120, 7000, rng) / SAMPLE_RATE))
            noise[start : start + len(time)] += strike * np.exp(-time / decay) * rng.uniform(0.2, 2)
        return noise


def at_unit_level(noise: Floats) -> Floats:
    """Scale `noise` so that the differences between its samples have unit spread."""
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
    roar = at_unit_level(tone) + at_unit_level(_hiss(size, rng)) * log_uniform(0.05, 1.5, rng)
    return roar * np.exp(revs * rng.uniform(0, 3))


class OddNoiseMaker(NoiseMaker):
    """Adds noises like no recording, so that the cleaner must learn what speech is."""

    def _source(self, size: int, rng: np.random.Generator) -> Floats:
        if rng.random() > _ODD_SHARE:
            return super()._source(size, rng)
        makers = [self._texture, self._warped, self._creature, _chirps]
        noise = at_unit_level(
            makers[rng.choice(len(makers), p=[0.45, 0.25, 0.12, 0.18])](size, rng)
        )
        return noise + at_unit_level(self._recorded(size, rng)) * log_uniform(0.03, 0.7, rng)

    def _texture(self, size: int, rng: np.random.Generator) -> Floats:
        """Any noise, with resonances and with blotches that come and go."""
        frames = size // FRAME_SAMPLES + 3
        log_gains = _smooth_field(frames, 0, rng.integers(5, 70), rng) * rng.uniform(0, 1)
        for _ in range(2):
            turns = int(frames / 100 * log_uniform(0.5, 25, rng))
            log_gains += _smooth_field(frames, turns, rng.integers(0, 14), rng) * rng.uniform(
                0, 0.9
            )
        shaper = OverlapAdd(2)
        shaper.hold(np.resize(super()._source(size, rng), (frames + 3) * FRAME_SAMPLES))
        return shaper.apply(np.exp(log_gains))[:size]

    def _warped(self, size: int, rng: np.random.Generator) -> Floats:
        """A recording at a far slower or quicker speed, and perhaps backward."""
        factor = log_uniform(0.25, 3, rng)
        recording = self._recorded(int(size * factor) + 1, rng)
        return change_speed(recording[:: rng.choice([1, -1])].copy(), factor, size)

    def _creature(self, size: int, rng: np.random.Generator) -> Floats:
        """A voice too low or too high for a person."""
        factor = log_uniform(0.2, 0.42, rng) if rng.random() < 0.5 else log_uniform(2.6, 4, rng)
        return change_speed(self._voice(int(size * factor) + 1, rng), factor, size)


def _smooth_field(
    frames: int, turns: int, bumps: int | np.integer, rng: np.random.Generator
) -> Floats:
    """Smooth random values, (frames, bins), with `turns` in time and `bumps` in frequency."""

    def weights(places: Floats, corners: int) -> Floats:
        distances = np.abs(places[:, None] * corners - np.arange(corners + 1))
        return np.asarray(np.maximum(1 - distances, 0), np.float32)

    corners = rng.standard_normal((turns + 1, bumps + 1), np.float32)
    in_time = weights(np.linspace(0, 1, frames, dtype=np.float32), turns)
    return np.asarray(in_time @ corners @ weights(_BIN_PLACES.astype(np.float32), int(bumps)).T)


def _chirps(size: int, rng: np.random.Generator) -> Floats:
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


def call_tones(size: int, rng: np.random.Generator) -> Floats:
    """One signal that goes on and off, or keys being pressed."""
    sound = rng.standard_normal(size, np.float32) * 10 ** rng.uniform(-4, -1.5)
    signal = _CALL_TONES_HZ[rng.integers(len(_CALL_TONES_HZ))] if rng.random() < 0.7 else None
    length, gap = (rng.uniform(0.08, 0.8 if signal else 0.3, 2) * SAMPLE_RATE).astype(int)
    for start in range(int(rng.integers(min(gap, size // 2))), size, length + gap):
        for hertz in signal or [rng.choice(row) for row in _KEYPAD_HZ]:
            sound[start : start + length] += np.sin(_phases(hertz, min(length, size - start)))
    return sound


def alarm(size: int, rng: np.random.Generator) -> Floats:
    """A timer, a bell or a chime: a few beeps or strokes, over and over."""
    is_struck, hertz = rng.random() < 0.55, 400 * 9 ** rng.random()
    partials = np.append(1, rng.uniform(1.5, 6, 4)) if is_struck else np.arange(1, 6, 2)
    strengths = partials ** -rng.uniform(0.3, 2.5)
    beat = int(0.04 * 10 ** rng.random() * SAMPLE_RATE)
    length = beat * int(rng.integers(2, 8)) if is_struck else int(beat * rng.uniform(0.4, 0.9))
    envelope = _envelope(length, 0.003, rng.uniform(2, 6) * is_struck)
    steps = rng.choice(_SCALE_SEMITONES, rng.integers(1, 7)) * (rng.random() < 0.5)
    bar = np.zeros(beat * (len(steps) + int(rng.integers(5))) + length, np.float32)
    for k, step in enumerate(steps):
        for tone, strength in zip(hertz * 2 ** (step / 12) * partials, strengths, strict=True):
            if tone < SAMPLE_RATE / 2:
                bar[k * beat :][:length] += strength * np.sin(_phases(tone, length)) * envelope
    hiss = rng.standard_normal(size, np.float32) * 10 ** rng.uniform(-4, -1.5)
    return np.asarray(np.resize(np.roll(bar, rng.integers(len(bar))), size) + hiss, np.float32)


def music(size: int, rng: np.random.Generator) -> Floats:
    """A few instruments in one key, and sometimes a drum."""
    sound = rng.standard_normal(size, np.float32) * 1e-3
    key, beat = 110 * 2 ** rng.random(), int(rng.uniform(0.15, 0.5) * SAMPLE_RATE)
    for _ in range(rng.integers(1, 5)):
        lowest, length = key * 2.0 ** rng.integers(-1, 3), beat * int(rng.choice([1, 1, 2, 4]))
        harmonics = np.arange(1, rng.integers(2, 12))
        strengths = harmonics ** -rng.uniform(0.5, 2) * rng.uniform(0.3, 1, len(harmonics))
        cycle = np.fft.irfft(np.append(0, strengths * 512), 1024).astype(np.float32)
        envelope = _envelope(length, rng.uniform(0.003, 0.08), rng.uniform(0, 5))
        vibrato = np.sin(_phases(5.5, length)) * rng.choice([0, 0.01]) / 5.5
        for start in range(0, size, length):
            hertz = lowest * 2 ** (rng.choice(_SCALE_SEMITONES) / 12)
            turns = (_phases(hertz, length) + hertz * vibrato) / (2 * np.pi)
            note = cycle[(turns * len(cycle)).astype(int) % len(cycle)] * envelope
            sound[start : start + length] += note[: size - start]
    if rng.random() < 0.4:
        hit = rng.standard_normal(2 * beat, np.float32) * _envelope(2 * beat, 0.001, 25)
        sound += np.resize(hit, size) * rng.uniform(0.1, 1)
    return sound


def _phases(hertz: float, size: int) -> Floats:
    return np.arange(size, dtype=np.float32) * np.float32(2 * np.pi * hertz / SAMPLE_RATE)


def _envelope(size: int, attack: float, fall: float) -> Floats:
    """It rises in `attack` seconds, and dies away by `fall` nats."""
    time = np.arange(size, dtype=np.float32)
    edges = np.minimum(time / (attack * SAMPLE_RATE), (size - time) / 80).clip(max=1)
    return np.asarray(edges * np.exp(-fall * time / size), np.float32)
