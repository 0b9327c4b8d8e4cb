"""Recent rows of a stream, kept so that a stretch can be searched or heard again."""

from collections import deque
from typing import Generic, TypeVar

import numpy as np

from overdin.units import Floats

Rows = TypeVar("Rows", bound=tuple[Floats, ...])


class History(Generic[Rows]):
    """It takes named tuples of arrays of one length, and keeps them as they came."""

    def __init__(self) -> None:
        self.start = 0
        """The number in the stream of the oldest row that is kept."""
        self.end = 0
        self._pieces: deque[Rows] = deque()

    def append(self, rows: Rows) -> None:
        if len(rows[0]):
            self._pieces.append(rows)
            self.end += len(rows[0])

    def forget_before(self, row: int) -> None:
        while self._pieces and self.start + len(self._pieces[0][0]) <= row:
            self.start += len(self._pieces.popleft()[0])

    def rows(self, start: int, stop: int) -> Rows:
        """At least one row must be kept in this range. The result may share memory with others."""
        pieces, end = [], self.end
        for piece in reversed(self._pieces):
            first = end - len(piece[0])
            if start <= first and end <= stop:
                pieces.append(piece)
            elif first < stop:
                own = slice(max(0, start - first), stop - first)
                pieces.append(type(piece)(*[part[own] for part in piece]))
            if first <= start:
                break
            end = first
        if len(pieces) == 1:
            return pieces[0]
        return type(piece)(*map(np.concatenate, zip(*reversed(pieces), strict=True)))

    def copy(self) -> "History[Rows]":
        twin = History[Rows]()
        twin.start, twin.end, twin._pieces = self.start, self.end, self._pieces.copy()
        return twin
