"""Progress bars for the engine's long jobs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from overdin.training.jobs import Item, Progress


class _Bars:
    def __init__(self, bars: progress.Progress) -> None:
        self._bars = bars

    def track(self, items: Iterable[Item], total: int, description: str) -> Iterator[Item]:
        task = self._bars.add_task(description, total=total)
        yield from self._bars.track(items, total, task_id=task)
        self._bars.remove_task(task)

    def note(self, message: str) -> None:
        self._bars.console.print(message, markup=False, highlight=False)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    columns = *progress.Progress.get_default_columns(), progress.MofNCompleteColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        yield _Bars(bars)
