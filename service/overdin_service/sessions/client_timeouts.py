"""How long the server waits for one client."""

import asyncio
import math
from collections.abc import Awaitable
from typing import TypeVar

from overdin.units import Seconds
from overdin_service.refusals import Cause, ClientGone, Interruption

Result = TypeVar("Result")

# At shutdown, only time spent waiting for the client counts against this. A live stream thus ends
# at once, while one with a backlog is decoded to its end.
_SHUTDOWN_WAIT_SECONDS = 0.25
_MESSAGE_PAUSE_SECONDS = 0.002


def shutting_down() -> Interruption:
    return Interruption(Cause.SHUTTING_DOWN, "the server is shutting down")


class ClientTimeouts:
    """Bounds each wait for one client: by its idle time, and more tightly at shutdown."""

    def __init__(self, idle_seconds: Seconds) -> None:
        self._loop = asyncio.get_running_loop()
        self._idle_seconds = idle_seconds
        self._wait_seconds = idle_seconds
        self._shutdown_began = math.inf
        self._deadline = math.inf
        self._reading: asyncio.Timeout | None = None
        self._reading_ends = math.inf
        self._timer: asyncio.TimerHandle | None = None

    async def receive(self, reading: Awaitable[Result]) -> Result:
        """Wait for input. Raises `Interruption` if the client is idle or the server stops."""
        began = self._loop.time()
        self._reading_ends = began + self._wait_seconds
        if not self._timer:
            self._timer = self._loop.call_at(self._reading_ends, self._check_reading)
        try:
            async with asyncio.Timeout(None) as self._reading:
                return await reading
        except TimeoutError:
            if self._deadline < math.inf:
                raise shutting_down() from None
            message = f"nothing arrived for {self._idle_seconds:g} s (--idle-seconds)"
            raise Interruption(Cause.IDLE, message) from None
        finally:
            self._reading = None
            if self._deadline < math.inf:
                self._wait_seconds -= self._loop.time() - max(began, self._shutdown_began)

    async def send(self, writing: Awaitable[None]) -> None:
        """Wait for output to be taken. Meanwhile nothing is read, so nothing piles up."""
        try:
            async with asyncio.timeout(self._idle_seconds):
                await writing
        except TimeoutError:
            raise ClientGone from None

    async def slow_down(self) -> None:
        """Pause after a message without audio, since a flood of those could hog the loop."""
        await asyncio.sleep(_MESSAGE_PAUSE_SECONDS)

    def begin_shutdown(self, within: Seconds) -> None:
        """Stop waiting for the client soon, and stop decoding `within` this time."""
        self._shutdown_began = self._loop.time()
        self._deadline = self._shutdown_began + within
        self._wait_seconds = _SHUTDOWN_WAIT_SECONDS
        self._reading_ends = self._shutdown_began + _SHUTDOWN_WAIT_SECONDS
        self.stop_timer()
        self._check_reading()

    def stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def check_deadline(self) -> None:
        """Raise `Interruption` once the time for decoding at shutdown has run out."""
        if self._loop.time() > self._deadline:
            raise shutting_down()

    def _check_reading(self) -> None:
        """Time out a wait that is overdue. One timer serves many waits, which saves much CPU."""
        self._timer = None
        if not self._reading or self._reading.expired():
            return
        if self._loop.time() < self._reading_ends:
            self._timer = self._loop.call_at(self._reading_ends, self._check_reading)
        else:
            self._reading.reschedule(self._reading_ends)
