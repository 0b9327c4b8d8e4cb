"""What `overdin demo` shows once its server is up."""

import http.client
import os
import socket
import sys
import time
import webbrowser
from importlib.resources import files

from overdin_clients.arguments.vocabulary import Vocabulary
from overdin_clients.display import terminal
from overdin_clients.jobs.backend import open_backend
from overdin_clients.jobs.transcriber import report, transcribe_file

HOST = "127.0.0.1"
SAMPLE = files("overdin_service") / "web" / "sample.wav"


def free_port(preferred: int) -> int:
    """`preferred` unless something else has it."""
    try:
        probe = socket.create_server((HOST, preferred))
    except OSError:
        terminal.note(f"Port {preferred} is not available; taking another.")
        probe = socket.create_server((HOST, 0))
    with probe:
        port: int = probe.getsockname()[1]
    return port


def play_demo(port: int, *, browser: bool) -> None:
    url = f"http://{HOST}:{port}/"
    while not _is_ready(port):
        time.sleep(0.2)
    terminal.note("Streaming the bundled sample: synthetic digits in synthetic noise that swells.")
    backend = open_backend(Vocabulary(), {}, server=url)
    transcript = transcribe_file(backend, str(SAMPLE), realtime=True)
    report(transcript, backend.threshold, as_json=False, with_name=False)
    terminal.note(f"The live page is at {url}")
    terminal.note(f"Or run `overdin listen --server {HOST}:{port}`. Ctrl-C stops the server.")
    if browser and _has_desktop():
        webbrowser.open(url)


def _is_ready(port: int) -> bool:
    connection = http.client.HTTPConnection(HOST, port, timeout=5)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status == http.HTTPStatus.OK
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


def _has_desktop() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, hints))
