"""What is done to audio before it reaches a recognizer: clipping, and a denoiser's artefacts."""

from typing import NamedTuple

import numpy as np

from overdin.training.scenes.noises import log_uniform
from overdin.units import Floats

_CLIPPED_SHARE, _DENOISED_SHARE = 0.06, 0.13


class Denoiser(NamedTuple):
    """Spectral gating or subtraction. It eats weak sounds, and leaves chirps of noise behind."""

    window: int
    excess: float
    """By what factor it overrates the noise's power."""
    floor: float
    """The least gain."""
    is_gate: bool
    inertia: float
    """The share of a bin's gain that is carried into the next window."""

    def apply(self, mixture: Floats, noise: Floats) -> Floats:
        spectra, profile = self._spectra(mixture), np.abs(self._spectra(noise[: len(noise) // 2]))
        ratios = self.excess * (profile**2).mean(axis=0) / (np.abs(spectra) ** 2 + 1e-20)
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
    ceiling: float = 1
    """The share of their peak at which samples are clipped."""
    denoiser: Denoiser | None = None


UNDAMAGED = Damage()


def draw_damage(rng: np.random.Generator) -> Damage:
    ceiling = log_uniform(0.06, 0.5, rng) if rng.random() < _CLIPPED_SHARE else 1
    return Damage(ceiling, draw_denoiser(rng) if rng.random() < _DENOISED_SHARE else None)


def draw_denoiser(rng: np.random.Generator) -> Denoiser:
    window = int(rng.choice([256, 512, 512, 1024, 2048]))
    excess, floor = log_uniform(1, 8, rng), log_uniform(0.003, 0.25, rng)
    return Denoiser(window, excess, floor, rng.random() < 0.5, rng.uniform(0, 0.6))
