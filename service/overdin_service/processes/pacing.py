"""Parsing a connection's input a little at a time, and only as fast as it is used.

One read can hold tens of thousands of tiny messages, and parsing them in one go would stall every
other stream. A phone line has the opposite fault: fifty reads a second, each of which costs more to
pass on than to decode. A busy worker leaves those in the socket, and reads several at a time.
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

_GATHERING_EACH: Seconds = 0.0015
"""The more connections a worker has, the longer their input is left to gather."""

_SHORTEST_GATHERING: Seconds = 0.023
_LONGEST_GATHERING: Seconds = 0.06

_TICK: Seconds = 0.01
"""Gatherings end on whole ticks, so that many connections are read, and decoded, together."""


class PacedInput:
    def __init__(
        self,
        transport: asyncio.Transport,
        parse: Callable[[bytes], None],
        is_wanted: Callable[[], bool],
        crowd: Callable[[], int],
    ) -> None:
        """`crowd` counts the worker's connections, or gives 0 if this one may not wait."""
        self._transport, self._parse, self._is_wanted = transport, parse, is_wanted
        self._crowd = crowd
        self._loop = asyncio.get_running_loop()
        self._unparsed = bytearray()
        self._is_paused = self._is_resting = self._is_gathering = False

    def add(self, data: bytes) -> None:
        self._unparsed += data
        wait = min(self._crowd() * _GATHERING_EACH, _LONGEST_GATHERING)
        is_trickle = len(self._unparsed) < _PIECE_BYTES
        if is_trickle and wait >= _SHORTEST_GATHERING and not self._is_gathering:
            self._is_gathering = True
            ticks = round((self._loop.time() + wait) / _TICK)
            self._loop.call_at(ticks * _TICK, self._stop_gathering)
        self._step()

    def resume(self) -> None:
        """Call this when input may have become wanted."""
        if self._unparsed:
            self._loop.call_soon(self._step)

    def _step(self) -> None:
        transport = self._transport
        if (
            self._unparsed
            and not (self._is_resting or transport.is_closing())
            and self._is_wanted()
        ):
            self._parse_piece()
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
