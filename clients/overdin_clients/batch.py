"""Working through many files on all cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.pool import ThreadPool
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_in_order(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int | None
) -> Iterator[Result]:
    """Threads are enough: they share one model, and the kernels release the GIL."""
    threads = min(jobs or _usable_cores(), len(items))
    if threads <= 1:
        yield from map(work, items)
        return
    # Unlike an executor's, these threads do not keep Ctrl-C waiting for the end of a long file.
    with ThreadPool(threads) as pool:
        yield from pool.imap(work, items)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
