"""A recording's tracked noise in three forms: a summary, spectra to plot, and a CSV table."""

from dataclasses import dataclass
from typing import IO, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overdin.events import Spectra
from overdin.features.scale import BAND_CENTRES, FLOOR
from overdin.units import DB_PER_NAT, Decibels, Doubles, Floats, Seconds, frames_to_seconds

CSV_HEADER = ",".join(["time", *map(str, BAND_CENTRES)])
_CSV_FORMATS = ["%.3f"] + ["%.2f"] * len(BAND_CENTRES)

_FRAMES_BEFORE, _FRAMES_AFTER = 2, 5
"""A row of the table is a mean over these frames. More lie after it, as a causal estimate lags."""
_SILENCE_DB = FLOOR * DB_PER_NAT

_MAX_PLOTTED_FRAMES = 6_000


@dataclass(frozen=True)
class Summary:
    seconds: Seconds
    noise_level: Decibels
    """The median, in dBFS."""
    noise_spread: Decibels
    """From the 10th to the 90th percentile of the level."""
    snr: Decibels | None
    """The median while someone speaks."""
    speech_share: float

    @classmethod
    def of(cls, seconds: Seconds, readings: list[tuple[Decibels, Decibels, float]]) -> Self:
        """Summarize readings of the level in dBFS, the SNR or NaN, and the speech probability."""
        levels, snrs, speech = np.array(readings).T
        low, median, high = np.percentile(levels, [10, 50, 90])
        speaking = speech > 0.5
        snrs = snrs[speaking & ~np.isnan(snrs)]
        return cls(
            round(seconds, 2),
            round(float(median), 1),
            round(float(high - low), 1),
            round(float(np.median(snrs)), 1) if len(snrs) else None,
            round(float(speaking.mean()), 2),
        )

    def __str__(self) -> str:
        snr = "no SNR" if self.snr is None else f"SNR {self.snr:.1f} dB"
        return (
            f"{self.seconds:.1f} s, noise {self.noise_level:.1f} dBFS, "
            f"spread {self.noise_spread:.1f} dB, {snr}, speech {self.speech_share:.0%}"
        )


class Overview:
    """Evenly spaced frames of a stream's spectra: all of a short one, fewer of a long one."""

    def __init__(self) -> None:
        self.stride = 1
        self.spectra: Floats = np.empty((3, 0, len(BAND_CENTRES)), np.float32)
        """Noisy, noise and enhanced: (3, frames, bands) in dB re 1/Hz."""
        self._frames = 0

    @property
    def times(self) -> Doubles:
        return frames_to_seconds(1) * (np.arange(self.spectra.shape[1]) * self.stride + 0.5)

    def add(self, event: Spectra) -> None:
        new = np.stack([event.noisy, event.noise, event.enhanced])
        kept = new[:, -self._frames % self.stride :: self.stride]
        self._frames += len(event.noisy)
        self.spectra = np.concatenate([self.spectra, kept], axis=1)
        while self.spectra.shape[1] > _MAX_PLOTTED_FRAMES:
            self.spectra, self.stride = self.spectra[:, ::2], 2 * self.stride


class NoiseTable:
    """Writes a CSV row of noise densities for every frame, as the frames arrive."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._rows = file, 0
        self._held = _silence(_FRAMES_BEFORE)
        file.write(f"{CSV_HEADER}\n".encode())

    def add(self, noise: Floats) -> None:
        """Take the next noise estimates, (frames, bands) in dB re 1/Hz."""
        held = self._held = np.concatenate((self._held, noise))
        if (count := len(held) - _FRAMES_BEFORE - _FRAMES_AFTER) <= 0:
            return
        windows = sliding_window_view(held, _FRAMES_BEFORE + 1 + _FRAMES_AFTER, axis=0)
        # Digital silence says nothing about the noise beside it, and stays as it is.
        audible = windows.max(axis=1, keepdims=True) > _SILENCE_DB + 1
        means = (windows * audible).sum(axis=2) / audible.sum(axis=2).clip(min=1)
        rows = np.where(audible[:, :, _FRAMES_BEFORE], means, windows[:, :, _FRAMES_BEFORE])
        centres = frames_to_seconds(1) * (self._rows + np.arange(count) + 0.5)
        np.savetxt(self._file, np.column_stack([centres, rows]), _CSV_FORMATS, delimiter=",")
        self._held, self._rows = held[count:], self._rows + count

    def finish(self) -> None:
        self.add(_silence(_FRAMES_AFTER))


def _silence(frames: int) -> Floats:
    return np.full((frames, len(BAND_CENTRES)), _SILENCE_DB, np.float32)
