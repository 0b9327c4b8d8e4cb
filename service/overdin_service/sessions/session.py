"""One client's stream, driven from the event loop. Every protocol is a thin layer over this."""

import secrets
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from overdin import AudioFormat, NoiseTracker, Recognizer, Stream, TrackingStream
from overdin.events import AudioWarning, Event, Final
from overdin.pipeline.listening.steps import Job, Lengthy, Steps, Wait
from overdin.units import Floats, Seconds
from overdin_service.config import ServerConfig
from overdin_service.logs import log
from overdin_service.metrics import Metrics
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions.choices import Catalogue, Choices
from overdin_service.sessions.client_options import RecognitionOptions
from overdin_service.sessions.client_timeouts import ClientTimeouts
from overdin_service.sessions.decoding import Decoding, Stages
from overdin_service.sessions.dictating import Dictating
from overdin_service.sessions.job_queue import JobQueue

# Bytes or samples in one turn on the decoding thread: a few milliseconds of work.
_SLICE = 10_240
_ENDING: Seconds = 0.3
"""Closing an utterance costs about as much as this much audio."""

# A stream this far ahead of the clock is a file or a flood. Nobody is waiting on its every word,
# so it gives way to live streams.
_LIVE_LEAD: Seconds = 2.0
_GIVE_WAY: Seconds = 1.0
# A second pass takes many turns' time, so a few files could otherwise fill that second.
_GIVE_WAY_LONG: Seconds = 30.0

_HEAD_START: Seconds = 0.4
"""With the default pause, a head start's result is needed about this long after it is offered."""

# More than any stage of a track-only stream looks ahead.
_TRACKER_LAG: Seconds = 0.5


@dataclass(frozen=True)
class Resources:
    """What the sessions of one worker share."""

    config: ServerConfig
    recognizer: Recognizer
    catalogue: Catalogue
    metrics: Metrics
    decoding: Decoding
    second_pass: JobQueue
    """Hearing an utterance again would hold up every stream on the decoding thread."""
    lengthy_passes: JobQueue
    """These, and head starts, would in turn hold up the finals that need only a moment."""
    compiling: JobQueue
    """Grammars can take seconds to build, so they stay off the decoding thread."""
    reading: JobQueue
    """So do uploaded files, whose decoders may block."""
    dictating: Dictating | None


