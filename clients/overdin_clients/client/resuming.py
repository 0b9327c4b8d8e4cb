"""What lets a stream go on over a new connection: the unsettled audio, and one timeline."""

import threading
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

from overdin.audio.formats import AudioFormat
from overdin.events import AudioWarning, Event, Final, Noise, Spectra, Wake
from overdin.units import Seconds
from overdin_clients.client.connection import Connection
from overdin_service.protocols.wire import decode_event

# A microphone keeps being read through an outage this long; a file is read no further ahead.
_READ_AHEAD_SECONDS = 60.0
# Little enough in flight that neither side's socket fills while the other waits to write.
_IN_FLIGHT_SECONDS = 4.0
_MESSAGE_BYTES = 32_768
_SOURCE_STOP_SECONDS = 1.0

# Settled audio since the last final holds no words. Resending some lets the new stream hear the
# noise before the speech.
_LEAD_IN_SECONDS = 2.0
_TIME_DIGITS = 6
_TIME_FIELDS = {"time", "start", "end"}


class ResendBuffer:
    """The audio that may still have to be sent, or sent again.

    A thread of its own fills it from the source. Offsets count bytes from the stream's first.
    """

    def __init__(self, source: Iterator[bytes], audio: AudioFormat) -> None:
        self.error: Exception | None = None
        """What the source raised. The audio ends there."""
        self._audio = audio
        self._changed = threading.Condition()
        self._kept = bytearray()
        self._start = 0
        self._decoded = 0
        self._complete = False
        self._closed = False
        self._reader: object = None
        self._filler = threading.Thread(target=self._fill, args=[source], daemon=True)
        self._filler.start()

    def rewind(self) -> tuple[Seconds, Iterator[bytes]]:
        """Return the time of the oldest audio kept, and messages from there on."""
        with self._changed:
            self._decoded = self._start
            self._reader = reader = object()
            return self._start / self._audio.bytes_per_second, self._read(reader, self._start)

    def stop_reading(self) -> None:
        """End the messages of the last `rewind`."""
        with self._changed:
            self._reader = None
            self._changed.notify_all()

    def acknowledge(self, decoded: Seconds) -> None:
        """Note how far the server has decoded, which lets more audio be sent."""
        with self._changed:
            self._decoded = self._offset(decoded)
            self._changed.notify_all()

    def discard(self, before: Seconds) -> None:
        with self._changed:
            count = min(max(0, self._offset(before) - self._start), len(self._kept))
            count -= count % self._audio.frame_bytes
            del self._kept[:count]
            self._start += count

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        # The caller may be about to close what the source reads from.
        self._filler.join(_SOURCE_STOP_SECONDS)

    @property
    def _end(self) -> int:
        return self._start + len(self._kept)

    def _offset(self, time: Seconds) -> int:
        return round(time * self._audio.sample_rate) * self._audio.frame_bytes

    def _fill(self, source: Iterator[bytes]) -> None:
        ahead = self._offset(_READ_AHEAD_SECONDS)
        try:
            for piece in source:
                with self._changed:
                    self._kept += piece
                    self._changed.notify_all()
                    self._changed.wait_for(
                        lambda: self._closed or self._end < self._decoded + ahead
                    )
                    if self._closed:
                        return
        except Exception as error:
            self.error = error
        finally:
            with self._changed:
                self._complete = True
                self._changed.notify_all()

    def _read(self, reader: object, cursor: int) -> Iterator[bytes]:
        window = self._offset(_IN_FLIGHT_SECONDS)
        while True:
            with self._changed:
                if self._reader is not reader or (self._complete and cursor == self._end):
                    return
                stop = min(self._end, self._decoded + window, cursor + _MESSAGE_BYTES)
                if stop <= cursor:
                    self._changed.wait()
                    continue
                message = bytes(self._kept[cursor - self._start : stop - self._start])
            cursor = stop
            yield message


class Timeline:
    """Joins the events of successive connections into those of one stream."""

    def __init__(self, buffer: ResendBuffer) -> None:
        self.furthest: Seconds = 0.0
        """How far any server has decoded."""
        self.interrupted_events: list[Event] = []
        """What a server sent as it interrupted the stream. It counts only if none takes over."""
        self._buffer = buffer
        self._reported_until: dict[type, Seconds] = {}
        self._warnings: set[str] = set()
        self._open_wake: Wake | None = None
        """A wake phrase whose command may still come. A new stream must hear it again."""

    def follow(self, connection: Connection) -> Iterator[Event]:
        """Send what is unsettled, and give out the events that are new."""
        origin, audio = self._buffer.rewind()
        connection.start_sending(audio)
        interrupted: list[Event] = []
        try:
            for message in connection.messages():
                if message["type"] == "ack":
                    self.furthest = max(self.furthest, origin + message["position"])
                    self._buffer.acknowledge(origin + message["position"])
                    self._settle(origin + message["settled"], connection.settings["wake_timeout"])
                elif event := decode_event(message):
                    event = _shifted(event, origin) if origin else event
                    if message.get("interrupted"):
                        interrupted.append(event)
                        self.interrupted_events = interrupted
                    elif self._accept(event):
                        yield event
        finally:
            self._buffer.stop_reading()
        if self._buffer.error:
            raise self._buffer.error

    def _settle(self, settled: Seconds, wake_timeout: Seconds) -> None:
        """Discard the audio that no later connection will need."""
        if self._open_wake and settled <= self._open_wake.time + wake_timeout:
            settled = min(settled, self._open_wake.start)
        self._buffer.discard(before=settled - _LEAD_IN_SECONDS)

    def _accept(self, event: Event) -> bool:
        """Take note of an event, and say whether it is new."""
        match event:
            case Final():
                self._buffer.discard(before=event.time)
                self.interrupted_events, self._open_wake = [], None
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


def _shifted(value: Any, origin: Seconds) -> Any:
    """Copy an event, or any part of one, with `origin` added to every time in it."""
    if isinstance(value, tuple):
        return tuple(_shifted(item, origin) for item in value)
    if not is_dataclass(value) or isinstance(value, type):
        return value
    parts = {item.name: _shifted(getattr(value, item.name), origin) for item in fields(value)}
    times = {name: round(origin + parts[name], _TIME_DIGITS) for name in _TIME_FIELDS & set(parts)}
    return replace(value, **parts | times)
