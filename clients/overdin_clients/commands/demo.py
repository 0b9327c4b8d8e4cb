"""`overdin demo`: the service, a sample streamed through it, and the live page."""

import os
import sys
import time
from typing import Annotated

import typer

from overdin_clients.display import terminal
from overdin_service.config import DEFAULT_PORT, ServerConfig

_HOST = "127.0.0.1"


def demo(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="If it is busy, another is taken.")
    ] = DEFAULT_PORT,
    browser: Annotated[bool, typer.Option(help="Open the live page.")] = True,
) -> None:
    """Serve, stream a noisy sample and open the live page."""
    import logging
    from threading import Thread

    from overdin import Recognizer
    from overdin_clients.backend import compile_ahead
    from overdin_service.server import run_server

    config = ServerConfig(_HOST, _free_port(port))
    logging.disable(logging.INFO)
    compile_ahead(serving=True)
    # The server keeps the main thread, where signals arrive, so Ctrl-C leaves nothing behind.
    Thread(target=_play_sample, args=[config.port, browser], daemon=True).start()
    run_server(config, Recognizer())


def _free_port(preferred: int) -> int:
    """`preferred` if it is free, and otherwise any free port."""
    import socket

    try:
        probe = socket.create_server((_HOST, preferred))
    except OSError:
        terminal.note(f"Port {preferred} is not available; taking another.")
        probe = socket.create_server((_HOST, 0))
    with probe:
        port: int = probe.getsockname()[1]
    return port


def _play_sample(port: int, browser: bool) -> None:
    import webbrowser
    from importlib.resources import files

    from overdin_clients.arguments.grammar import GrammarOptions
    from overdin_clients.backend import open_backend, transcribe_file
    from overdin_clients.display.transcript import print_transcript

    url = f"http://{_HOST}:{port}/"
    while not _is_ready(port):
        time.sleep(0.2)
    terminal.note("Streaming the bundled sample: synthetic digits in synthetic noise that swells.")
    backend = open_backend(GrammarOptions(), {}, server=url)
    sample = str(files("overdin_service") / "web" / "sample.wav")
    print_transcript(transcribe_file(backend, sample, realtime=True), backend.threshold)
    terminal.note(f"The live page is at {url}")
    terminal.note(f"Or run `overdin listen --server {_HOST}:{port}`. Ctrl-C stops the server.")
    if browser and _has_desktop():
        webbrowser.open(url)


def _is_ready(port: int) -> bool:
    import http.client

    connection = http.client.HTTPConnection(_HOST, port, timeout=5)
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
