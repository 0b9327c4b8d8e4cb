"""Tracking the noise of a stream, with no recognition."""

from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import Self

from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Chunk, Intake
from overdin.errors import OverdinError
from overdin.events import Event
from overdin.model import Model
from overdin.pipeline.front_end import PADDING, FrontEnd
from overdin.pipeline.jobs import Steps, run_steps
from overdin.pipeline.reports import Reporter
from overdin.settings import Settings
from overdin.units import SAMPLE_RATE, Floats, Seconds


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


class Ending(Enum):
    """What follows some samples, if the stream does not simply go on."""

    FLUSH = auto()
    FINISH = auto()


def blocks_of(samples: Floats, ending: Ending | None) -> list[Floats]:
    """A second at a time, which bounds memory and stays in the cache; at an ending, `PADDING`."""
    blocks = [samples[k : k + SAMPLE_RATE] for k in range(0, len(samples), SAMPLE_RATE)]
    return [*blocks, PADDING] if ending else blocks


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
        self._model, self._intake = model, Intake(audio_format)
        self._front_end = FrontEnd(model, settings)
        self._reporter = Reporter(model, noise, spectra, clean_audio)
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
        return self._front_end.settings

    def configure(self, settings: Settings) -> None:
        """Change the settings from the next audio on."""
        self._front_end.configure(self._model, settings)

    def feed(self, chunk: Chunk) -> list[Event]:
        """Take any amount of audio: bytes in the stream's encoding, or an array of samples."""
        return run_steps(self.feed_lazily(chunk))

    def finish(self) -> list[Event]:
        """End the stream and give its last events. A second call gives none."""
        return run_steps(self.finish_lazily())

    def feed_lazily(self, chunk: Chunk) -> Steps:
        """`feed` for servers. It gives lists of events, and between them functions to call.

        Those are the long work. Call each, on any thread, before taking the next step.
        """
        self._check_open()
        return self._process(*self._intake.feed(chunk), None)

    def finish_lazily(self) -> Steps:
        """`finish`, as `feed_lazily` does it."""
        if self._finished:
            return iter(())
        steps, self._finished = self._process(*self._intake.finish(), Ending.FINISH), True
        return steps

    def _check_open(self) -> None:
        if self._finished:
            raise OverdinError("the stream is finished; open a new one")

    def _process(self, samples: Floats, warnings: Sequence[Event], ending: Ending | None) -> Steps:
        if warnings:
            yield list(warnings)
        for block in blocks_of(samples, ending):
            bands = self._front_end.analyze(block)
            yield []
            yield self._reporter.report(block, self._front_end.track(bands))
