"""How kernels are compiled: cached on disk, without the GIL, vectorized."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorize. Infinities keep their meaning: the search relies on them.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call.

    The result is cached beside the source or, if that is read-only, in the user's cache folder.
    """
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    # With nowhere to write, every process compiles afresh.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)


def is_compiled() -> bool:
    """Whether the kernels are in numba's cache, so that the first stream starts promptly."""
    from overdin.noise import cues

    folder = cast(Any, cues.local_means).stats.cache_path
    indexes = Path(folder).glob("cues.local_means-*.nbi") if folder else ()
    return any(index.stat().st_mtime >= Path(cues.__file__).stat().st_mtime for index in indexes)
