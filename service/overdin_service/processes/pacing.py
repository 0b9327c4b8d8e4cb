"""Parsing a connection's input a little at a time, and only as fast as it is used.

One read can hold tens of thousands of tiny messages, and parsing them in one go would stall every
other stream.
"""

import asyncio
import time
from collections.abc import Callable

from overdin.units import Seconds

_PIECE_BYTES = 4096

# Only a piece with a great many frames costs this much. Its connection then rests for a while.
_COSTLY_PIECE: Seconds = 0.001
_REST_RATIO = 5
_LONGEST_REST: Seconds = 0.05


class PacedInput:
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
        if spent > _COSTLY_PIECE:
            self._is_resting = True
            self._loop.call_later(min(_REST_RATIO * spent, _LONGEST_REST), self._wake)
        else:
            self.resume()

    def _stop_gathering(self) -> None:
        self._is_gathering = False
        self._step()

    def _wake(self) -> None:
        self._is_resting = False
        self._step()
