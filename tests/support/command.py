"""Running the `overdin` command."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import pytest

from overdin_clients.cli import main

COMMAND = (sys.executable, "-m", "overdin_clients")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def error(self):
        """The message of a run that failed with exactly one error."""
        (line,) = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert self.status == 1
        assert "Traceback" not in self.err
        return line


def overdin(*arguments) -> Run:
    """In this process, which spares loading the engine again."""
    with (
        patch.object(sys, "argv", ["overdin", *map(str, arguments)]),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit) as exit_,
    ):
        main()
    return Run(exit_.value.code, out.getvalue(), err.getvalue())


def overdin_process(*arguments, stdin=b"", **options) -> Run:
    """In a process of its own. `options` are those of `subprocess.run`."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, input=stdin, capture_output=True, timeout=600, **options)
    return Run(done.returncode, done.stdout.decode(), done.stderr.decode())
