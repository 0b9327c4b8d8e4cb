"""The threads that do a worker's blocking work, so that its event loop never has to.

| Class | Threads | Runs |
|---|---|---|
| `DecodingThread` | one | the first pass of every stream, a batch of streams at a time |
| `JobQueue` | one or more | whole jobs: second passes, compiling grammars, reading files |
| `DictationQueue` | many | calls that wait for the dictation engine |

All take their work from a `DeadlineQueue`, in which files let live streams go first.
"""

import asyncio
import heapq
import itertools
import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from overdin.dictation import OUTCOMES, Dictation, DictationError
from overdin.units import Seconds
from overdin_service.logs import log
from overdin_service.metrics import Metrics

Item = TypeVar("Item")
Result = TypeVar("Result")

Stages: TypeAlias = Generator[None, None, Result]
"""Work that yields after each stage, where another stream's work may come between."""

LATE_SECONDS = 0.25
"""Work that begins this long after it was due is late."""

OVERLOAD_SECONDS = 2.0
"""A burst clears sooner. If all work is late for this long, there is more of it than time."""

_BATCH_AUDIO_SECONDS = 1.2
"""A batch takes no more streams once it holds this much audio, which is about 10 ms of work."""

_MAX_LOOP_BLOCK_SECONDS = 0.025
"""The event loop blocks while a batch runs, or the two would fight for the GIL after every kernel.
It stops waiting for a batch that takes longer than this."""

_DICTATION_THREADS = 16
"""More than an engine takes and queues, so that one is free to learn that it is full."""


class DeadlineQueue(Generic[Item]):
    """A queue that gives out the item that is due first, and notices when it cannot keep up."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Item]] = []
        self._serial_numbers = itertools.count()
        self._late_since = math.inf

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def is_behind(self) -> bool:
        """Whether every item has been late for `OVERLOAD_SECONDS`."""
        return time.monotonic() - self._late_since > OVERLOAD_SECONDS

    def push(self, item: Item, due_in: Seconds) -> None:
        heapq.heappush(self._heap, (time.monotonic() + due_in, next(self._serial_numbers), item))

    def pop(self) -> Item:
        due, _, item = heapq.heappop(self._heap)
        now = time.monotonic()
        is_backed_up = self._heap and now - due > LATE_SECONDS
        self._late_since = min(self._late_since, now) if is_backed_up else math.inf
        return item


@dataclass(slots=True)
class _Reply:
    """The result or error that a thread leaves for the coroutine that waits on it."""

    done: asyncio.Future[None] = field(default_factory=asyncio.Future)
    result: Any = None
    error: Exception | None = None

    def deliver(self) -> None:
        """Wake the coroutine. Call this on the event loop."""
        if not self.done.cancelled():
            self.done.set_result(None)

    async def wait(self) -> Any:
        await self.done
        if self.error:
            try:
                raise self.error
            finally:
                self.error = None  # Its traceback leads back here, and would keep the stream alive.
        return self.result


class _Task(NamedTuple):
    stages: Stages[Any]
    audio_seconds: Seconds
    reply: _Reply


class DecodingThread:
    """Takes the waiting streams through the engine side by side.

    The networks' weights push all else out of the CPU's cache. So a batch of streams goes through
    one stage before any goes through the next, and each stage's weights are fetched once for all.
    """

    def __init__(self) -> None:
        self.queue = DeadlineQueue[_Task]()
        self._batches: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._is_busy = False
        threading.Thread(target=self._work, name="decoding", daemon=True).start()

    async def run_stages(
        self, stages: Stages[Result], audio_seconds: Seconds, due_in: Seconds = 0
    ) -> Result:
        """Run `stages`, which decode this much audio, to their end in one of the next batches."""
        reply = _Reply()
        self.queue.push(_Task(stages, audio_seconds, reply), due_in)
        self._schedule_batch()
        result: Result = await reply.wait()
        return result

    async def run(self, function: Callable[[], Result]) -> Result:
        """Call `function` on this thread, as work of a single stage."""

        def stages() -> Stages[Result]:
            yield from ()
            return function()

        return await self.run_stages(stages(), 0)

    def _schedule_batch(self) -> None:
        if self.queue and not self._is_busy:
            self._is_busy = True
            asyncio.get_running_loop().call_soon(self._begin_batch)

    def _begin_batch(self) -> None:
        batch, audio_seconds = [], 0.0
        while self.queue and audio_seconds < _BATCH_AUDIO_SECONDS:
            batch.append(self.queue.pop())
            audio_seconds += batch[-1].audio_seconds
        loop, has_run = asyncio.get_running_loop(), threading.Event()

        def run_batch() -> None:
            unfinished = batch
            while unfinished := [task for task in unfinished if _run_one_stage(task)]:
                pass
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(self._end_batch, batch)
            has_run.set()

        self._batches.put(run_batch)
        has_run.wait(_MAX_LOOP_BLOCK_SECONDS)

    def _end_batch(self, batch: list[_Task]) -> None:
        for task in batch:
            task.reply.deliver()
        self._is_busy = False
        self._schedule_batch()

    def _work(self) -> None:
        while True:
            self._batches.get()()


def _run_one_stage(task: _Task) -> bool:
    """Run a task's next stage, and return whether more follow."""
    if task.reply.done.cancelled():
        return False
    try:
        next(task.stages)
        return True
    except StopIteration as end:
        task.reply.result = end.value
    except Exception as error:
        task.reply.error = error
    return False


