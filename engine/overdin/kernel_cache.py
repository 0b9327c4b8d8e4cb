"""numba's disk cache, made safe to upgrade and quick to load, by way of its private parts."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba checks a kernel's own file alone, though other files' code is compiled into it.
        # After an upgrade it would run old code, or fail to unpickle a type that is gone.
        self._cache_file._version = numba.__version__, _source_checksum()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would import its whole compiler here, which takes a third of a short run.
        # Compiled code needs only the allocator.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def cpus(self) -> list[Any]:
        return [cpu for _, cpu, _ in self._cache_file._load_index()]


def enable(dispatcher: Any) -> None:
    # With nowhere to write, every process compiles afresh.
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(dispatcher.py_func)


def holds(dispatcher: Any) -> bool:
    this_cpu = dispatcher.targetctx.codegen().magic_tuple()
    return isinstance(dispatcher._cache, _Cache) and this_cpu in dispatcher._cache.cpus()


@cache
def _source_checksum() -> int:
    checksum = 0
    for path in sorted(Path(__file__).parent.rglob("[a-z]*.py")):
        checksum = zlib.crc32(path.read_bytes(), checksum)
    return checksum