class Session:
    def __init__(self, resources: Resources) -> None:
        self.id = secrets.token_hex(6)
        self.resources = resources
        self.limits = resources.config.limits
        self.timeouts = ClientTimeouts(self.limits.idle_seconds)
        self.choices = resources.catalogue.default
        self.audio_seconds: Seconds = 0.0
        self.is_a_file = False
        """If so, it gives way to live streams from the start."""
        self._began = time.monotonic()
        self._stream: TrackingStream | None = None
        self.format = AudioFormat()

    @property
    def age(self) -> Seconds:
        return time.monotonic() - self._began

    @property
    def stream(self) -> TrackingStream:
        assert self._stream is not None, "open() comes first"
        return self._stream

    @property
    def settled(self) -> Seconds:
        """Every event that concerns the audio before this time has been given."""
        if isinstance(self.stream, Stream):
            return self.stream.settled
        return max(0.0, self.stream.position - _TRACKER_LAG)

    async def choose(self, options: RecognitionOptions) -> None:
        """Apply all of `options` or, if one of them is bad, none."""
        before = self.choices
        if options.needs_compiling:
            revision = partial(self.resources.catalogue.revise, before, options)
            choices = await self.resources.compiling.run(revision)
            if self._stream is not None and self._stream.position:
                self._check_language(choices)
            self.choices = choices
        else:
            self.choices = replace(before, settings=options.applied_to(before.settings))
        if self._stream is not None:
            await self.resources.decoding.run(partial(self._reconfigure, before))

    async def open(self, audio: AudioFormat, *, track_only: bool = False, **outputs: bool) -> None:
        """Start a new stream. `outputs` are those of `Recognizer.stream`."""
        recognizer, choices = self.resources.recognizer, self.choices

        def start() -> TrackingStream:
            arguments: dict[str, Any] = asdict(audio) | outputs
            if track_only:
                tracker = NoiseTracker(model=recognizer.model, settings=choices.settings)
                return tracker.stream(**arguments)
            return recognizer.stream(
                grammar=choices.grammar.compiled,
                settings=choices.settings,
                wake=choices.wake,
                **arguments,
            )

        self._stream = await self.resources.decoding.run(start)
        self.format = audio

    def reset(self) -> None:
        """Drop the stream, and go back to the server's present defaults."""
        self._stream, self.choices = None, self.resources.catalogue.default

    async def feed(self, audio: bytes | Floats) -> AsyncIterator[list[Event]]:
        """Decode `audio` slice by slice, so that other streams get their turns in between."""
        self._check_language(self.choices)
        is_encoded = isinstance(audio, bytes)
        per_second = self.format.bytes_per_second if is_encoded else self.format.sample_rate
        for start in range(0, len(audio), _SLICE):
            self.timeouts.check_deadline()
            piece = audio[start : start + _SLICE]
            feeding = partial(self.stream.feed_lazily, piece)
            yield self._recorded(await self._decode(feeding, len(piece) / per_second))

    async def flush(self) -> list[Event]:
        if not isinstance(self.stream, Stream):
            raise Refusal(Cause.BAD_REQUEST, "a track-only stream has no utterance to flush")
        return self._recorded(await self._decode(self.stream.flush_lazily))

    async def discard_utterance(self) -> None:
        """End the open utterance, whose result nobody wants."""
        if isinstance(self.stream, Stream):
            await self._decode(self.stream.flush_lazily)

    async def finish(self) -> list[Event]:
        return self._recorded(await self._decode(self.stream.finish_lazily))

    def check_duration(self) -> None:
        """For protocols that hold every word until the audio ends."""
        limit = self.limits.max_audio_seconds
        if self.stream.position > limit:
            raise Refusal.too_large("the audio", limit, "seconds", "--max-audio-seconds")

    def record(self, event: Event) -> None:
        """Count an event, and log it if it matters to an operator."""
        if isinstance(event, Final):
            self.resources.metrics.utterances.labels("match" if event.matched else "no_match").inc()
            if self.resources.config.log_transcripts:
                texts: dict[str, Any] = {"text": event.text, "dictated": event.dictated}
                log("final", stream=self.id, confidence=event.confidence, **texts)
        elif isinstance(event, AudioWarning):
            self.resources.metrics.warnings.labels(event.code).inc()
            log("audio warning", stream=self.id, code=event.code, message=event.message)

    def close(self) -> None:
        """Free the stream now, although a traceback may keep this object for a while."""
        self._stream = None
        self.timeouts.stop_watching()
        self.resources.metrics.settle()

    def _check_language(self, choices: Choices) -> None:
        if choices.mismatch and isinstance(self._stream, Stream):
            raise Refusal(Cause.BAD_GRAMMAR, choices.mismatch)

    def _recorded(self, events: list[Event]) -> list[Event]:
        for event in events:
            self.record(event)
        return events

    def _reconfigure(self, before: Choices) -> None:
        stream, choices = self.stream, self.choices
        stream.configure(choices.settings)
        if isinstance(stream, Stream) and choices.grammar is not before.grammar:
            stream.set_grammar(choices.grammar.compiled)
        if isinstance(stream, Stream) and choices.wake != before.wake:
            stream.set_wake(choices.wake)

    async def _decode(self, begin: Callable[[], Steps], audio: Seconds = _ENDING) -> list[Event]:
        """Take turns on the decoding thread, and leave it for each second pass or dictation."""
        stream, queued = self.stream, time.monotonic()
        is_live = not self.is_a_file and self.audio_seconds < self.age + _LIVE_LEAD
        work = _Work(begin, stream if is_live and isinstance(stream, Stream) else None)
        position, give_way = stream.position, 0 if is_live else _GIVE_WAY
        while job := await self.resources.decoding.take_turn(work.stages(), audio, give_way):
            if isinstance(job, Wait) and self.resources.dictating:
                waiting = time.monotonic()
                await self.resources.dictating.run(job)
                queued += time.monotonic() - waiting  # The engine's delay has a metric of its own.
            else:
                await self._run_second_pass(job, is_live)
        if work.head_start:
            head_start = partial(self._run_timed, work.head_start)
            self.resources.lengthy_passes.begin(head_start, _HEAD_START)
        decoded = stream.position - position
        self.audio_seconds += decoded
        delay = time.monotonic() - queued if is_live else None
        self.resources.metrics.count_turn(decoded, work.seconds, delay)
        return work.events

    async def _run_second_pass(self, job: Job, is_live: bool) -> None:
        resources, metrics, queued = self.resources, self.resources.metrics, time.monotonic()

        def run() -> None:
            if is_live:
                metrics.second_pass_wait.observe(time.monotonic() - queued)
            self._run_timed(job)

        queue = resources.lengthy_passes if isinstance(job, Lengthy) else resources.second_pass
        with metrics.second_pass_queue.track_inprogress():
            await queue.run(run, give_way=0 if is_live else _GIVE_WAY_LONG)

    def _run_timed(self, job: Job) -> None:
        began = time.monotonic()
        job()
        self.resources.metrics.second_pass_seconds.inc(time.monotonic() - began)


class _Work:
    """One of a stream's lazy calls, all of which but its jobs runs on the decoding thread."""

    def __init__(self, begin: Callable[[], Steps], live: Stream | None) -> None:
        """A `live` stream is asked for a head start at the end."""
        self.events: list[Event] = []
        self.seconds: Seconds = 0.0
        self.head_start: Job | None = None
        self._begin, self._live = begin, live
        self._steps: Steps | None = None

    def stages(self) -> Stages[Job | None]:
        """Go on to the next job, or to the end."""
        began = time.perf_counter()
        self._steps = self._steps or self._begin()
        for step in self._steps:
            self.seconds += time.perf_counter() - began
            if callable(step):
                return step
            self.events += step
            yield
            began = time.perf_counter()
        self.head_start = self._live.head_start() if self._live else None
        self.seconds += time.perf_counter() - began
        return None
