"""Stand-ins for dictation servers, on loopback.

An answer is bytes to send, or a function that is given the connection. `requests` keeps what came.
"""

import email.policy
import http.client
import io
import json
import socketserver
import threading
from contextlib import contextmanager, suppress

import numpy as np
from wyoming.asr import Transcript
from wyoming.event import read_event, write_event

SOUND = np.arange(-2_000, 2_000, dtype=np.float32) / 32_768


def transcript(text):
    answer = io.BytesIO()
    write_event(Transcript(text).event(), answer)
    return answer.getvalue()


def response(body, status=200, headers=""):
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    head = f"HTTP/1.1 {status} X\r\n{headers}Content-Length: {len(content)}\r\n\r\n"
    return head.encode() + content


def wyoming_server(answer):
    """A request is a list of events."""

    def read(stream):
        events = [read_event(stream)]
        while events[-1].type != "audio-stop":
            events.append(read_event(stream))
        return events

    return _serving("tcp", read, answer)


def web_server(answer, tls=None):
    """A request is a target, headers and the form's fields."""

    def read(stream):
        target, headers = stream.readline().split()[1].decode(), http.client.parse_headers(stream)
        form = f"Content-Type: {headers['Content-Type']}\r\n\r\n".encode()
        form += stream.read(int(headers["Content-Length"]))
        parts = email.message_from_bytes(form, policy=email.policy.HTTP).iter_parts()
        fields = {
            part.get_param("name", header="Content-Disposition"): part.get_payload(decode=True)
            for part in parts
        }
        return target, headers, fields

    return _serving("https" if tls else "http", read, answer, tls)


@contextmanager
def _serving(scheme, read, answer, tls=None):
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            server.requests.append(read(self.rfile))
            with suppress(OSError):
                answer(self.request) if callable(answer) else self.request.sendall(answer)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.daemon_threads, server.requests = True, []
        server.spec = f"{scheme}://127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
