"""The service's entry point: bind the ports, then run one worker or supervise several."""

import asyncio
import logging
import multiprocessing
import signal
import socket
import ssl
import sys
from dataclasses import replace
from functools import partial
from itertools import chain
from types import FrameType

import uvicorn

from overdin import Recognizer, precompile
from overdin.errors import SettingsError
from overdin_service.app import create_app
from overdin_service.config import ServerConfig
from overdin_service.logs import configure_logs, log
from overdin_service.processes.sockets import (
    BACKLOG,
    HttpWithDeadline,
    Listeners,
    listen,
    suspending_deadlines,
    url_of,
)
from overdin_service.processes.supervisor import Balancer, ProtocolFactory, Supervisor
from overdin_service.processes.websocket import CLOSING_WAIT_SECONDS, BoundedWebSocket
from overdin_service.protocols.wyoming import wyoming_protocol
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR
from overdin_service.sessions.service import Service

# The decoding thread must win the GIL back after every kernel. At the default of 5 ms, it would
# all but stop while another thread builds a grammar.
_SWITCH_INTERVAL_SECONDS = 0.0002


def run_server(
    config: ServerConfig, recognizer: Recognizer, grammar_name: str = DEFAULT_GRAMMAR
) -> None:
    """Serve until SIGTERM or SIGINT. `grammar_name` is what clients are told of the grammar."""
    configure_logs(config.log_format)
    _check_certificate(config)
    for grammar in chain.from_iterable(config.grammars.values()):
        recognizer.prepare(grammar)
    listeners = listen(config)
    _announce(config, listeners)
    if listeners.wyoming:
        config = replace(config, wyoming_port=listeners.wyoming.getsockname()[1])

    def work(balancer: Balancer | None) -> None:
        Worker(config, recognizer, grammar_name, listeners, balancer).work()

    if config.workers == 1:
        work(None)
    else:
        Supervisor(work, listeners, config.workers).run()
    log("stopped")


def _check_certificate(config: ServerConfig) -> None:
    if config.tls_cert is None:
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(config.tls_cert, config.tls_key)
    except OSError as error:
        message = f"cannot use {config.tls_cert} as a PEM certificate with its key: {error}"
        raise SettingsError(message) from error


def _announce(config: ServerConfig, listeners: Listeners) -> None:
    url = url_of(listeners.http, "https" if config.tls_cert else "http")
    wyoming = listeners.wyoming and url_of(listeners.wyoming, "tcp")
    log("listening", url=url, wyoming=wyoming, workers=config.workers)
    if not listeners.on_loopback:
        if not config.tokens:
            log("anyone who can reach this address can use it; set --token", logging.WARNING)
        elif listeners.wyoming:
            log("Wyoming has no tokens: anyone who can reach its port can use it", logging.WARNING)
    if precompile.uncompiled_stages(precompile.SERVING):
        log("compiling the kernels, which happens once and takes about a minute")


class Worker(uvicorn.Server):
    """One process's server: uvicorn and the Wyoming listener on a shared event loop."""

    def __init__(
        self,
        config: ServerConfig,
        recognizer: Recognizer,
        grammar_name: str,
        listeners: Listeners,
        balancer: Balancer | None,
    ) -> None:
        """A worker that has the `listeners` to itself needs no `balancer`."""
        self._service = Service(config, recognizer, grammar_name)
        self._listeners = listeners
        self._balancer = balancer
        self._failed = False
        app = create_app(self._service, on_loopback=listeners.on_loopback)
        super().__init__(
            uvicorn.Config(
                suspending_deadlines(app),
                http="h11",
                ws=BoundedWebSocket,
                ws_max_size=config.limits.max_message_bytes,
                lifespan="off",
                log_config=None,
                log_level=logging.ERROR,
                access_log=False,
                server_header=False,
                ssl_certfile=config.tls_cert,
                ssl_keyfile=config.tls_key,
                timeout_graceful_shutdown=CLOSING_WAIT_SECONDS + 1,
            )
        )

    def work(self) -> None:
        """Serve until SIGTERM or SIGINT, then drain."""
        sys.setswitchinterval(_SWITCH_INTERVAL_SECONDS)
        self.run(sockets=[])
        if self._failed:
            raise SystemExit(1)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._warming = asyncio.create_task(self._warm_up())
        await super().startup(sockets)
        http = partial(HttpWithDeadline, self.config, self.server_state)
        await self._listen(self._listeners.http, http, self.config.ssl)
        if self._listeners.wyoming:
            wyoming = partial(wyoming_protocol, self._service, self.server_state.tasks)
            await self._listen(self._listeners.wyoming, wyoming, None)

    async def on_tick(self, counter: int) -> bool:
        if self._balancer:
            self._balancer.recount()
        supervisor = multiprocessing.parent_process()
        return await super().on_tick(counter) or bool(supervisor and not supervisor.is_alive())

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for server in self.servers:
            server.close()
        if self._balancer:
            await self._balancer.stop()
            self._listeners.close()
        await self._service.drain()
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Begin to drain. uvicorn's would raise the signal again, and so not exit with 0."""
        if self.should_exit and sig == signal.SIGINT:
            raise KeyboardInterrupt
        self.should_exit = True

    async def _listen(
        self, sock: socket.socket, factory: ProtocolFactory, tls: ssl.SSLContext | None
    ) -> None:
        if self._balancer:
            self._balancer.listen(sock, factory, tls)
        else:
            loop = asyncio.get_running_loop()
            server = await loop.create_server(factory, sock=sock, ssl=tls, backlog=BACKLOG)
            self.servers.append(server)

    async def _warm_up(self) -> None:
        try:
            await self._service.warm_up()
        except Exception as error:
            log("warm-up failed", logging.ERROR, error)
            self._failed = self.should_exit = True
        else:
            log("ready")
