"""Quicker compiling and loading, by way of numba's private parts. No other module touches them.

Importing this fails if one of them is missing, and `jit.py` then uses numba's public interface.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from operator import attrgetter
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from overdin.kernels.sources import source_checksum


class _Files(IndexDataCacheFile):  # type: ignore[misc]
    def __init__(self, folder: str, name: str, source_stamp: Any) -> None:
        super().__init__(folder, name, source_stamp)
        self._version = self._version, source_checksum()  # type: ignore[has-type]

    # Two first runs at once can give one file name to two signatures, so each file says its own.
    def save(self, key: Any, code: Any) -> None:
        super().save(key, {key: code})

    def load(self, key: Any) -> Any:
        return (super().load(key) or {}).get(key)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would import its whole compiler here, which slows a short run.
        # Compiled code needs only the allocator.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            if loaded := self._load_overload(signature, context):
                # The bitcode is kept for other kernels to link, but they have their own version.
                loaded.library._shared_module = None
            return loaded

    def cpus(self) -> list[Any]:
        return [cpu for _, cpu, _ in self._cache_file._load_index()]


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """`function` as a cached kernel, which both Python and other kernels can call."""
    compile_with = partial(numba.njit, function, no_cfunc_wrapper=True, **options)
    from_python = compile_with(nogil=True)
    # With nowhere to write, every process compiles afresh.
    with suppress(RuntimeError):
        from_python._cache = _Cache(function)
    # An entry from Python takes as long to compile as a short kernel, so other kernels do without.
    from_kernels = compile_with(no_cpython_wrapper=True)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return from_python(*arguments)

    # numba's type refers to its function only weakly.
    vars(call).update(versions=(from_python, from_kernels), _numba_type_=numba.typeof(from_kernels))
    return call


def has_cache(kernel: Any) -> bool:
    """Whether there is a folder in which this kernel can be cached."""
    return isinstance(kernel.versions[0]._cache, _Cache)


def is_cached(kernel: Any) -> bool:
    """Whether the cache has this kernel for this CPU."""
    dispatcher = kernel.versions[0]
    this_cpu = dispatcher.targetctx.codegen().magic_tuple()
    return has_cache(kernel) and this_cpu in dispatcher._cache.cpus()


def _check_internals() -> None:
    """Reach for each part that would otherwise be missed only when a kernel is first called."""
    attrgetter("_guard_against_spurious_io_errors", "_load_overload")(FunctionCache)
    attrgetter("initialize")(rtsys)
    probe: Any = compiled(_check_internals)
    attrgetter("no_cfunc_wrapper", "no_cpython_wrapper")(probe.versions[0].targetdescr.options)
    numba.typeof(probe)
    is_cached(probe)


_check_internals()
