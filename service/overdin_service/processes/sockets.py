"""Listening sockets, bound before the workers start so that a busy port is one clear error."""

import ipaddress
import os
import socket
from dataclasses import dataclass

from overdin.errors import SettingsError
from overdin_service.config import ServerConfig

BACKLOG = 2048

# A quiet peer is probed after 20 s, and given up after three probes 10 s apart.
# macOS calls the first of these TCP_KEEPALIVE.
_PROBING = {"TCP_KEEPIDLE": 20, "TCP_KEEPALIVE": 20, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


@dataclass(frozen=True, slots=True)
class Listeners:
    """All workers share these."""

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
    _probe_quiet_peers(listener)
    return listener


def _probe_quiet_peers(listener: socket.socket) -> None:
    """Connections inherit this. Unlike a ping, a probe is answered by the peer's kernel alone."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _PROBING.items():
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
