"""Working through many files on all cores."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from multiprocessing.pool import ThreadPool
from multiprocessing.synchronize import Event
from threading import Thread
from typing import Any, TypeVar

from overdin.errors import OverdinError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CAN_FORK = sys.platform == "linux"
_ITEMS_AHEAD = 32
"""For each worker. It bounds memory, yet lets the other workers go on past a long file."""

_work: Callable[[Any], Any]
_cancelled: Event
"""Both are set only in a worker process."""


def map_in_order(
    work: Callable[[Item], Result], items: Iterable[Item], jobs: int | None
) -> Iterator[Result]:
    """Like `map`, with `jobs` workers or one for each core. Items and results must pickle.

    Workers are forked, so they share the model and the kernels that were loaded before the call.
    """
    items = iter(items)
    first = list(islice(items, jobs or _usable_cores()))
    items = chain(first, items)
    if len(first) <= 1:
        return map(work, items)
    return (_map_in_processes if _CAN_FORK else _map_in_threads)(work, items, len(first))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _map_in_threads(
    work: Callable[[Item], Result], items: Iterator[Item], workers: int
) -> Iterator[Result]:
    """The kernels release the GIL, but the Python between them keeps threads from scaling."""
    # Unlike an executor's, these threads do not keep Ctrl-C waiting for the end of a long file.
    with ThreadPool(workers) as pool:
        while batch := list(islice(items, _ITEMS_AHEAD * workers)):
            yield from pool.imap(work, batch)


def _map_in_processes(
    work: Callable[[Item], Result], items: Iterator[Item], workers: int
) -> Iterator[Result]:
    context = multiprocessing.get_context("fork")
    cancelled, other_children = context.Event(), set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, context, _start_worker, (work, cancelled)) as pool:
        try:
            futures = (pool.submit(_run_in_worker, item) for item in items)
            pending = deque(islice(futures, _ITEMS_AHEAD * workers))
            while pending:
                yield pending.popleft().result()
                pending.extend(islice(futures, 1))
        except BrokenExecutor:
            message = "a worker process was killed, perhaps for lack of memory; try fewer --jobs"
            raise OverdinError(message) from None
        except BaseException:
            # The pool would keep Ctrl-C, or an error, waiting for the end of a long file.
            cancelled.set()
            for worker in set(multiprocessing.active_children()) - other_children:
                with suppress(ProcessLookupError):
                    os.kill(worker.pid, signal.SIGUSR1)  # type: ignore[arg-type]
            raise


def _start_worker(work: Callable[[Any], Any], cancelled: Event) -> None:
    global _work, _cancelled
    _work, _cancelled = work, cancelled
    for number in signal.SIGINT, signal.SIGUSR1:
        signal.signal(number, signal.SIG_IGN)
    Thread(target=_exit_with_parent, daemon=True).start()


def _run_in_worker(item: Any) -> Any:
    """SIGUSR1 interrupts the work as Ctrl-C would, which removes any half-written file."""
    try:
        signal.signal(signal.SIGUSR1, signal.default_int_handler)
        return None if _cancelled.is_set() else _work(item)
    finally:
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)


def _exit_with_parent() -> None:
    """The workers of a killed command would otherwise wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
