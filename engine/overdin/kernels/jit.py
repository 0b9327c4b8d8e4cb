"""How kernels are compiled: cached on disk, without the GIL, vectorized."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from overdin.kernels.sources import source_checksum

try:
    from overdin.kernels import shortcuts
except (ImportError, AttributeError, TypeError, ValueError):
    shortcuts = None  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorize. Infinities keep their meaning: the search relies on them.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. It takes positional arguments only.

    The result is cached beside the source or, if that is read-only, in the user's cache folder.
    """
    return cast(Function, _compiled(function, fastmath=_FAST_MATH, error_model="numpy"))


def exact_kernel(function: Function) -> Function:
    """A `kernel` that rounds as Python does, so that 3 / 10 prints as 0.3."""
    return cast(Function, _compiled(function, error_model="numpy"))


def is_compiled(*kernels: Any) -> bool:
    """Whether the cache is known to have these kernels for this CPU."""
    return bool(shortcuts) and all(map(shortcuts.is_cached, kernels))


def can_be_cached(kernel: Any) -> bool:
    """Whether compiling it in another process can be seen to spare this one."""
    return bool(shortcuts) and shortcuts.has_cache(kernel)


def _publicly_compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Each version of the engine gets a cache folder of its own, so that none runs stale code."""
    compile_with = partial(numba.njit, function, nogil=True, **options)
    configured = numba.config.CACHE_DIR
    try:
        root = configured or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root, "overdin", f"{source_checksum():08x}")
        folder.mkdir(parents=True, exist_ok=True)
        vars(numba.config)["CACHE_DIR"] = str(folder)
        return compile_with(cache=os.access(folder, os.W_OK))
    except (OSError, RuntimeError):
        return compile_with()
    finally:
        vars(numba.config)["CACHE_DIR"] = configured


_compiled = shortcuts.compiled if shortcuts else _publicly_compiled
