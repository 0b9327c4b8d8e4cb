"""Tracking the noise of a stream, with no recognition."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Chunk, Intake
from overdin.errors import OverdinError
from overdin.events import CleanAudio, Event
from overdin.features.bands import BandAnalyzer
from overdin.model import Model
from overdin.pipeline.front_end import Frames, FrontEnd
from overdin.pipeline.listening.steps import Steps, run_all
from overdin.pipeline.methods import TRACKER_TABLE, find_method, new_cleaner, new_front_end
from overdin.pipeline.noise_events import NoiseReporter, spectra_event
from overdin.settings import Settings
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats, Seconds

_BLOCK_SAMPLES = SAMPLE_RATE
"""Long chunks are worked through in blocks, which bounds memory and stays in the cache."""

PADDING = np.zeros(SAMPLE_RATE // 4, np.float32)
"""Enough digital silence to push the last real frame past every look-ahead."""


class NoiseTracker:
    """Tracks noise and cleans audio. Immutable: share one between threads and streams."""

    def __init__(
        self, *, model: Model | Path | str | None = None, settings: Settings | None = None
    ) -> None:
        self.model = model if isinstance(model, Model) else Model.load(model)
        self.settings = settings or Settings()

    def stream(
        self,
        sample_rate: int = SAMPLE_RATE,
        *,
        encoding: str = "s16le",
        channels: int = 1,
        channel: int | None = None,
        settings: Settings | None = None,
        noise: bool = True,
        spectra: bool = False,
        clean_audio: bool = False,
    ) -> "TrackingStream":
        """Open a stream. The last three arguments choose the events of those kinds."""
        audio_format = AudioFormat(sample_rate, encoding, channels, channel)
        settings = settings or self.settings
        return TrackingStream(self.model, audio_format, settings, noise, spectra, clean_audio)


class TrackingStream:
    """One client's audio. Use it from one thread at a time."""

    def __init__(
        self,
        model: Model,
        audio_format: AudioFormat,
        settings: Settings,
        noise: bool,
        spectra: bool,
        clean_audio: bool,
    ) -> None:
        self._model, self._settings = model, settings
        self._intake = Intake(audio_format)
        self._analyzer = BandAnalyzer()
        self._front_end = new_front_end(model, settings)
        self._reporter = NoiseReporter() if noise else None
        self._reports_spectra = spectra
        self._cleaner = new_cleaner(model) if clean_audio else None
        self._samples = self._frames = self._cleaned = 0
        self._finished = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Close the stream. Call `finish` first to have its last events."""
        self._finished = True

    @property
    def position(self) -> Seconds:
        """How much audio has been fed."""
        return self._intake.position

    @property
    def settings(self) -> Settings:
        return self._settings

    def configure(self, settings: Settings) -> None:
        """Change the settings from the next audio on."""
        if settings.tracker != self._settings.tracker:
            self._front_end.tracker = TRACKER_TABLE[settings.tracker](self._model)
        if settings.method != self._settings.method:
            self._front_end.enhancer = find_method(settings.method, self._model).enhancer(
                self._model
            )
        self._settings = settings

    def feed(self, chunk: Chunk) -> list[Event]:
        """Take any amount of audio: bytes in the stream's encoding, or an array of samples."""
        return run_all(self.feed_lazily(chunk))

    def finish(self) -> list[Event]:
        """End the stream and give its last events. A second call gives none."""
        return run_all(self.finish_lazily())

    def feed_lazily(self, chunk: Chunk) -> Steps:
        """`feed` for servers. It gives lists of events, and between them functions to call.

        Those are the long work. Call each, on any thread, before taking the next step.
        """
        self._check_open()
        return self._take(*self._intake.feed(chunk))

    def finish_lazily(self) -> Steps:
        """`finish`, as `feed_lazily` does it."""
        if not self._finished:
            yield from self._take(*self._intake.drain())
            yield from self._process(PADDING)
            self._finished = True

    @property
    def _real_frames(self) -> int:
        return -(-self._samples // FRAME_SAMPLES)

    def _check_open(self) -> None:
        if self._finished:
            raise OverdinError("the stream is finished; open a new one")

    def _take(self, samples: Floats, warnings: Sequence[Event]) -> Steps:
        self._samples += len(samples)
        if warnings:
            yield list(warnings)
        for start in range(0, len(samples), _BLOCK_SAMPLES):
            self._keep(block := samples[start : start + _BLOCK_SAMPLES])
            yield from self._process(block)

    def _keep(self, samples: Floats) -> None:
        """For a stream that needs the real samples again later."""

    def _process(self, samples: Floats) -> Steps:
        if self._cleaner:
            self._cleaner.hold(samples)
        bands = self._analyzer.feed(samples)
        yield []
        if frames := self._analyze(bands, self._front_end):
            yield from self._consume(frames)
            self._frames += len(frames.noise)

    def _analyze(self, bands: Floats, front_end: FrontEnd) -> Frames | None:
        frames = front_end.feed(bands, self._settings) if len(bands) else None
        return frames if frames and len(frames.noise) else None

    def _consume(self, frames: Frames) -> Steps:
        yield self._noise_events(frames)

    def _noise_events(self, frames: Frames) -> list[Event]:
        """The events of `frames`, which start at frame `self._frames`."""
        events: list[Event] = []
        real = min(len(frames.noise), self._real_frames - self._frames)
        if self._reporter:
            events += self._reporter.feed(frames, self._frames, self._real_frames)
        if self._reports_spectra and real > 0:
            events.append(spectra_event(frames, self._frames, real))
        if self._cleaner:
            cleaned = self._cleaner.clean(frames.cues, frames.noise, frames.enhanced)
            cleaned = cleaned[: self._samples - self._cleaned]
            if len(cleaned):
                events.append(CleanAudio(self._cleaned / SAMPLE_RATE, cleaned))
                self._cleaned += len(cleaned)
        return events
