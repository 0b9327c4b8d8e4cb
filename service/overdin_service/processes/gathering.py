"""When to read a live stream of small messages, so as to get several at once.

A phone line sends fifty a second, each of which costs more to pass on than to decode. A busy worker
leaves them in the socket. Audio comes at the pace at which it plays, so the worker can tell when
the oldest unread message came, and read as late as that one's allowance lets it.
"""

import math

from overdin.units import Seconds

_WAIT_EACH: Seconds = 0.0015
"""The more connections a worker has, the longer a message may wait."""

_SHORTEST_WAIT: Seconds = 0.023
_LONGEST_WAIT: Seconds = 0.065

_LONGEST_GAP: Seconds = 0.079
"""Between reads. It bounds the wait of control messages, and of audio that comes too fast."""

_TICK: Seconds = 0.01
"""Waits end on whole ticks, so that many connections are read, and decoded, together."""

_CREEP: Seconds = 0.0005
"""A guess that is too early costs only a short read, so each guess moves that way until one is."""

_BACKLOG: Seconds = 0.25
"""So much audio in one read is a file's, or that of a stream which has to catch up."""


class Gathering:
    def __init__(self, bytes_per_second: int) -> None:
        self._bytes_per_second = bytes_per_second
        self._next_arrival = math.inf
        self._read: Seconds = 0.0
        self._last_message: Seconds = 0.0

    def count(self, audio: bytes) -> None:
        self._last_message = len(audio) / self._bytes_per_second
        self._read += self._last_message

    def next_read(self, now: float, connections: int) -> float | None:
        """Call this after each read. None means as soon as there is input."""
        read, self._read = self._read, 0.0
        # The next message has not come yet, and is due one message after the last at the latest.
        expected = self._next_arrival + read - _CREEP
        self._next_arrival = min(max(expected, now), now + self._last_message)
        wait = min(connections * _WAIT_EACH, _LONGEST_WAIT)
        if not 0 < read < _BACKLOG or wait < max(self._last_message, _SHORTEST_WAIT):
            return None
        due = min(self._next_arrival + wait, now + _LONGEST_GAP)
        return math.ceil(due / _TICK) * _TICK
