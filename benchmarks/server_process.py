"""`overdin serve` as a child process on free loopback ports, for benchmarks and tests."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import psutil

Found = TypeVar("Found")

_COMPILE_SECONDS = 600


def wait_for(condition: Callable[[], Found], seconds: float = 60) -> Found:
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"nothing happened within {seconds} s")
        time.sleep(0.05)
    return found


class ServerProcess:
    def __init__(self, process: "subprocess.Popen[bytes]", log_path: Path) -> None:
        self.process = process
        self.log_path = log_path
        listening = self._await_events("listening", 1)[0]
        self._await_events("ready", listening["workers"])
        self.url: str = listening["url"]
        self.websocket_url = self.url.replace("http", "ws")
        self.port = int(self.url.rpartition(":")[2])
        self.wyoming_port = int(listening["wyoming"].rpartition(":")[2])

    @property
    def workers(self) -> list[psutil.Process]:
        main = psutil.Process(self.process.pid)
        return main.children() or [main]

    def log(self, event: str | None = None) -> list[dict[str, Any]]:
        lines = self.log_path.read_text().split("\n")[:-1]
        records = [json.loads(line) for line in lines if line.startswith("{")]
        return [record for record in records if event in (None, record["event"])]

    def _await_events(self, event: str, count: int) -> list[dict[str, Any]]:
        def logged() -> bool:
            if self.process.poll() is not None:
                raise RuntimeError(f"the server stopped:\n{self.log_path.read_text()}")
            return len(self.log(event)) >= count

        wait_for(logged, _COMPILE_SECONDS)
        return self.log(event)


@contextmanager
def serving(*flags: object, env: Mapping[str, str] | None = None) -> Iterator[ServerProcess]:
    """A server that is ready, with none of the caller's OVERDIN_ variables."""
    command = [sys.executable, "-m", "overdin_clients", "serve", "--host=127.0.0.1", "--port=0"]
    command += ["--wyoming-port=0", "--log-format=json", *map(str, flags)]
    inherited = {key: item for key, item in os.environ.items() if not key.startswith("OVERDIN_")}
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(command, stderr=log, env={**inherited, **(env or {})})
        try:
            yield ServerProcess(process, Path(log.name))
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()
