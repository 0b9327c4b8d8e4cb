"""Listening sockets, and dropping connections whose peers have died or make no request."""

import asyncio
import ipaddress
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn import Config
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

from overdin.errors import SettingsError
from overdin_service.config import ServerConfig

BACKLOG = 2048

# A quiet peer is probed after 20 s, and given up after three probes 10 s apart.
# macOS calls the first of these TCP_KEEPALIVE.
_KEEP_ALIVE_OPTIONS = {
    "TCP_KEEPIDLE": 20,
    "TCP_KEEPALIVE": 20,
    "TCP_KEEPINTVL": 10,
    "TCP_KEEPCNT": 3,
}

_DEADLINE_KEY = "overdin.request_deadline"

_REQUEST_WAIT_SECONDS = 10.0


@dataclass(frozen=True, slots=True)
class Listeners:
    """The listening sockets, which all workers share."""

    http: socket.socket
    wyoming: socket.socket | None

    @property
    def on_loopback(self) -> bool:
        return ipaddress.ip_address(self.http.getsockname()[0]).is_loopback

    def close(self) -> None:
        self.http.close()
        if self.wyoming:
            self.wyoming.close()


def listen(config: ServerConfig) -> Listeners:
    """Bind the ports. This comes before the workers start, so a busy port is one clear error."""
    http, wyoming_port = _bind(config.host, config.port), config.wyoming_port
    return Listeners(http, None if wyoming_port is None else _bind(config.host, wyoming_port))


def url_of(sock: socket.socket, scheme: str) -> str:
    host, port = sock.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=BACKLOG)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise SettingsError(f"cannot listen on {host} port {port}: {reason}") from error
    _enable_keep_alive(listener)
    return listener


def _enable_keep_alive(listener: socket.socket) -> None:
    """Connections inherit this. Unlike a ping, a probe is answered by the peer's kernel alone."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEP_ALIVE_OPTIONS.items():
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class RequestDeadline:
    """Drops an HTTP connection that takes too long to make a request.

    uvicorn has no setting for this: any byte resets its own timer. ASGI says when a request is
    being served, and each connection's deadline reaches its requests in the scope's `state`.
    """

    def __init__(self) -> None:
        self._transport: asyncio.Transport | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._requests = 0

    def start(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._reset()

    def stop(self) -> None:
        self._transport = None
        self._reset()

    @contextmanager
    def suspended(self) -> Iterator[None]:
        self._requests += 1
        self._reset()
        try:
            yield
        finally:
            self._requests -= 1
            self._reset()

    def _reset(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._transport and not self._requests:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(_REQUEST_WAIT_SECONDS, self._transport.abort)


class HttpWithDeadline(H11Protocol):
    """uvicorn's HTTP connection, with a `RequestDeadline`."""

    def __init__(self, config: Config, server_state: ServerState) -> None:
        self._request_deadline = RequestDeadline()
        super().__init__(config, server_state, app_state={_DEADLINE_KEY: self._request_deadline})

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._request_deadline.start(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._request_deadline.stop()
        super().connection_lost(exc)


def suspending_deadlines(app: ASGIApp) -> ASGIApp:
    """Wrap `app`, so that no deadline runs while a request or a websocket is being served."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        deadline: RequestDeadline = scope["state"][_DEADLINE_KEY]
        if scope["type"] == "websocket":
            deadline.stop()
        with deadline.suspended():
            await app(scope, receive, send)

    return serve
