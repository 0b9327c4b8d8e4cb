"""Tracking the noise in a file: its summary, and the spectra to plot or to write."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from overdin import BAND_CENTRES, NoiseTracker
from overdin.audio.headerless import RawFormat
from overdin.errors import AudioError
from overdin.events import AudioWarning, Noise, Spectra
from overdin.units import Decibels, Doubles, Floats, Seconds, frames_to_seconds
from overdin_clients.jobs.local import run_stream
from overdin_clients.jobs.noise_table import NoiseTable
from overdin_clients.jobs.outputs import writing
from overdin_clients.sources.files import open_file

_MAX_COLUMNS = 6_000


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
    def of(cls, seconds: Seconds, readings: Doubles) -> Self:
        """`readings` holds a level, an SNR or NaN, and a speech probability in each row."""
        levels, snrs, speech = readings.T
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
        """Noisy, noise and enhanced: (3, frames, bands)."""
        self._frames = 0

    @property
    def times(self) -> Doubles:
        return frames_to_seconds(1) * (np.arange(self.spectra.shape[1]) * self.stride + 0.5)

    def add(self, event: Spectra) -> None:
        new = np.stack([event.noisy, event.noise, event.enhanced])
        kept = new[:, -self._frames % self.stride :: self.stride]
        self._frames += len(event.noisy)
        self.spectra = np.concatenate([self.spectra, kept], axis=1)
        while self.spectra.shape[1] > _MAX_COLUMNS:
            self.spectra, self.stride = self.spectra[:, ::2], 2 * self.stride


@dataclass
class Tracked:
    summary: Summary
    overview: Overview
    """Empty unless it was asked for."""
    warnings: list[AudioWarning]


def track_file(
    tracker: NoiseTracker,
    name: str,
    *,
    channel: int | None = None,
    raw: RawFormat | None = None,
    table: Path | None = None,
    overview: bool = False,
) -> Tracked:
    """Track the file `name`, and write the noise of every frame to the CSV file `table`."""
    readings, warnings, frames = [], [], Overview()
    with ExitStack() as stack:
        audio = stack.enter_context(open_file(name, channel, raw))
        csv = NoiseTable(stack.enter_context(writing(table))) if table else None
        stream = tracker.stream(audio.sample_rate, spectra=overview or csv is not None)
        for event in run_stream(stream, audio):
            match event:
                case Noise():
                    snr = np.nan if event.snr is None else event.snr
                    readings.append((event.level, snr, event.speech))
                case AudioWarning():
                    warnings.append(event)
                case Spectra():
                    if csv:
                        csv.add(event.noise)
                    if overview:
                        frames.add(event)
        if csv:
            csv.finish()
        if not readings:
            raise AudioError(f"{stream.position:.2f} s of audio is too short to track")
    return Tracked(Summary.of(stream.position, np.array(readings)), frames, warnings)
