"""A network between the browser and a server on loopback, which a test can cut."""

import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer


class Relay(ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, server_port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.server_port = server_port
        self.clients = []
        self.is_up = True

    def cut(self):
        self.is_up = False
        for client in self.clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def mend(self):
        self.is_up = True


class _Connection(BaseRequestHandler):
    def handle(self):
        self.server.clients.append(self.request)
        if self.server.is_up:
            with socket.create_connection(("127.0.0.1", self.server.server_port)) as upstream:
                threading.Thread(target=_copy, args=(self.request, upstream), daemon=True).start()
                _copy(upstream, self.request)


def _copy(source, sink):
    with suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


@contextmanager
def relaying(server_port):
    with Relay(server_port) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.cut()
            relay.shutdown()
