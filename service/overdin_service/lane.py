"""Threads that do blocking work for the event loop."""

import asyncio
import itertools
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import PriorityQueue
from typing import Any, TypeVar

from overdin.units import Seconds

Result = TypeVar("Result")


class Lane:
    """Runs jobs in the order they came, except that a job can let later ones pass for a while.

    A stream waits for each job before it submits the next, so streams take turns and the queue
    is never longer than their number. The threads live as long as the process.
    """

    def __init__(self, name: str, threads: int = 1) -> None:
        self._queue: PriorityQueue[tuple[float, int, Callable[[], Any], asyncio.Future[Any]]]
        self._queue = PriorityQueue()
        self._tickets = itertools.count()
        for _ in range(threads):
            threading.Thread(target=self._work, name=name, daemon=True).start()

    async def run(self, job: Callable[[], Result], *, give_way: Seconds = 0) -> Result:
        """`job()`, which jobs submitted in the next `give_way` seconds may overtake."""
        future: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._queue.put((time.monotonic() + give_way, next(self._tickets), job, future))
        try:
            return await future
        finally:
            # An exception's traceback would otherwise keep the stream alive in a cycle.
            del future

    def _work(self) -> None:
        while True:
            _execute(*self._queue.get()[2:])


def _execute(job: Callable[[], Result], future: asyncio.Future[Result]) -> None:
    if future.cancelled():
        return
    try:
        _reply(future, future.set_result, job())
    except Exception as error:
        _reply(future, future.set_exception, error)
        del future


def _reply(future: asyncio.Future[Any], settle: Callable[[Any], None], outcome: object) -> None:
    def unless_cancelled() -> None:
        if not future.cancelled():
            settle(outcome)

    with suppress(RuntimeError):  # the loop has closed
        future.get_loop().call_soon_threadsafe(unless_cancelled)
