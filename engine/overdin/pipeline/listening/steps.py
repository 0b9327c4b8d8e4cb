"""A stream's work as a generator, so that a server can do the long parts on another thread."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

from overdin.errors import OverdinError
from overdin.events import AudioWarning, Event, Final, Partial, Wake

Result = TypeVar("Result")

Job: TypeAlias = Callable[[], None]
"""Long work, which must have been done before the generator that gave it goes on."""


@dataclass(frozen=True)
class _MarkedJob:
    """Its class tells a server which thread to give it to."""

    work: Job

    def __call__(self) -> None:
        self.work()


class Wait(_MarkedJob):
    """A job that mostly waits for another program, and should not hold up a thread that decodes."""


class Lengthy(_MarkedJob):
    """A job that has seconds of speech to hear, and should not hold up the quick ones."""


Step: TypeAlias = list[Event] | Job
Steps: TypeAlias = Iterator[Step]
"""A list, often empty, follows each stage. A server may turn to its other streams there."""


class Heard(NamedTuple):
    frame: int
    """How far the search had come when this was known. It sets the order of events."""
    event: Partial | Final | Wake | AudioWarning


Listening: TypeAlias = Iterator[Heard | Job]


def deferred(work: Callable[[], Result], is_lengthy: bool) -> Generator[Job, None, Result]:
    results: list[Result] = []

    def run() -> None:
        results.append(work())

    yield Lengthy(run) if is_lengthy else run
    return results.pop()


def awaited(work: Callable[[], Result]) -> Generator[Job, None, Result]:
    """Like `deferred`, for a `Wait`. Its error is raised here, and not by whoever ran the job."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except OverdinError as error:
            outcome.set_exception(error)

    yield Wait(run)
    return outcome.result(timeout=0)


def gathered(listening: Listening) -> Generator[Job, None, list[Heard]]:
    """Pass the jobs on, and return what was heard."""
    heard = []
    for step in listening:
        if isinstance(step, Heard):
            heard.append(step)
        else:
            yield step
    return heard


def run_all(steps: Steps) -> list[Event]:
    events: list[Event] = []
    for step in steps:
        if callable(step):
            step()
        else:
            events += step
    return events
