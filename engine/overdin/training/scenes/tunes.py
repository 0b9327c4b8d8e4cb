"""Synthetic tones, alarms and music: pitched sounds that a recognizer is apt to take for vowels."""

import numpy as np

from overdin.units import SAMPLE_RATE, Floats

_CALL_TONES = ((350, 440), (440, 480), (480, 620), (425,), (400, 450), (1000,), (1400,))
"""Dial, ringing and busy tones of several countries, and beeps, in Hz."""

_KEYPAD = ((697, 770, 852, 941), (1209, 1336, 1477))
_SCALE = (0, 2, 4, 5, 7, 9, 11, 12, 14, 16)
"""In semitones."""


def call_tones(size: int, rng: np.random.Generator) -> Floats:
    """One signal that goes on and off, or keys being pressed."""
    sound = rng.standard_normal(size, np.float32) * 10 ** rng.uniform(-4, -1.5)
    signal = _CALL_TONES[rng.integers(len(_CALL_TONES))] if rng.random() < 0.7 else None
    length, gap = (rng.uniform(0.08, 0.8 if signal else 0.3, 2) * SAMPLE_RATE).astype(int)
    for start in range(int(rng.integers(min(gap, size // 2))), size, length + gap):
        for hertz in signal or [rng.choice(row) for row in _KEYPAD]:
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
    steps = rng.choice(_SCALE, rng.integers(1, 7)) * (rng.random() < 0.5)
    bar = np.zeros(beat * (len(steps) + int(rng.integers(5))) + length, np.float32)
    for k, step in enumerate(steps):
        for own, strength in zip(hertz * 2 ** (step / 12) * partials, strengths, strict=True):
            if own < SAMPLE_RATE / 2:
                bar[k * beat :][:length] += strength * np.sin(_phases(own, length)) * envelope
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
            hertz = lowest * 2 ** (rng.choice(_SCALE) / 12)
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
