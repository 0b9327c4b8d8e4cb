"""What lets a stream go on over a new connection: what may be resent, and one timeline."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import aclosing
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from overdin.events import AudioWarning, Event, Final, Noise, Spectra, SpeechStart, Wake
from overdin.units import Seconds
from overdin_clients.client.chunks import RawAudio
from overdin_service.protocols.wire import decode_event

# A microphone keeps being read through an outage this long; a file is read no further ahead.
_READ_AHEAD_SECONDS = 60.0
# Little enough in flight that neither side's socket fills while the other waits to write.
_IN_FLIGHT_SECONDS = 4.0
_MESSAGE_BYTES = 32_768

# Settled audio since the last final holds no words. Resending some lets the new stream hear the
# noise before the speech.
_LEAD_IN_SECONDS = 2.0
_TIME_DIGITS = 6
_TIME_FIELDS = {"time", "start", "end"}


@dataclass(eq=False)
class Change:
    """A `configure` message, at its place in the audio."""

    offset: int
    choices: Mapping[str, Any]
    outcome: asyncio.Future[None] = field(default_factory=asyncio.Future)
    language: str | None = None
    """The stream's language after it, once a server has accepted it."""


class ResendBuffer:
    """The audio and changes that may still have to be sent, or sent again.

    Offsets count bytes from the stream's first.
    """

    def __init__(self, audio: RawAudio) -> None:
        self.audio = audio
        self.changes: list[Change] = []
        self.start = 0
        self.has_begun = self.is_complete = False
        self.error: Exception | None = None
        """What the source raised. The audio ends there."""
        self._kept = bytearray()
        self._decoded = 0
        self._changed = asyncio.Event()

    @property
    def end(self) -> int:
        return self.start + len(self._kept)

    def notify(self) -> None:
        """Have every `wait_for` test its condition again."""
        self._changed.set()

    async def wait_for(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    async def fill(self, first_unread: Callable[[], Seconds | None]) -> None:
        """Read the source to its end, pausing while it is far ahead of the server or the caller.

        `first_unread` gives the time of the oldest event that the caller has yet to take.
        """

        def has_room() -> bool:
            unread = first_unread()
            done = self._decoded if unread is None else min(self._decoded, self._offset(unread))
            return self.end < done + self._offset(_READ_AHEAD_SECONDS)

        try:
            async with aclosing(self.audio.pieces()) as pieces:
                async for piece in pieces:
                    self._kept += piece
                    self.has_begun = True
                    self.notify()
                    await self.wait_for(has_room)
        except Exception as error:
            self.error = error
        self.is_complete = True
        self.notify()

    async def replay(self) -> AsyncIterator[bytes | Change]:
        """All that is kept, in order, and then whatever is added until the source ends."""
        cursor = self._decoded = self.start
        given: list[Change] = []
        while True:
            given = [change for change in given if change in self.changes]
            change = next((item for item in self.changes if item not in given), None)
            window = self._decoded + self._offset(_IN_FLIGHT_SECONDS)
            stop = min(change.offset if change else self.end, window, cursor + _MESSAGE_BYTES)
            if stop > cursor:
                yield bytes(self._kept[cursor - self.start : stop - self.start])
                cursor = stop
            elif change and change.offset <= cursor:
                given.append(change)
                yield change
            elif self.is_complete and cursor == self.end:
                return
            else:
                self._changed.clear()
                await self._changed.wait()

    def acknowledge(self, decoded: Seconds) -> None:
        """Note how far the server has decoded, which lets more audio be sent."""
        self._decoded = self._offset(decoded)
        self.notify()

    def discard(self, before: Seconds) -> None:
        count = min(max(0, self._offset(before) - self.start), len(self._kept))
        count -= count % self.audio.format.frame_bytes
        del self._kept[:count]
        self.start += count

    def _offset(self, time: Seconds) -> int:
        return round(time * self.audio.format.sample_rate) * self.audio.format.frame_bytes


class Timeline:
    """Joins the events of successive connections into those of one stream."""

    def __init__(self, buffer: ResendBuffer) -> None:
        self.furthest: Seconds = 0.0
        """How far any server has decoded."""
        self.interrupted_events: list[Event] = []
        """What a server sent as it interrupted the stream. It counts only if none takes over."""
        self._buffer = buffer
        self._origin: Seconds = 0.0
        self._settled: Seconds = 0.0
        self._settled_before: Seconds = 0.0
        """How far earlier connections had settled."""
        self._interrupted: list[Event] = []
        self._reported_until: dict[type, Seconds] = {}
        self._warnings: set[str] = set()
        self._open_wake: Wake | None = None
        """A wake phrase whose command may still come. A new stream must hear it again."""

    def rewind(self) -> None:
        """Begin a connection, which is sent the audio from the oldest that is kept."""
        self._origin = self._buffer.start / self._buffer.audio.format.bytes_per_second
        self._settled_before, self._interrupted = self._settled, []

    def take(self, message: Mapping[str, Any], wake_timeout: Seconds) -> Event | None:
        """Take note of a server's message, and return its event if that is new."""
        origin = self._origin
        if message["type"] == "ack":
            self.furthest = max(self.furthest, origin + message["position"])
            self._buffer.acknowledge(origin + message["position"])
            self._settle(origin + message["settled"], wake_timeout)
        elif event := decode_event(message):
            event = _shifted(event, origin) if origin else event
            if not message.get("interrupted"):
                return event if self._accept(event) else None
            self._interrupted.append(event)
            self.interrupted_events = self._interrupted
        return None

    def _settle(self, settled: Seconds, wake_timeout: Seconds) -> None:
        """Discard the audio that no later connection will need."""
        self._settled = max(self._settled, settled)
        if self._open_wake and settled <= self._open_wake.time + wake_timeout:
            settled = min(settled, self._open_wake.start)
        self._buffer.discard(before=settled - _LEAD_IN_SECONDS)

    def _accept(self, event: Event) -> bool:
        """Take note of an event, and say whether it is new."""
        match event:
            case Final() if event.time < self._settled_before:
                return False  # It is a piece of something that the resent audio begins within.
            case Final():
                self._buffer.discard(before=event.time)
                self.interrupted_events, self._open_wake = [], None
            case Wake():
                # Heard a second time, its times may differ a little.
                if (event.start + event.end) / 2 <= self._reported_until.get(Wake, -1):
                    return False
                self._reported_until[Wake], self._open_wake = event.end, event
            case SpeechStart():
                if event.start < max(
                    self._reported_until.get(SpeechStart, 0), self._settled_before
                ):
                    return False
                self._reported_until[SpeechStart] = event.time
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
