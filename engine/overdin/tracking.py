"""Tracking the noise of a stream, with no recognition."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Self

from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Chunk
from overdin.audio.playback import DuplexIntake, Received
from overdin.errors import OverdinError
from overdin.events import Event, SpeechStart
from overdin.model import Model
from overdin.noise.echo import EchoFree, EchoStage
from overdin.pipeline.front_end import PADDING, FrontEnd, samples_needed_for
from overdin.pipeline.jobs import Steps, run_steps
from overdin.pipeline.reports import Reporter
from overdin.settings import Settings
from overdin.units import SAMPLE_RATE, Seconds, seconds_to_frames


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
        playback_channel: int | None = None,
        settings: Settings | None = None,
        noise: bool = True,
        spectra: bool = False,
        clean_audio: bool = False,
        speech_start: bool = False,
    ) -> "TrackingStream":
        """Open a stream. The last four arguments choose the events of those kinds."""
        audio_format = AudioFormat(sample_rate, encoding, channels, channel)
        intake = DuplexIntake(audio_format, playback_channel)
        reporter = Reporter(self.model, noise, spectra, clean_audio, speech_start)
        return TrackingStream(self.model, intake, reporter, settings or self.settings)


class Ending(Enum):
    """What follows some samples, if the stream does not simply go on."""

    FLUSH = auto()
    FINISH = auto()


class TrackingStream:
    """One client's audio. Use it from one thread at a time."""

    def __init__(
        self,
        model: Model,
        intake: DuplexIntake,
        reporter: Reporter,
        settings: Settings,
    ) -> None:
        self._model, self._intake, self._reporter = model, intake, reporter
        self._echo, self._front_end = EchoStage(), FrontEnd(model, settings)
        self._finished = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Close the stream. Call `finish` first to have its last events."""
        self._finished = True

    @property
    def position(self) -> Seconds:
        """How much audio has been fed."""
        return self._intake.microphone.position

    @property
    def settings(self) -> Settings:
        return self._front_end.settings

    def configure(self, settings: Settings) -> None:
        """Change the settings from the next audio on."""
        self._front_end.configure(self._model, settings)

    def feed(self, chunk: Chunk, playback: Chunk | None = None) -> list[Event]:
        """Take any amount of audio: bytes in the stream's encoding, or an array of samples.

        `playback` is what the device played meanwhile: mono, of the same rate, encoding and length.
        None is silence. Its echo is taken out. If either is refused, the stream is as it was.
        """
        return run_steps(self.feed_lazily(chunk, playback))

    def finish(self) -> list[Event]:
        """End the stream and give its last events. A second call gives none."""
        return run_steps(self.finish_lazily())

    def feed_lazily(self, chunk: Chunk, playback: Chunk | None = None) -> Steps:
        """`feed` for servers. It gives lists of events, and between them functions to call.

        Those are the long work. Call each, on any thread, before taking the next step.
        """
        self._check_open()
        return self._process(self._intake.feed(chunk, playback), None)

    def finish_lazily(self) -> Steps:
        """`finish`, as `feed_lazily` does it."""
        if self._finished:
            return iter(())
        self._finished = True
        return self._process(self._intake.drain(is_last=True), Ending.FINISH)

    def _check_open(self) -> None:
        if self._finished:
            raise OverdinError("the stream is finished; open a new one")

    def _process(self, audio: Received, ending: Ending | None) -> Steps:
        if audio.warnings:
            yield list(audio.warnings)
        for block, removed in self._blocks_without_echo(audio, ending):
            bands = self._front_end.analyze(block)
            yield []
            frames = self._front_end.track(bands)
            yield self._with_true_times(self._reporter.report(block, frames, removed))

    def _blocks_without_echo(self, audio: Received, ending: Ending | None) -> Iterator[EchoFree]:
        """A second at a time, to bound memory and stay in the cache; at an ending, `PADDING`."""
        heard, played, _ = audio
        self._reporter.reports_speech_start |= played is not None
        for start in range(0, len(heard), SAMPLE_RATE):
            second = slice(start, start + SAMPLE_RATE)
            yield self._echo.feed(heard[second], None if played is None else played[second])
        if ending:
            yield from (self._echo.drain(), EchoFree(PADDING))

    def _with_true_times(self, events: list[Event]) -> list[Event]:
        """Move each `SpeechStart` on to where the stream had come when its frame was known."""
        for k, event in enumerate(events):
            if isinstance(event, SpeechStart):
                needed = samples_needed_for(seconds_to_frames(event.time))
                time = min(self._echo.samples_fed_by(needed) / SAMPLE_RATE, self.position)
                events[k] = replace(event, time=time)
        return events
