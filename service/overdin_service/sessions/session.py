"""One client's stream, driven from the event loop. Every protocol is a thin layer over this.

`Session.feed` cuts a message's audio into slices, and `Session._decode` takes each through
`stream.feed_lazily`. That gives lists of events and, between them, jobs. The steps run on the
decoding thread, and each job, such as a second pass, on a thread for its kind.
"""

import secrets
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from overdin import AudioFormat, NoiseTracker, Recognizer, Stream, TrackingStream
from overdin.events import AudioWarning, Event, Final
from overdin.pipeline.jobs import Job, Lengthy, Steps, Wait
from overdin.units import Floats, Seconds
from overdin_service.config import ServerConfig
from overdin_service.logs import log
from overdin_service.metrics import Metrics
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions.client_options import RecognitionOptions
from overdin_service.sessions.client_timeouts import ClientTimeouts
from overdin_service.sessions.grammars import Catalogue, Choices
from overdin_service.sessions.threads import DecodingThread, DictationQueue, JobQueue, Stages

_SLICE_LENGTH = 10_240
"""The bytes or samples that are decoded at a time, which is a few milliseconds of work."""

_FLUSH_COST_SECONDS = 0.3
"""Closing an utterance costs about as much as decoding this much audio."""

_MAX_LIVE_LEAD_SECONDS = 2.0
"""A stream further ahead of the clock is a file or a flood, and lets live streams go first."""

# How much later than a live stream's such work is due. A second pass takes as long as many slices,
# so with the slices' figure a few files could hold up the live streams' finals.
_FILE_SLICE_DUE_SECONDS = 1.0
_FILE_SECOND_PASS_DUE_SECONDS = 30.0

_SPECULATION_DUE_SECONDS = 0.4
"""With the default pause, a speculative second pass is needed this long after it is offered."""

_TRACKER_LAG_SECONDS = 0.5
"""More than any stage of a track-only stream looks ahead."""


@dataclass(frozen=True)
class Resources:
    """What the sessions of one worker share."""

    config: ServerConfig
    recognizer: Recognizer
    catalogue: Catalogue
    metrics: Metrics
    decoding: DecodingThread
    second_passes: JobQueue
    """For short utterances. On the decoding thread, a second pass would hold up every stream."""
    long_second_passes: JobQueue
    """For long utterances and speculative decoding, which would hold up the short ones."""
    compiling: JobQueue
    """For grammars, which can take seconds to build."""
    reading: JobQueue
    """For uploaded files, whose decoders may block."""
    dictating: DictationQueue | None


