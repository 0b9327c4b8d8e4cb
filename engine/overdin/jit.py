"""How kernels are compiled: cached on disk, without the GIL, vectorized."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorize. Infinities keep their meaning: the search relies on them.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    compile_ = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(Function, compile_(function))


def is_compiled() -> bool:
    """Whether the kernels are in numba's cache, so that the first stream starts promptly."""
    from overdin.search.viterbi import advance

    folder = Path(cast(Any, advance).stats.cache_path)
    written = [index.stat().st_mtime for index in folder.glob("viterbi.advance-*.nbi")]
    return max(written, default=0) >= Path(advance.__wrapped__.__code__.co_filename).stat().st_mtime  # type: ignore[attr-defined]
