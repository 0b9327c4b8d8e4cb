"""Long work that a stream hands to its caller, so that a server can do it on another thread."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeAlias, TypeVar

from overdin.errors import OverdinError
from overdin.events import Event

Result = TypeVar("Result")


Job: TypeAlias = Callable[[], None]
"""Work to be done once, on any thread."""


class Deferred(Generic[Result]):
    """A `Job` that calls a function and keeps its result."""

    def __init__(self, function: Callable[..., Result], *arguments: Any) -> None:
        self._work, self._outcome = partial(function, *arguments), Future[Result]()

    def __call__(self) -> None:
        try:
            self._outcome.set_result(self._work())
        except OverdinError as error:
            # Bad input concerns the stream, and not the thread that happened to run the job.
            self._outcome.set_exception(error)

    @property
    def result(self) -> Result:
        return self._outcome.result(timeout=0)


class Lengthy(Deferred[Result]):
    """A job with seconds of speech to score, which should not hold up the quick ones."""


class Wait(Deferred[Result]):
    """A job that mostly waits for another program, and should not hold up a thread that decodes."""


Steps: TypeAlias = Iterator[list[Event] | Job]
"""A stream's work. A list, often empty, follows each stage, so that a server can take all of its
streams through one stage before the next."""


def run_steps(steps: Steps) -> list[Event]:
    """Do all the work on this thread, and return its events."""
    events: list[Event] = []
    for step in steps:
        if callable(step):
            step()
        else:
            events += step
    return events
