"""The order in which work is done, and whether there is more of it than time."""

import heapq
import itertools
import math
import time
from typing import Generic, TypeVar

from overdin.units import Seconds

Item = TypeVar("Item")

LATE: Seconds = 0.25
"""Work that begins this long after it was due is late."""

LASTING: Seconds = 2.0
"""A burst clears sooner. If all work is late for this long, there is more of it than time."""


class WaitingLine(Generic[Item]):
    """First come, first served, except that an item can let later ones pass for a while."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Item]] = []
        self._tickets = itertools.count()
        self._late_since = math.inf

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def is_behind(self) -> bool:
        return time.monotonic() - self._late_since > LASTING

    def join(self, item: Item, give_way: Seconds) -> None:
        heapq.heappush(self._heap, (time.monotonic() + give_way, next(self._tickets), item))

    def pop(self) -> Item:
        due, _, item = heapq.heappop(self._heap)
        now = time.monotonic()
        is_backed_up = self._heap and now - due > LATE
        self._late_since = min(self._late_since, now) if is_backed_up else math.inf
        return item
