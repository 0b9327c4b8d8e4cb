"""`overdin demo`: the service, a sample streamed through it, and the live page."""

from typing import Annotated

import typer

from overdin_service.config import DEFAULT_PORT, ServerConfig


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
    from overdin_clients.jobs.demo_playback import HOST, free_port, play_demo
    from overdin_clients.jobs.local import compile_ahead, compile_for_serving
    from overdin_service.server import run_server

    config = ServerConfig(HOST, free_port(port))
    logging.disable(logging.INFO)
    compile_ahead()
    compile_for_serving()
    # The server keeps the main thread, where signals arrive, so Ctrl-C leaves nothing behind.
    Thread(target=play_demo, args=[config.port], kwargs={"browser": browser}, daemon=True).start()
    run_server(config, Recognizer())
