"""What some tests need beyond the package. Its absence skips a test, but fails it in CI."""

import importlib
import os
import shutil
from pathlib import Path
from types import ModuleType
from typing import NoReturn

import pytest
from llvmlite.binding import get_host_cpu_features

REPOSITORY = Path(__file__).resolve().parents[2]


def missing(what: str) -> NoReturn:
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"CI must provide {what}", pytrace=False)
    pytest.skip(f"needs {what}", allow_module_level=True)


def require_program(name: str) -> str:
    """The path of the program `name`."""
    return shutil.which(name) or missing(f"the program {name}")


def require_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except (ImportError, OSError) as error:  # OSError: a wrapper whose C library is absent.
        missing(f"the module {name} ({error})")


def require_avx2() -> None:
    if not get_host_cpu_features().get("avx2"):
        missing("a CPU with AVX2")


def require_shared() -> Path:
    """The folder that holds the benchmark's `data`: $OVERDIN_SHARED, or `shared` nearby."""
    shared = Path(os.environ.get("OVERDIN_SHARED", REPOSITORY.parent / "shared"))
    return shared if (shared / "data").is_dir() else missing(f"the data folder {shared}")
