"""Recognizing files, and reporting the results."""

from collections.abc import Iterable, Iterator

from overdin.audio.headerless import RawFormat
from overdin.errors import AudioError, OverdinError
from overdin.events import Event, Final, Wake
from overdin.units import Floats
from overdin_clients.display import terminal
from overdin_clients.display.transcript import FileTranscript, describe_miss, result_line
from overdin_clients.jobs.backend import Backend
from overdin_clients.sources.files import open_file, paced


def transcribe_file(
    backend: Backend,
    name: str,
    *,
    channel: int | None = None,
    raw: RawFormat | None = None,
    realtime: bool = False,
) -> FileTranscript:
    """Never raises for the file's own faults: they end up in the transcript's `error`."""
    transcript = FileTranscript(name)
    try:
        with open_file(name, channel, raw) as audio:
            blocks = _until_damage(audio, transcript)
            if realtime:
                blocks = paced(blocks, audio.sample_rate)
            events = backend.recognize(blocks, audio.sample_rate, noise=realtime)
            for event in _shown(events, backend.threshold) if realtime else events:
                transcript.add(event)
    except OverdinError as error:
        transcript.error = str(error)
    return transcript


def report(transcript: FileTranscript, threshold: float, *, as_json: bool, with_name: bool) -> None:
    name = transcript.file
    for warning in transcript.warnings:
        terminal.warning(f"{name}: {warning.message}")
    if transcript.error:
        terminal.error(f"{name}: {transcript.error}")
    if as_json:
        print(transcript.to_json())
        return
    if transcript.error and not transcript.text:
        return
    for wake in transcript.wakes:
        terminal.note(f"{name}: wake phrase at {wake.start:.2f} s: {wake.phrase}")
    for final in transcript.utterances:
        if final.nearest:
            miss = describe_miss(final.nearest, threshold)
            terminal.note(f"{name}: no match at {final.time:.2f} s: {miss}")
        if final.dictated:
            terminal.note(f"{name}: dictated at {final.time:.2f} s: {final.dictated}")
    if not (transcript.matched or transcript.nearest):
        terminal.note(f"{name}: no match: nothing in the grammar was heard")
    line = result_line(transcript.utterances)
    print(f"{terminal.printable(name)}\t{line}" if with_name else line)
    for final in transcript.utterances:
        report_alternatives(final)


def report_alternatives(final: Final) -> None:
    for alternative in final.alternatives:
        print(f"  {alternative.confidence:4.0%}  {alternative.text}")


def _until_damage(blocks: Iterable[Floats], transcript: FileTranscript) -> Iterator[Floats]:
    """End the audio in good order where the file is damaged, so that its last words come out."""
    try:
        yield from blocks
    except AudioError as error:
        transcript.error = str(error)


def _shown(events: Iterable[Event], threshold: float) -> Iterator[Event]:
    from overdin_clients.display.live import LiveView, describe  # rich is slow to import.

    with LiveView() as view:
        for event in events:
            view.show(event)
            if isinstance(event, Final | Wake):
                with view.paused():
                    terminal.note(describe(event, threshold))
            yield event
