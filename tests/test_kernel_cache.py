"""The cache of compiled kernels, in a copy of the engine that can be edited."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import overdin

PROGRAM = """
from overdin.jit import is_compiled
from overdin.outer import outer
print(is_compiled(outer), outer())
"""
KERNEL = "from overdin.jit import kernel\n{imports}\n@kernel\ndef {name}():\n    return {value}\n"


def test_a_change_to_a_callee_in_another_file_compiles_the_caller_again(tmp_path):
    engine = tmp_path / "overdin"
    engine.mkdir()
    for name in ("jit.py", "kernel_cache.py"):
        shutil.copy(Path(overdin.__file__).with_name(name), engine)
    (engine / "__init__.py").touch()
    imports = "from overdin.inner import inner"
    (engine / "outer.py").write_text(KERNEL.format(imports=imports, name="outer", value="inner()"))

    def run(value):
        (engine / "inner.py").write_text(KERNEL.format(imports="", name="inner", value=value))
        command = [sys.executable, "-B", "-c", PROGRAM]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert [run(1), run(1), run(2)] == ["False 1", "True 1", "False 2"]
