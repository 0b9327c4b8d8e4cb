"""Holding rows back until a stage with look-ahead has caught up with them."""

import numpy as np

from overdin.units import Floats


class Delay:
    """Delays a stream of rows by `rows`, as if it began with that many copies of its first."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._held: Floats | None = None

    def extend(self, rows: Floats) -> Floats:
        """The held rows and then `rows`, of which there must be at least one. Read only."""
        held = np.repeat(rows[:1], self._rows, axis=0) if self._held is None else self._held
        joined = np.concatenate((held, rows))
        self._held = joined[len(rows) :]
        return joined

    def feed(self, rows: Floats) -> Floats:
        return self.extend(rows)[: len(rows)]
