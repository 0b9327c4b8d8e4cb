"""A stream's work as a generator, so that a server can do the long parts on another thread."""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

from overdin.events import Event, Final, Partial, Wake

Result = TypeVar("Result")

Job: TypeAlias = Callable[[], None]
"""Long work, which must have been done before the generator that gave it goes on."""

Steps: TypeAlias = Iterator[list[Event] | Job]
"""A list, often empty, follows each stage. A server may turn to its other streams there."""


class Heard(NamedTuple):
    frame: int
    """How far the search had come when this was known. It sets the order of events."""
    event: Partial | Final | Wake


Listening: TypeAlias = Iterator[Heard | Job]


def deferred(work: Callable[[], Result]) -> Generator[Job, None, Result]:
    results: list[Result] = []
    yield lambda: results.append(work())
    return results.pop()


def run_all(steps: Steps) -> list[Event]:
    events: list[Event] = []
    for step in steps:
        if callable(step):
            step()
        else:
            events += step
    return events
