"""Listening sockets, bound before the workers start so that a busy port is one clear error."""

import ipaddress
import os
import socket
import sys
from dataclasses import dataclass

from overdin.errors import SettingsError
from overdin_service.config import ServerConfig


@dataclass(frozen=True, slots=True)
class Listeners:
    """The sockets of one worker."""

    http: socket.socket
    wyoming: socket.socket | None

    @property
    def on_loopback(self) -> bool:
        return ipaddress.ip_address(self.http.getsockname()[0]).is_loopback

    def close(self) -> None:
        self.http.close()
        if self.wyoming:
            self.wyoming.close()


def listen(config: ServerConfig) -> list[Listeners]:
    """One set of sockets for each worker."""
    http = _bind(config.host, config.port, config.workers)
    if config.wyoming_port is None:
        return [Listeners(sock, None) for sock in http]
    return list(map(Listeners, http, _bind(config.host, config.wyoming_port, config.workers)))


def url_of(sock: socket.socket, scheme: str) -> str:
    host, port = sock.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def _bind(host: str, port: int, workers: int) -> list[socket.socket]:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        # Binding exclusively first keeps a second server from silently sharing the port.
        sock = socket.create_server((host, port), family=family)
        if workers == 1 or sys.platform != "linux":
            return [sock, *(sock.dup() for _ in range(workers - 1))]
        # Linux spreads connections evenly over sockets of one port. With a single socket,
        # whichever worker woke first would take a whole burst.
        with sock:
            address = sock.getsockname()
        return [
            socket.create_server(address, family=family, reuse_port=True) for _ in range(workers)
        ]
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise SettingsError(f"cannot listen on {host} port {port}: {reason}") from error
