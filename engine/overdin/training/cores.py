"""Giving each core a share of a long job."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_PROCESSES = 4
_inherited: tuple[Callable[[Any], Any], Sequence[Any]]


def core_count() -> int:
    """How many processes to fork, which is one on Windows."""
    can_fork = "fork" in multiprocessing.get_all_start_methods()
    return min(os.cpu_count() or 1, _MOST_PROCESSES) if can_fork else 1


def across_cores(job: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Like `map`. The processes are forked, so only the results are copied."""
    if not items:
        return
    # The first item compiles the kernels, once for all.
    yield job(items[0])
    if core_count() == 1:
        yield from map(job, items[1:])
        return
    with multiprocessing.get_context("fork").Pool(core_count(), _inherit, (job, items)) as pool:
        yield from pool.imap(_run, range(1, len(items)), 1 + len(items) // 1000)


def _inherit(job: Callable[[Any], Any], items: Sequence[Any]) -> None:
    global _inherited
    _inherited = job, items


def _run(index: int) -> Any:
    job, items = _inherited
    return job(items[index])