class JobQueue:
    """Threads that run whole jobs, and live as long as the process.

    A stream waits for each job before it submits the next, so streams take turns.
    """

    def __init__(self, name: str, *, threads: int = 1) -> None:
        self.queue = DeadlineQueue[tuple[Callable[[], Any], _Reply]]()
        self._wake_ups: SimpleQueue[None] = SimpleQueue()
        for _ in range(threads):
            threading.Thread(target=self._work, name=name, daemon=True).start()

    async def run(self, job: Callable[[], Result], *, due_in: Seconds = 0) -> Result:
        """Return `job()`. Jobs that are submitted in the next `due_in` seconds may overtake it."""
        result: Result = await self.submit(job, due_in).wait()
        return result

    def submit(self, job: Callable[[], Any], due_in: Seconds) -> _Reply:
        """Queue `job` without waiting for it."""
        reply = _Reply()
        self.queue.push((job, reply), due_in)
        self._wake_ups.put(None)
        return reply

    def _work(self) -> None:
        while True:
            self._wake_ups.get()
            _run_job(*self.queue.pop())


def _run_job(job: Callable[[], Any], reply: _Reply) -> None:
    if not reply.done.cancelled():
        try:
            reply.result = job()
        except Exception as error:
            reply.error = error
        with suppress(RuntimeError):  # The loop has closed.
            reply.done.get_loop().call_soon_threadsafe(reply.deliver)


class DictationQueue:
    """Threads that wait for the dictation engine, so that no stream waits for another's text."""

    def __init__(self, dictation: Dictation, metrics: Metrics) -> None:
        self._dictation, self._metrics = dictation, metrics
        self._threads = JobQueue("dictating", threads=_DICTATION_THREADS)
        self._counted = Counter(dictation.counts)
        for outcome in OUTCOMES:
            metrics.dictations.labels(outcome)  # Prometheus needs the zero to compute a rate.

    async def prepare(self) -> None:
        """Load or reach the engine. Commands work without it, so a failure is only logged."""
        log("free text goes to a dictation engine", engine=self._dictation.name)
        try:
            await self._threads.run(self._dictation.prepare)
        except DictationError as error:
            log("the dictation engine is not ready", logging.WARNING, problem=str(error))

    async def run(self, job: Callable[[], None]) -> None:
        """Run a job that calls the engine, and update the metrics of dictation."""
        began = time.monotonic()
        try:
            await self._threads.run(job)
        finally:
            self._metrics.dictation_seconds.observe(time.monotonic() - began)
            counts = Counter(self._dictation.counts)
            for outcome, count in (counts - self._counted).items():
                self._metrics.dictations.labels(outcome).inc(count)
            self._counted = counts
