"""Long jobs: reporting their progress, sharing them among cores, and caching their results."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from threading import Thread
from typing import Any, Protocol, TypeVar

from overdin.model.archive import load_record, save_record

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_PROCESSES = 4
_worker_job: Callable[[int], Any]


class Progress(Protocol):
    """How a job reports to its caller, since the engine knows no terminal."""

    def track(self, items: Iterable[Item], total: int, description: str) -> Iterable[Item]:
        """Pass `items` through while showing how many of `total` are done."""

    def note(self, message: str) -> None:
        """Show a figure worth keeping, such as a point of a learning curve."""


class NoProgress:
    """Reports nothing."""

    def track(self, items: Iterable[Item], total: int, description: str) -> Iterable[Item]:
        return items

    def note(self, message: str) -> None:
        pass


SILENT = NoProgress()


def core_count() -> int:
    """How many processes to fork, which is one on Windows."""
    can_fork = "fork" in multiprocessing.get_all_start_methods()
    return min(os.cpu_count() or 1, _MOST_PROCESSES) if can_fork else 1


def across_cores(job: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Map `job` over `items` in forked processes, so that only the results are pickled."""
    # The first item is done here, which compiles the kernels once for all the processes.
    done_here = 1 if core_count() > 1 else len(items)
    yield from map(job, items[:done_here])
    if rest := range(done_here, len(items)):
        fork, indexed = multiprocessing.get_context("fork"), lambda index: job(items[index])
        with ProcessPoolExecutor(core_count(), fork, _start_worker, (indexed,)) as pool:
            yield from pool.map(_run_in_worker, rest, chunksize=1 + len(items) // 1000)


def _start_worker(job: Callable[[int], Any]) -> None:
    global _worker_job
    _worker_job = job
    Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A worker whose parent was killed would otherwise wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_in_worker(index: int) -> Any:
    return _worker_job(index)


def cached_record(kind: type[Result], path: Path, make: Callable[[], Result]) -> Result:
    """Load a record from `path`, first making and saving it if the file does not exist."""
    if not path.exists():
        save_record(make(), path)
    return load_record(kind, path)
