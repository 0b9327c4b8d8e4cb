"""Holding rows back until a stage with look-ahead has caught up with them."""

import numpy as np

from overdin.kernels.fastmath import copy
from overdin.kernels.jit import kernel
from overdin.units import Floats


def new_delay(*shape: int) -> Floats:
    """Room for `shape[0]` held rows. They start as copies of the first row that comes."""
    return np.full(shape, np.nan, np.float32)


@kernel
def after_held(held: Floats, rows: Floats) -> Floats:
    """The `held` rows and then `rows`, at least one. As many from the end are held in turn."""
    joined = np.empty((len(held) + len(rows),) + held.shape[1:], np.float32)  # noqa: RUF005
    _push(held.ravel(), rows.ravel(), held.size // len(held), joined.ravel())
    return joined


@kernel
def _push(held: Floats, new: Floats, width: int, joined: Floats) -> None:
    """`after_held` on flat arrays, whose rows have this `width`."""
    if np.isnan(held[0]):
        for start in range(0, len(held), width):
            copy(new[:width], held[start:])
    copy(held, joined)
    copy(new, joined[len(held) :])
    copy(joined[len(new) :], held)
