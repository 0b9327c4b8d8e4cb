"""Two balancers on one loop stand for two workers."""

import asyncio
import socket
import ssl

import pytest

from overdin_service.processes import supervisor

uvloop = pytest.importorskip("uvloop", reason="several workers need a Unix event loop")


class Greeter(asyncio.Protocol):
    def __init__(self, name):
        self._name = name

    def connection_made(self, transport):
        transport.write(self._name)


def with_workers(scenario, names=(b"a", b"b"), tls=None):
    async def run():
        balancers = supervisor.new_balancers(2)
        with socket.create_server(("127.0.0.1", 0)) as first, first.dup() as second:
            for balancer, sock, name in zip(balancers, (first, second), names, strict=False):
                balancer.listen(sock, lambda name=name: Greeter(name), tls)

            async def call():
                reader, writer = await asyncio.open_connection(*first.getsockname())
                return (b"" if tls else await reader.read(1)), writer

            async with asyncio.timeout(30):
                await scenario(call, balancers)
            for balancer in balancers:
                await balancer.stop()

    uvloop.run(run())


async def until_counts(balancers, expected):
    while balancers[0]._counts.tolist() != expected:
        await asyncio.sleep(0.01)
        for balancer in balancers:
            balancer.recount()


def test_a_burst_is_split_evenly_and_freed_places_are_filled_first():
    async def scenario(call, balancers):
        calls = await asyncio.gather(*(call() for _ in range(40)))
        at_a = [writer for name, writer in calls if name == b"a"]
        assert len(at_a) == 20
        for writer in at_a[:5]:
            writer.close()
        await until_counts(balancers, [15, 20])
        later = [await call() for _ in range(5)]
        assert [name for name, _ in later] == [b"a"] * 5

    with_workers(scenario)


def test_a_worker_that_is_stuck_turns_nobody_away():
    async def scenario(call, _):
        calls = [await call() for _ in range(3)]
        assert [name for name, _ in calls] == [b"a"] * 3

    with_workers(scenario, names=[b"a"])


def test_a_failed_handshake_frees_its_place(caplog):
    async def scenario(call, balancers):
        calls = [await call() for _ in range(2)]
        await until_counts(balancers, [1, 1])
        for _, writer in calls:
            writer.write(b"GET / HTTP/1.1\r\n\r\n")
        await until_counts(balancers, [0, 0])

    with_workers(scenario, tls=ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    assert not caplog.records