class Session:
    """A client's choices and its stream. Call `choose` and `open`, then `feed`, then `finish`."""

    def __init__(self, resources: Resources) -> None:
        self.id = secrets.token_hex(6)
        self.resources = resources
        self.limits = resources.config.limits
        self.timeouts = ClientTimeouts(self.limits.idle_seconds)
        self.choices = resources.catalogue.default
        self.format = AudioFormat()
        self.audio_seconds: Seconds = 0.0
        """The audio decoded so far, over all the streams that were opened."""
        self.is_a_file = False
        """If so, it lets live streams go first from the start."""
        self._began = time.monotonic()
        self._stream: TrackingStream | None = None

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
        return max(0.0, self.stream.position - _TRACKER_LAG_SECONDS)

    async def choose(self, options: RecognitionOptions) -> None:
        """Apply all of `options` from the next audio on or, if one of them is refused, none."""
        revise = partial(self.resources.catalogue.revise, self.choices, options)
        compiling = self.resources.compiling
        choices = await compiling.run(revise) if options.needs_compiling else revise()
        if self._stream is not None:
            if self._stream.position:
                self._check_language(choices)
            await self.resources.decoding.run(partial(self._configure_stream, choices))
        self.choices = choices

    async def open(self, audio: AudioFormat, *, track_only: bool = False, **options: Any) -> None:
        """Start a new stream. `options` are further keywords of `Recognizer.stream`."""
        recognizer, choices = self.resources.recognizer, self.choices

        def open_stream() -> TrackingStream:
            arguments: dict[str, Any] = asdict(audio) | options
            if track_only:
                tracker = NoiseTracker(model=recognizer.model, settings=choices.settings)
                return tracker.stream(**arguments)
            return recognizer.stream(**choices.stream_arguments, **arguments)

        self._stream = await self.resources.decoding.run(open_stream)
        self.format = audio

    async def feed(self, audio: bytes | Floats) -> AsyncIterator[list[Event]]:
        """Decode `audio` and yield its events, slice by slice, with other streams in between."""
        self._check_language(self.choices)
        is_encoded = isinstance(audio, bytes)
        per_second = self.format.bytes_per_second if is_encoded else self.format.sample_rate
        for start in range(0, len(audio), _SLICE_LENGTH):
            self.timeouts.check_deadline()
            chunk = audio[start : start + _SLICE_LENGTH]
            feed = partial(self.stream.feed_lazily, chunk)
            yield self.record(await self._decode(feed, len(chunk) / per_second))

    async def flush(self) -> list[Event]:
        """End the open utterance, and return its events. The stream goes on."""
        if not isinstance(self.stream, Stream):
            raise Refusal(Cause.BAD_REQUEST, "a track-only stream has no utterance to flush")
        return self.record(await self._decode(self.stream.flush_lazily))

    async def discard_utterance(self) -> None:
        """End the open utterance, whose result nobody wants."""
        if isinstance(self.stream, Stream):
            await self._decode(self.stream.flush_lazily)

    async def finish(self) -> list[Event]:
        """End the stream, and return its last events."""
        return self.record(await self._decode(self.stream.finish_lazily))

    def reset(self) -> None:
        """Drop the stream, and go back to the server's present defaults."""
        self._stream, self.choices = None, self.resources.catalogue.default

    def close(self) -> None:
        """Free the stream now, although a traceback may keep this object for a while."""
        self._stream = None
        self.timeouts.stop_timer()
        self.resources.metrics.flush()

    def check_duration(self) -> None:
        """Refuse audio over the limit, for protocols that hold every word until it ends."""
        limit = self.limits.max_audio_seconds
        if self.stream.position > limit:
            raise Refusal.too_large("the audio", limit, "seconds", "--max-audio-seconds")

    def record(self, events: list[Event]) -> list[Event]:
        """Count and log the events that matter to an operator, and return them all."""
        metrics = self.resources.metrics
        for event in events:
            if isinstance(event, Final):
                metrics.utterances.labels("match" if event.matched else "no_match").inc()
                if self.resources.config.log_transcripts:
                    logged = "confidence", "calibrated", "text", "dictated"
                    log("final", stream=self.id, **{name: getattr(event, name) for name in logged})
            elif isinstance(event, AudioWarning):
                metrics.warnings.labels(event.code).inc()
                log("audio warning", stream=self.id, code=event.code, message=event.message)
        return events

    def _check_language(self, choices: Choices) -> None:
        if choices.mismatch and isinstance(self._stream, Stream):
            raise Refusal(Cause.BAD_GRAMMAR, choices.mismatch)

    def _configure_stream(self, choices: Choices) -> None:
        if isinstance(self.stream, Stream):
            before, after = self.choices.stream_arguments, choices.stream_arguments
            changed = {name: value for name, value in after.items() if value != before[name]}
            self.stream.configure(**changed)
        else:
            self.stream.configure(choices.settings)

    async def _decode(
        self, call: Callable[[], Steps], audio_seconds: Seconds = _FLUSH_COST_SECONDS
    ) -> list[Event]:
        """Run one of the stream's lazy calls to its end, and return its events."""
        resources, stream, queued = self.resources, self.stream, time.monotonic()
        is_live = not self.is_a_file and self.audio_seconds < self.age + _MAX_LIVE_LEAD_SECONDS
        position, due_in = stream.position, 0 if is_live else _FILE_SLICE_DUE_SECONDS
        run = _StepRunner(call, stream if is_live and isinstance(stream, Stream) else None)

        while job := await resources.decoding.run_stages(run.to_next_job(), audio_seconds, due_in):
            if isinstance(job, Wait) and resources.dictating:
                began = time.monotonic()
                await resources.dictating.run(job)
                queued += time.monotonic() - began  # Dictation's delay has a metric of its own.
            else:
                await self._run_second_pass(job, is_live)
        if run.speculative_job:
            speculate = partial(self._run_timed, run.speculative_job)
            resources.long_second_passes.submit(speculate, _SPECULATION_DUE_SECONDS)

        decoded = stream.position - position
        self.audio_seconds += decoded
        delay = time.monotonic() - queued if is_live else None
        resources.metrics.count_decoding(decoded, run.busy_seconds, delay)
        return run.events

    async def _run_second_pass(self, job: Job, is_live: bool) -> None:
        resources, metrics, queued = self.resources, self.resources.metrics, time.monotonic()

        def run() -> None:
            if is_live:
                metrics.second_pass_wait.observe(time.monotonic() - queued)
            self._run_timed(job)

        is_long = isinstance(job, Lengthy)
        threads = resources.long_second_passes if is_long else resources.second_passes
        with metrics.second_pass_queue.track_inprogress():
            await threads.run(run, due_in=0 if is_live else _FILE_SECOND_PASS_DUE_SECONDS)

    def _run_timed(self, job: Job) -> None:
        began = time.monotonic()
        job()
        self.resources.metrics.second_pass_seconds.inc(time.monotonic() - began)


class _StepRunner:
    """Takes the steps of one lazy call on the decoding thread, and collects their events."""

    def __init__(self, call: Callable[[], Steps], live_stream: Stream | None) -> None:
        """After the last step, a `live_stream` is asked for work that can be done ahead."""
        self.events: list[Event] = []
        self.busy_seconds: Seconds = 0.0
        self.speculative_job: Job | None = None
        self._call, self._live_stream = call, live_stream
        self._steps: Steps | None = None

    def to_next_job(self) -> Stages[Job | None]:
        """Take steps until one is a job, and return that. At the end, return None."""
        began = time.perf_counter()
        self._steps = self._steps or self._call()
        for step in self._steps:
            self.busy_seconds += time.perf_counter() - began
            if callable(step):
                return step
            self.events += step
            yield
            began = time.perf_counter()
        self.speculative_job = self._live_stream.head_start() if self._live_stream else None
        self.busy_seconds += time.perf_counter() - began
        return None
