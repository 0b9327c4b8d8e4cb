"""The files that put the service into a container."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.requirements import REPOSITORY


class Ready(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.path == "/readyz" else 404)
        self.end_headers()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
@pytest.mark.parametrize(
    ("bound", "host"), [("127.0.0.2", "127.0.0.2"), ("127.0.0.1", "0.0.0.0"), ("127.0.0.1", "")]
)
def test_the_health_check_asks_where_the_service_listens(bound, host):
    def check():
        place = {"OVERDIN_HOST": host, "OVERDIN_PORT": str(server.server_port)}
        command = [sys.executable, REPOSITORY / "deploy/healthcheck.py"]
        return subprocess.run(command, env=os.environ | place, capture_output=True, text=True)

    with HTTPServer((bound, 0), Ready) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        assert check().returncode == 0
    assert check().stderr.startswith(f"no answer from {bound}")
