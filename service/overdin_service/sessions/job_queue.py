"""Threads that do blocking work for the event loop."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any, TypeVar

from overdin.units import Seconds
from overdin_service.sessions.waiting_line import WaitingLine

Result = TypeVar("Result")


@dataclass(slots=True)
class Outcome:
    """What a thread leaves for the coroutine that waits on it."""

    done: asyncio.Future[None] = field(default_factory=asyncio.Future)
    result: Any = None
    error: Exception | None = None

    def announce(self) -> None:
        """Call this on the event loop."""
        if not self.done.cancelled():
            self.done.set_result(None)

    async def taken(self) -> Any:
        await self.done
        if self.error:
            try:
                raise self.error
            finally:
                self.error = None  # its traceback leads back here, and would keep the stream alive
        return self.result


class JobQueue:
    """A stream waits for each job before it submits the next, so streams take turns.

    The threads live as long as the process.
    """

    def __init__(self, name: str, *, threads: int = 1) -> None:
        self._line = WaitingLine[tuple[Callable[[], Any], Outcome]]()
        self._tokens: SimpleQueue[None] = SimpleQueue()
        for _ in range(threads):
            threading.Thread(target=self._work, name=name, daemon=True).start()

    @property
    def is_behind(self) -> bool:
        return self._line.is_behind

    async def run(self, work: Callable[[], Result], *, give_way: Seconds = 0) -> Result:
        """`work()`, which jobs submitted in the next `give_way` seconds may overtake."""
        result: Result = await self.begin(work, give_way).taken()
        return result

    def begin(self, work: Callable[[], Any], give_way: Seconds = 0) -> Outcome:
        outcome = Outcome()
        self._line.join((work, outcome), give_way)
        self._tokens.put(None)
        return outcome

    def _work(self) -> None:
        while True:
            self._tokens.get()
            _execute(*self._line.pop())


def _execute(work: Callable[[], Any], outcome: Outcome) -> None:
    if not outcome.done.cancelled():
        try:
            outcome.result = work()
        except Exception as error:
            outcome.error = error
        with suppress(RuntimeError):  # the loop has closed
            outcome.done.get_loop().call_soon_threadsafe(outcome.announce)
