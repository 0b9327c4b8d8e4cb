import subprocess
import sys

import pytest

from tests.support.command import overdin


def test_help_loads_nothing_heavy():
    script = """
import sys
from overdin_clients.cli import app
app(["transcribe", "--help"], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, text=True
    )
    assert "--grammar" in done.stdout
    assert not {"numpy", "numba", "fastapi", "matplotlib", "torch"} & set(done.stderr.split())


@pytest.mark.parametrize("name", ["transcribe", "listen", "track", "enhance", "serve", "demo"])
def test_each_command_has_help(name):
    run = overdin(name, "--help")
    assert run.status == 0
    assert run.out.startswith(f"Usage: overdin {name}")


def test_version():
    assert overdin("--version").out.startswith("overdin 0.")
