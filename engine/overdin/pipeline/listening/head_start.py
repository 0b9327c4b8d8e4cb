"""Hearing an utterance again during the pause that will probably end it."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from overdin.pipeline.second_pass import SecondPass
from overdin.search.stretch import Stretch


class Excerpt(NamedTuple):
    """What a second pass is given. Equal excerpts of a stream get equal scores."""

    second: SecondPass
    heard: range
    scored: range


class HeadStart:
    """Its work is done once, by the first thread that asks. Any other waits for that one."""

    def __init__(self, excerpt: Excerpt, work: Callable[[], Stretch]) -> None:
        self.excerpt, self._work = excerpt, work
        self.is_wanted = True
        self._lock = threading.Lock()
        self._stretch: Stretch | None = None

    @property
    def is_done(self) -> bool:
        return self._stretch is not None

    def run(self) -> None:
        if self.is_wanted:
            self.stretch()

    def stretch(self) -> Stretch:
        with self._lock:
            self._stretch = self._stretch or self._work()
            return self._stretch
