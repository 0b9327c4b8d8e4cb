"""numba's disk cache, tied to all of the engine's source. Only this module knows its internals.

numba checks a kernel's own file alone, though the code of other files is compiled into it. After an
upgrade it would run old code, or fail to unpickle the name of a type that is gone.
"""

import zlib
from functools import cache
from pathlib import Path
from typing import Any

import numba


def enable(dispatcher: Any) -> None:
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        return  # With nowhere to write, every process compiles afresh.
    # An index of another version is passed over before any more of it is unpickled.
    dispatcher._cache._cache_file._version = numba.__version__, _source_checksum()


def holds(dispatcher: Any) -> bool:
    if not dispatcher.stats.cache_path:
        return False
    this_cpu = dispatcher.targetctx.codegen().magic_tuple()
    return any(cpu == this_cpu for _, cpu, _ in dispatcher._cache._cache_file._load_index())


@cache
def _source_checksum() -> int:
    checksum = 0
    for path in sorted(Path(__file__).parent.rglob("[a-z]*.py")):
        checksum = zlib.crc32(path.read_bytes(), checksum)
    return checksum
