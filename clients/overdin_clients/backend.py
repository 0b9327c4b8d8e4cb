"""Running the engine for a command: in this process or on a server, behind one call.

The engine is imported only where it is run, so that a server's client does not wait for numba.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from overdin.audio.headerless import RawFormat
from overdin.errors import AudioError, OverdinError, SettingsError
from overdin.events import Event
from overdin.grammar.limits import seldom_collecting
from overdin.settings import Settings
from overdin.units import SAMPLE_RATE, Floats
from overdin_clients.arguments.grammar import GrammarOptions, report_guesses, report_warnings
from overdin_clients.arguments.settings import Chosen
from overdin_clients.display import terminal
from overdin_clients.display.transcript import FileTranscript, note_event
from overdin_clients.sources import open_file, paced

if TYPE_CHECKING:
    from overdin import NoiseTracker, Stream, TrackingStream


class Recognize(Protocol):
    def __call__(
        self, blocks: Iterable[Floats], sample_rate: int, *, noise: bool, **options: Any
    ) -> Iterator[Event]:
        """Recognize blocks. Without `noise`, noise events may be left out.

        `options` are the blocks' `layout`, and `speech_start`.
        """


class Backend(NamedTuple):
    recognize: Recognize
    threshold: float
    """The confidence that a match needs."""


def open_backend(
    grammar_options: GrammarOptions,
    settings: Chosen,
    *,
    model: Path | None = None,
    server: str | None = None,
    token: str | None = None,
    warm: bool = True,
) -> Backend:
    """Load the engine or reach the server. A fault that every stream would meet is raised here.

    Unless it must be `warm`, each part of the engine is loaded only if the audio needs it.
    """
    if server is None:
        return _in_process(grammar_options, settings, model, warm)
    if model is not None:
        raise SettingsError("--model does not go with --server, which has its own model")
    if grammar_options.dictation:
        raise SettingsError("--dictation does not go with --server, whose operator chooses that")
    return _on_server(grammar_options, settings, server, token)


def transcribe_file(
    backend: Backend,
    name: str,
    *,
    channel: int | None = None,
    playback_channel: int | None = None,
    raw: RawFormat | None = None,
    speech_start: bool = False,
    realtime: bool = False,
) -> FileTranscript:
    """Recognize one file. Its faults are not raised, but put in the transcript's `error`."""
    transcript = FileTranscript(name)

    def until_damage(blocks: Iterable[Floats]) -> Iterator[Floats]:
        """End the audio normally where the file is damaged, so that its last words come out."""
        try:
            yield from blocks
        except AudioError as error:
            transcript.error = str(error)

    try:
        with open_file(name, channel, raw, playback_channel) as audio:
            blocks, rate = until_damage(audio), audio.sample_rate
            options = {"speech_start": speech_start, **audio.layout}
            if realtime:
                from overdin_clients.display.live import show_live  # rich is slow to import.

                events = backend.recognize(paced(blocks, rate), rate, noise=True, **options)
                events = show_live(events, partial(note_event, threshold=backend.threshold))
            else:
                events = backend.recognize(blocks, rate, noise=False, **options)
            for event in events:
                transcript.add(event)
            transcript.add(*audio.warnings)
    except OverdinError as error:
        transcript.error = str(error)
    return transcript


def load_tracker(model: Path | None, settings: Chosen) -> "NoiseTracker":
    """A tracker whose kernels are loaded, once for all the workers that may be forked."""
    from overdin import NoiseTracker

    tracker = NoiseTracker(model=model, settings=Settings(**settings))
    compile_ahead(recognizing=False)
    noise = np.random.default_rng(0).normal(0, 0.01, SAMPLE_RATE).astype(np.float32)
    list(run_stream(tracker.stream(SAMPLE_RATE), [noise]))
    return tracker


def run_stream(stream: "Stream | TrackingStream", blocks: Iterable[Floats]) -> Iterator[Event]:
    """Feed all of `blocks` to `stream` and finish it, yielding the events as they come."""
    with stream:
        for block in blocks:
            yield from stream.feed(block)
        yield from stream.finish()


def compile_ahead(*, recognizing: bool = True, serving: bool = False) -> None:
    """On a first run, compile what the command needs on all cores, and show how far that is."""
    from overdin import precompile

    needed = precompile.RECOGNIZING if recognizing else precompile.TRACKING
    if not precompile.has_cache():
        terminal.note(
            "Compiling for this machine, which takes up to a minute. "
            "To keep the result, set NUMBA_CACHE_DIR to a folder that you can write to."
        )
    elif stages := precompile.uncompiled_stages(precompile.SERVING if serving else needed):
        from overdin_clients.display.progress import progress_bars

        terminal.note("Compiling for this machine. This takes up to a minute, the first time only.")
        with progress_bars() as progress:
            done = progress.track(precompile.compile_stages(stages), len(stages), "Compiling")
            for count, stage in enumerate(done, 1):
                progress.note(f"Compiled the {stage} ({count} of {len(stages)})")


@seldom_collecting()
def _in_process(
    grammar_options: GrammarOptions, settings: Chosen, model: Path | None, warm: bool
) -> Backend:
    grammar = grammar_options.compile()
    compile_ahead()
    recognizer = grammar_options.recognizer(grammar, model, settings)
    if warm:
        recognizer.warm_up()
    if recognizer.dictation:
        recognizer.dictation.prepare()

    def recognize(
        blocks: Iterable[Floats], sample_rate: int, *, noise: bool, **options: Any
    ) -> Iterator[Event]:
        if recognizer.dictation:
            recognizer.dictation.prepare()  # A forked worker loads a model of its own.
        return run_stream(recognizer.stream(sample_rate, noise=noise, **options), blocks)

    return Backend(recognize, 1 - recognizer.settings.sensitivity)


def _on_server(
    grammar_options: GrammarOptions, settings: Chosen, url: str, token: str | None
) -> Backend:
    from overdin_clients.client import Client

    request = grammar_options.as_request()
    request.update(settings=settings, encoding="f32le")
    client = Client(url, token=token)

    def recognize(
        blocks: Iterable[Floats], sample_rate: int, *, noise: bool, **options: Any
    ) -> Iterator[Event]:
        return client.stream(blocks, sample_rate, **request, **options)

    in_use: dict[str, Any] = {}
    reports: dict[str, Any] = {"on_guessed": report_guesses, "on_warnings": report_warnings}
    list(client.stream([], on_settings=in_use.update, **reports, **request))
    return Backend(recognize, 1 - in_use["sensitivity"])
