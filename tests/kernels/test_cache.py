"""The cache of compiled kernels, in a copy of the engine that can be edited."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import overdin

PROGRAM = """
from overdin.kernels.jit import is_compiled
from overdin.outer import outer
print(is_compiled(outer), outer(1), outer(0.5))
"""
KERNEL = """
from overdin.kernels.jit import kernel
{imports}
@kernel
def {name}(x):
    return {value}
"""


@pytest.fixture
def run(tmp_path):
    """Runs a kernel that calls one of another file, which adds `term`."""
    engine = tmp_path / "overdin"
    shutil.copytree(
        Path(overdin.__file__).with_name("kernels"),
        engine / "kernels",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (engine / "__init__.py").touch()
    imports = "from overdin.inner import inner"
    (engine / "outer.py").write_text(KERNEL.format(imports=imports, name="outer", value="inner(x)"))
    variables = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "out")}

    def run(term, prelude=""):
        (engine / "inner.py").write_text(KERNEL.format(imports="", name="inner", value=f"x+{term}"))
        command = [sys.executable, "-B", "-c", prelude + PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).strip()

    return run


def test_a_change_to_a_callee_in_another_file_compiles_the_caller_again(run):
    assert [run(1), run(1), run(2)] == ["False 2 1.5", "True 2 1.5", "False 3 2.5"]


def test_a_file_that_another_signature_has_overwritten_is_not_used(run, tmp_path):
    run(1)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert run(1) == "True 2 1.5"


@pytest.mark.parametrize(
    "removal",
    [
        "import numba.core.runtime as gone; del gone.rtsys",
        "import numba.core.caching as gone; del gone.FunctionCache",
    ],
    ids=["the allocator", "the cache's class"],
)
def test_without_an_internal_of_numba_its_public_cache_is_used(run, tmp_path, removal):
    prelude = f"import numba; numba.njit(lambda: 0)(); {removal}"
    assert [run(1, prelude), run(2, prelude)] == ["False 2 1.5", "False 3 2.5"]
    assert len({path.parent for path in (tmp_path / "out/overdin").rglob("*.nbc")}) == 2
