"""Recognizing a microphone, and reporting each utterance as it ends."""

import json
import signal
from collections.abc import Iterator
from dataclasses import asdict

from overdin.audio.pace import PaceCheck
from overdin.events import AudioWarning, Event, Final, Wake
from overdin_clients.display import terminal
from overdin_clients.display.live import LiveView, describe
from overdin_clients.display.transcript import result_line
from overdin_clients.jobs.backend import Backend
from overdin_clients.jobs.transcriber import report_alternatives
from overdin_clients.sources.microphone import Microphone

_OVERFLOW = "some audio was lost because it was not collected in time; is the machine overloaded?"


def listen_to(microphone: Microphone, backend: Backend, *, as_json: bool) -> None:
    def stop(*_: object) -> None:
        """The first Ctrl-C lets the last utterance finish; a second one interrupts."""
        microphone.stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    events = _events(microphone, backend)
    if as_json:
        for event in events:
            kind = "warning" if isinstance(event, AudioWarning) else type(event).__name__.lower()
            print(json.dumps({"type": kind, **asdict(event)}))
        return
    with LiveView() as view:
        for event in events:
            view.show(event)
            if isinstance(event, Final | Wake | AudioWarning):
                with view.paused():
                    _report(event, backend.threshold)


def _events(microphone: Microphone, backend: Backend) -> Iterator[Event]:
    """The recognizer's events, and warnings about the device."""
    pace = PaceCheck(microphone.sample_rate)
    reported: set[str] = set()
    for event in backend.recognize(microphone, microphone.sample_rate, noise=True):
        found = [event, *pace.check(microphone.position)]
        if microphone.overflows:
            found.append(AudioWarning(microphone.position, "overflow", _OVERFLOW))
        for item in found:
            if not isinstance(item, AudioWarning) or item.code == "dictation":
                yield item
            elif item.code not in reported:  # A server checks the pace too.
                reported.add(item.code)
                yield item


def _report(event: Final | Wake | AudioWarning, threshold: float) -> None:
    if isinstance(event, AudioWarning):
        terminal.warning(event.message)
    elif isinstance(event, Final) and event.matched:
        print(result_line([event]))
        report_alternatives(event)
    else:
        terminal.note(describe(event, threshold))
