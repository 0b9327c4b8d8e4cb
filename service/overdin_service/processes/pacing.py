"""The pace at which a websocket's input is read, parsed and handed to the application.

`Gathering` says when to read the socket, `PacedInput` feeds what was read to the parser, and the
`Inbox` holds the messages until the application takes them.
"""

import asyncio
import math
import time
from collections.abc import Callable

from starlette.types import Message

from overdin.units import Seconds

_WAIT_PER_CONNECTION_SECONDS = 0.0015
"""The more connections a worker has, the longer a message may wait."""

_MIN_WAIT_SECONDS = 0.023
_MAX_WAIT_SECONDS = 0.065

_MAX_READ_GAP_SECONDS = 0.079
"""It bounds the wait of control messages, and of audio that comes too fast."""

_TICK_SECONDS = 0.01
"""Waits end on whole ticks, so that many connections are read, and decoded, together."""

_EARLY_BIAS_SECONDS = 0.0005
"""Guessing an arrival too early costs only a short read, so each guess is moved that way."""

_BACKLOG_SECONDS = 0.25
"""So much audio in one read is a file's, or that of a stream which has to catch up."""

_PIECE_BYTES = 4096

# Only a piece with a great many frames costs this much. Its connection then rests for a while.
_COSTLY_PIECE_SECONDS = 0.001
_REST_RATIO = 5
_MAX_REST_SECONDS = 0.05

_JOIN_BYTES = 6400


class Gathering:
    """Decides when to read a live stream of small messages, so as to get several at once.

    A phone line sends fifty a second, each of which costs more to pass on than to decode. A busy
    worker leaves them in the socket. Audio comes at the pace at which it plays, so the worker can
    tell when the oldest unread message came, and read as late as that one may wait.
    """

    def __init__(self, bytes_per_second: int) -> None:
        self._bytes_per_second = bytes_per_second
        self._next_arrival = math.inf
        self._audio_read: Seconds = 0.0
        self._message_seconds: Seconds = 0.0

    def count(self, audio: bytes) -> None:
        """Note a message that has been read."""
        self._message_seconds = len(audio) / self._bytes_per_second
        self._audio_read += self._message_seconds

    def next_read(self, now: float, connections: int) -> float | None:
        """Call this after a read, for the time of the next. None means as soon as input comes."""
        read, self._audio_read = self._audio_read, 0.0
        # The next message has not come yet, and is due one message after the last at the latest.
        expected = self._next_arrival + read - _EARLY_BIAS_SECONDS
        self._next_arrival = min(max(expected, now), now + self._message_seconds)
        wait = min(connections * _WAIT_PER_CONNECTION_SECONDS, _MAX_WAIT_SECONDS)
        if not 0 < read < _BACKLOG_SECONDS or wait < max(self._message_seconds, _MIN_WAIT_SECONDS):
            return None
        due = min(self._next_arrival + wait, now + _MAX_READ_GAP_SECONDS)
        return math.ceil(due / _TICK_SECONDS) * _TICK_SECONDS


class PacedInput:
    """Parses a connection's input a little at a time, and only as fast as it is used.

    One read can hold tens of thousands of tiny messages, and parsing them in one go would stall
    every other stream.
    """

    def __init__(
        self,
        transport: asyncio.Transport,
        parse: Callable[[bytes], None],
        is_wanted: Callable[[], bool],
        next_read: Callable[[], float | None],
    ) -> None:
        """After a read, `next_read` may give a time until which input is left in the socket."""
        self._transport, self._parse, self._is_wanted = transport, parse, is_wanted
        self._next_read = next_read
        self._loop = asyncio.get_running_loop()
        self._unparsed = bytearray()
        self._is_paused = self._is_resting = self._is_gathering = False

    def add(self, data: bytes) -> None:
        """Take the bytes of one read."""
        self._unparsed += data
        self._parse_if_wanted()
        if not self._unparsed and (due := self._next_read()):
            self._is_gathering = True
            self._loop.call_at(due, self._stop_gathering)
        self._pace_reading()

    def resume(self) -> None:
        """Call this when input may have become wanted."""
        if self._unparsed:
            self._loop.call_soon(self._step)

    def _step(self) -> None:
        self._parse_if_wanted()
        self._pace_reading()

    def _parse_if_wanted(self) -> None:
        can_parse = self._unparsed and not (self._is_resting or self._transport.is_closing())
        if can_parse and self._is_wanted():
            self._parse_piece()

    def _pace_reading(self) -> None:
        transport = self._transport
        if transport.is_closing():
            self._unparsed.clear()
        elif self._is_paused != bool(self._unparsed or self._is_gathering):
            self._is_paused = not self._is_paused
            (transport.pause_reading if self._is_paused else transport.resume_reading)()

    def _parse_piece(self) -> None:
        piece = bytes(self._unparsed[:_PIECE_BYTES])
        del self._unparsed[:_PIECE_BYTES]
        began = time.thread_time()
        self._parse(piece)
        spent = time.thread_time() - began
        if spent > _COSTLY_PIECE_SECONDS:
            self._is_resting = True
            self._loop.call_later(min(_REST_RATIO * spent, _MAX_REST_SECONDS), self._wake)
        else:
            self.resume()

    def _stop_gathering(self) -> None:
        self._is_gathering = False
        self._step()

    def _wake(self) -> None:
        self._is_resting = False
        self._step()


class Inbox(asyncio.Queue[Message]):
    """Messages waiting for the application.

    Where their boundaries mean nothing, small audio messages are joined while they wait. A busy
    server then pays the cost of a message once for several, and catches up.
    """

    def __init__(self) -> None:
        super().__init__()
        self.joins_audio = False
        self._joinable: Message | None = None

    @property
    def has_room(self) -> bool:
        return self.empty() or (self.qsize() == 1 and self._joinable is not None)

    def put_nowait(self, item: Message) -> None:
        if self._joinable and not self.empty() and "bytes" in item:
            self._joinable["bytes"] += item["bytes"]
            item = self._joinable
        else:
            super().put_nowait(item)
        is_small_audio = "bytes" in item and len(item["bytes"]) < _JOIN_BYTES
        self._joinable = item if self.joins_audio and is_small_audio else None
