"""The files that put the service into a container."""

import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from overdin.kernels.byte_dot import is_quickest
from tests.support.requirements import REPOSITORY, require_avx2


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


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc/cpuinfo")
@pytest.mark.parametrize("has_vnni", ["", "true"])
def test_the_container_uses_the_avx2_kernel_where_the_host_would(has_vnni, tmp_path):
    require_avx2()
    code = "from overdin.kernels.byte_dot import is_quickest; print(is_quickest())"
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "", "HAS_VNNI": has_vnni}
    command = ["sh", REPOSITORY / "deploy/entrypoint.sh", sys.executable, "-c", code]
    answer = subprocess.check_output(command, env=os.environ | variables, text=True)
    assert answer.strip() == str(is_quickest() and not has_vnni)
