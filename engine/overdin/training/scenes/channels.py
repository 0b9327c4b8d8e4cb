"""What happens to sound on its way: rooms, microphones, telephone lines, denoisers and clipping."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overdin.training.scenes.noises import log_uniform
from overdin.units import SAMPLE_RATE, Doubles, Floats

_HERTZ = np.linspace(1, SAMPLE_RATE / 2, 1025)
"""Responses are smooth, so they are computed at these few frequencies."""

_LONGEST_RESPONSE_SAMPLES = SAMPLE_RATE

_CLIPPED_SHARE, _DENOISED_SHARE = 0.06, 0.2
_WHITE_PROFILE_SHARE = 0.45
"""Of denoisers. Those that do not measure the noise eat all weak bands, even where it is quiet."""


def at_bins(response: Doubles, bins: int) -> Floats:
    """Sample an amplitude response at each of the `bins` of a real FFT."""
    return response.astype(np.float32)[np.arange(bins, dtype=np.int32) * len(response) // bins]


def equalizer(depth: float, rng: np.random.Generator) -> Doubles:
    """A random amplitude response, a tilt with bumps, whose log spreads by about `depth`."""
    knots = np.linspace(np.log(300), np.log(8300), 9)
    gains = depth * (
        0.7 * rng.standard_normal(9) + rng.standard_normal() * np.linspace(-1.4, 1.4, 9)
    )
    return np.asarray(np.exp(np.interp(np.log(_HERTZ + 300), knots, gains)))


def microphone(rng: np.random.Generator) -> Doubles:
    """The amplitude response of a random microphone, which is sometimes a handset's."""
    response = equalizer(rng.uniform(0.1, 0.7), rng)
    if rng.random() < 0.3:
        low, high = rng.uniform(100, 450), log_uniform(2800, 6000, rng)
        response *= ((1 + (low / _HERTZ) ** 4) * (1 + (_HERTZ / high) ** 4)) ** -0.5
        if high < 3800 and rng.random() < 0.5:
            response *= (1 + (_HERTZ / high) ** 12) ** -0.5
    return response


def telephone_line(rng: np.random.Generator) -> Doubles:
    """The amplitude response of a random narrow-band line."""
    top = rng.uniform(3500, 4100)
    response: Doubles = np.clip((top - _HERTZ) / 250, 0, 1)
    if rng.random() < 0.2:
        response *= (1 + (300 / _HERTZ) ** 8) ** -0.5
    return response


def room(measured: Sequence[Floats], rng: np.random.Generator) -> Floats:
    """An impulse response at 16 kHz that starts with the direct sound: `measured`, or synthetic."""
    if measured and rng.random() < 0.5:
        response = measured[int(rng.integers(len(measured)))]
        arrival = int(np.argmax(np.abs(response) > 0.3 * np.abs(response).max()))
        return response[max(0, arrival - 16) :][:_LONGEST_RESPONSE_SAMPLES]
    length = int(rng.uniform(0.12, 0.9) * SAMPLE_RATE)
    tail = rng.standard_normal(length, np.float32) * np.geomspace(1, 1e-3, length, dtype="f")
    # From a speaker at the microphone to one across the room, where the echoes are the louder.
    tail *= log_uniform(0.15, 3.5, rng) / np.linalg.norm(tail)
    tail[0] = 1
    return np.asarray(tail)


class Denoiser(NamedTuple):
    """Spectral gating or subtraction. It eats weak sounds, and leaves chirps of noise behind."""

    window: int
    """In samples."""
    excess: float
    """By what factor it overrates the noise's power."""
    floor: float
    """The least gain."""
    is_gate: bool
    inertia: float
    """The share of a bin's gain that is carried into the next window."""
    white_level: float = 0
    """If not 0, it takes the noise to be white, with this share of the loudest bin's power."""

    def apply(self, mixture: Floats, noise: Floats) -> Floats:
        """Denoise the samples of `mixture`, with a profile taken from the first half of `noise`."""
        spectra, profile = self._spectra(mixture), np.abs(self._spectra(noise[: len(noise) // 2]))
        power = np.abs(spectra) ** 2 + 1e-20
        ratios = (self.white_level * power.max() or self.excess * (profile**2).mean(axis=0)) / power
        gains = np.maximum(ratios < 1 if self.is_gate else 1 - ratios, self.floor, dtype="f")
        for t in range(1, len(gains)):
            gains[t] += self.inertia * (gains[t - 1] - gains[t])
        windows, hop = np.fft.irfft(spectra * gains) * self._taper(), self.window // 2
        return np.asarray((windows[1:, :hop] + windows[:-1, hop:]).ravel()[: len(mixture)])

    def _spectra(self, samples: Floats) -> Floats:
        padded = np.pad(samples, (self.window // 2, self.window))
        windows = np.lib.stride_tricks.sliding_window_view(padded, self.window)
        return np.asarray(np.fft.rfft(windows[:: self.window // 2] * self._taper()))

    def _taper(self) -> Floats:
        return np.sin(np.pi * (np.arange(self.window, dtype=np.float32) + 0.5) / self.window)


class Damage(NamedTuple):
    """What was done to a recording before it reached the recognizer."""

    ceiling: float = 1
    """The share of their peak at which samples are clipped."""
    denoiser: Denoiser | None = None


UNDAMAGED = Damage()


def draw_damage(rng: np.random.Generator) -> Damage:
    """Random damage, which is usually none."""
    ceiling = log_uniform(0.06, 0.5, rng) if rng.random() < _CLIPPED_SHARE else 1
    return Damage(ceiling, draw_denoiser(rng) if rng.random() < _DENOISED_SHARE else None)


def draw_denoiser(rng: np.random.Generator) -> Denoiser:
    """A denoiser with random settings."""
    window = int(rng.choice([256, 512, 512, 1024, 2048]))
    excess, floor = log_uniform(1, 8, rng), log_uniform(0.003, 0.25, rng)
    white_level = log_uniform(1e-4, 1e-2, rng) if rng.random() < _WHITE_PROFILE_SHARE else 0
    return Denoiser(window, excess, floor, rng.random() < 0.5, rng.uniform(0, 0.6), white_level)
