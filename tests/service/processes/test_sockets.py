import socket
import sys
from contextlib import closing

import pytest

from overdin_service.config import ServerConfig
from overdin_service.processes.sockets import listen


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's socket options")
@pytest.mark.parametrize("kind", ["http", "wyoming"])
def test_the_kernel_gives_up_a_dead_peer_within_a_minute(kind):
    with closing(listen(ServerConfig(port=0, wyoming_port=0))) as listeners:
        listener = getattr(listeners, kind)
        with socket.create_connection(listener.getsockname()), listener.accept()[0] as accepted:
            assert accepted.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            idle, interval, count = (
                accepted.getsockopt(socket.IPPROTO_TCP, option)
                for option in (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT)
            )
    assert idle + interval * count <= 60
