"""Handing a stream's state to kernels at the price of one argument.

numba inspects and converts every array of every call. For a named tuple of a dozen arrays and a
message of ten frames, that takes longer than most stages' arithmetic.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from numba import types
from numba.experimental import structref
from numba.extending import intrinsic

from overdin.kernels.jit import kernel

Record = TypeVar("Record")


class Pinned(structref.StructRefProxy, Generic[Record]):  # type: ignore[misc]
    """A named tuple that was converted once. Kernels and Python share its arrays."""

    record: Record

    def __reduce__(self) -> tuple[Callable[[Record], "Pinned[Record]"], tuple[Record]]:
        return pin, (self.record,)


def pin(record: Record) -> Pinned[Record]:
    """Convert a named tuple of arrays and numbers for kernels, once."""
    pinned: Pinned[Record] = _convert(record)
    pinned.record = record
    return pinned


@structref.register
class _PinnedType(types.StructRef):  # type: ignore[misc]
    pass


structref.define_boxing(_PinnedType, Pinned)


@intrinsic  # type: ignore[untyped-decorator]
def _pinned_type(_: Any, record: Any) -> Any:
    kind = types.TypeRef(_PinnedType([("record", record)]))
    return kind(record), lambda context, *_: context.get_dummy_value()


@kernel
def _convert(record: Any) -> Any:
    """Wrap a named tuple in a `Pinned`."""
    pinned = structref.new(_pinned_type(record))
    pinned.record = record
    return pinned
