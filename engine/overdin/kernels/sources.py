"""Which version of the engine a compiled kernel came from.

numba checks a kernel's own file alone, though other files' code is compiled into it. After an
upgrade it would run old code, or fail to unpickle a type that is gone.
"""

import zlib
from functools import cache
from pathlib import Path

_ENGINE = Path(__file__).parents[1]
_NEVER_COMPILED_IN = ("dictation", "grammar", "languages", "training")
"""No kernel in another file uses their code, so editing them does not cost a compilation."""


@cache
def source_checksum() -> int:
    """A checksum of all the source that can be compiled into a kernel."""
    checksum = 0
    for path in sorted(_ENGINE.rglob("[a-z]*.py")):
        if path.relative_to(_ENGINE).parts[0] not in _NEVER_COMPILED_IN:
            checksum = zlib.crc32(path.read_bytes(), checksum)
    return checksum
