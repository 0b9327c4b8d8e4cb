"""Joins the events of successive connections into those of one stream."""

from collections.abc import Iterator
from dataclasses import replace

from overdin.events import Alternative, AudioWarning, Event, Final, Noise, Spectra, Wake, Word
from overdin.units import Seconds
from overdin_clients.remote.connection import Connection
from overdin_clients.remote.resend_buffer import ResendBuffer
from overdin_service.protocols.wire import decode_event

# Settled audio since the last final holds no words. Resending some lets the new stream hear the
# noise before the speech.
_LEAD_IN: Seconds = 2.0
_TIME_DIGITS = 6


class Timeline:
    def __init__(self, buffer: ResendBuffer) -> None:
        self.furthest: Seconds = 0.0
        """How far any server has decoded."""
        self.last_words: list[Event] = []
        """Finals that a server cut short. They count only if no other server finishes them."""
        self._buffer = buffer
        self._reported_until: dict[type, Seconds] = {}
        self._warnings: set[str] = set()
        self._open_wake: Wake | None = None
        """A wake phrase whose command may still come. A new stream must hear it again."""

    def follow(self, connection: Connection) -> Iterator[Event]:
        """Send what is unsettled, and give out the events that are new."""
        origin, audio = self._buffer.rewind()
        connection.start_sending(audio)
        cut_short: list[Event] = []
        try:
            for message in connection.messages():
                if message["type"] == "ack":
                    self.furthest = max(self.furthest, origin + message["position"])
                    self._buffer.acknowledge(origin + message["position"])
                    self._settle(origin + message["settled"], connection.settings["wake_timeout"])
                elif event := decode_event(message):
                    event = _shifted(event, origin) if origin else event
                    if message.get("interrupted"):
                        cut_short.append(event)
                        self.last_words = cut_short
                    elif self._accept(event):
                        yield event
        finally:
            self._buffer.stop_reading()
        if self._buffer.error:
            raise self._buffer.error

    def _settle(self, settled: Seconds, wake_timeout: Seconds) -> None:
        if self._open_wake and settled <= self._open_wake.time + wake_timeout:
            settled = min(settled, self._open_wake.start)
        self._buffer.discard(before=settled - _LEAD_IN)

    def _accept(self, event: Event) -> bool:
        """Take note of an event, and say whether it is new."""
        match event:
            case Final():
                self._buffer.discard(before=event.time)
                self.last_words, self._open_wake = [], None
            case Wake():
                # Heard a second time, its times may differ a little.
                if (event.start + event.end) / 2 <= self._reported_until.get(Wake, -1):
                    return False
                self._reported_until[Wake], self._open_wake = event.end, event
            case AudioWarning() if event.code != "dictation":  # That one concerns an utterance.
                if event.code in self._warnings:
                    return False
                self._warnings.add(event.code)
            case Noise() | Spectra():
                if event.time <= self._reported_until.get(type(event), -1):
                    return False
                self._reported_until[type(event)] = event.time
        return True


def _shifted(event: Event, origin: Seconds) -> Event:
    def later(time: Seconds) -> Seconds:
        return round(origin + time, _TIME_DIGITS)

    def moved(words: tuple[Word, ...]) -> tuple[Word, ...]:
        return tuple(replace(word, start=later(word.start), end=later(word.end)) for word in words)

    def reading(item: Alternative) -> Alternative:
        return replace(item, words=moved(item.words))

    if isinstance(event, Final):
        event = replace(
            event,
            words=moved(event.words),
            alternatives=tuple(map(reading, event.alternatives)),
            nearest=event.nearest and reading(event.nearest),
        )
    elif isinstance(event, Wake):
        event = replace(event, start=later(event.start), end=later(event.end))
    return replace(event, time=later(event.time))
