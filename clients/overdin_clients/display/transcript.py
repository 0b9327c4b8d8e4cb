"""What was recognized, as text and as JSON."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from overdin.events import Alternative, Event, Final, SpeechStart, Wake
from overdin_clients.display import terminal
from overdin_clients.display.terminal import describe_confidence, describe_intent
from overdin_service.protocols.transcript import Transcript, standing

_TAKEN_BACK = "(taken back)"


@dataclass
class FileTranscript(Transcript):
    file: str
    error: str | None = None
    """Why the file could not be read whole. The words that could be read are kept."""


def print_transcript(
    transcript: FileTranscript, threshold: float, *, as_json: bool = False, with_name: bool = False
) -> None:
    """Print a file's result, and on standard error its warnings and its no-matches."""
    name = transcript.file
    for warning in transcript.warnings:
        terminal.warning(f"{name}: {warning.message}")
    if transcript.error:
        terminal.error(f"{name}: {transcript.error}")
    if as_json:
        print(json.dumps({"file": name} | asdict(transcript)))
        return
    if transcript.error and not transcript.text:
        return
    for speech in transcript.speech_starts:
        terminal.note(f"{name}: speech began at {speech.start:.2f} s")
    for wake in transcript.wakes:
        terminal.note(f"{name}: wake phrase at {wake.start:.2f} s: {wake.phrase}")
    for final in transcript.utterances:
        if final.nearest:
            miss = _describe_miss(final.nearest, threshold, final.calibrated)
            terminal.note(f"{name}: no match at {final.time:.2f} s: {miss}")
        if final.corrects:
            terminal.note(f"{name}: correction at {final.time:.2f} s: {final.text or _TAKEN_BACK}")
        if final.dictated:
            terminal.note(f"{name}: dictated at {final.time:.2f} s: {final.dictated}")
    if not (transcript.matched or transcript.nearest):
        terminal.note(f"{name}: no match: nothing in the grammar was heard")
    print_finals(
        standing(transcript.utterances), f"{terminal.printable(name)}\t" if with_name else ""
    )


def print_finals(finals: Sequence[Final], prefix: str = "") -> None:
    """Print one line of words, with any intents after a tab, and a line for each alternative."""
    matches = [final for final in finals if final.matched]
    words = " ".join(final.text for final in matches)
    intents = "; ".join(
        describe_intent(final.intent, final.slots) for final in matches if final.intent
    )
    print(prefix + (f"{words}\t{intents}" if intents else words))
    for final in finals:
        for alternative in final.alternatives:
            confidence = describe_confidence(alternative.confidence, final.calibrated)
            print(f"  {confidence:>4}  {alternative.text}")


def note_event(event: Event, threshold: float) -> None:
    """Log a final, a wake phrase or the start of speech on standard error."""
    if isinstance(event, SpeechStart):
        terminal.note(f"{event.time:7.2f} s  speech   began at {event.start:.2f} s")
    if not isinstance(event, Final | Wake):
        return
    confidence = describe_confidence(event.confidence, event.calibrated)
    if isinstance(event, Wake):
        terminal.note(f"{event.time:7.2f} s  wake     {event.phrase}  ({confidence})")
        return
    result = f"{event.text}  ({confidence})" if event.matched else "(no match)"
    if event.corrects and not event.matched:
        result = _TAKEN_BACK
    if event.nearest:
        result = f"(no match: {_describe_miss(event.nearest, threshold, event.calibrated)})"
    if event.dictated:
        result += f"  dictated: {event.dictated}"
    if event.intent:
        result += f"  {describe_intent(event.intent, event.slots)}"
    terminal.note(f"{event.time:7.2f} s  {'corrects' if event.corrects else 'final':8} {result}")


def _describe_miss(nearest: Alternative, threshold: float, calibrated: bool) -> str:
    # Rounded down, so that it never seems to reach the threshold.
    confidence = math.floor(round(100 * nearest.confidence, 6)) / 100
    reached = describe_confidence(confidence, calibrated)
    needed = f"{threshold:.0%}" if calibrated else f"{threshold:.2f}"
    return f'nearest was "{nearest.text}" at {reached}, and the threshold is {needed}'
