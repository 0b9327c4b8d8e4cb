"""The connection classes under a small ASGI application, in this process."""

import asyncio
from contextlib import asynccontextmanager
from unittest.mock import Mock

import pytest
from starlette.responses import PlainTextResponse
from starlette.websockets import WebSocket
from uvicorn import Config
from uvicorn.server import ServerState
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosedError, InvalidStatus
from websockets.frames import Opcode

from benchmarks.bad_endings import frame, upgrade
from overdin_service.processes.sockets import HttpWithDeadline, suspending_deadlines
from overdin_service.processes.websocket import TRANSPORT_KEY, BoundedWebSocket
from tests.service.still_clock import let_pass, run_on_still_clock


@pytest.fixture(autouse=True)
def parsing_costs_nothing(monkeypatch):
    """A piece that seemed costly would make its connection rest until the clock moved."""
    monkeypatch.setattr("overdin_service.processes.pacing.time", Mock(thread_time=lambda: 0))


async def app(scope, receive, send):
    """Answers HTTP slowly, and echoes a websocket's messages."""
    if scope["type"] == "http":
        await let_pass(30)
        return await PlainTextResponse("at last")(scope, receive, send)
    websocket = WebSocket(scope, receive, send)
    if scope["path"] == "/denied":
        return await websocket.send_denial_response(PlainTextResponse("not you", 401))
    await websocket.accept(*scope["subprotocols"][-1:])
    if scope["path"] == "/unpinged":
        scope[TRANSPORT_KEY].stop_pings()
    while (message := await websocket.receive())["type"] == "websocket.receive":
        if message.get("text") == "crash":
            raise RuntimeError("as asked")
        await websocket.send(message | {"type": "websocket.send"})


@asynccontextmanager
async def listening():
    """Its port. Every connection and task must end."""
    config = Config(suspending_deadlines(app), ws=BoundedWebSocket, log_config=None)
    state, loop = ServerState(), asyncio.get_running_loop()
    server = await loop.create_server(lambda: HttpWithDeadline(config, state), "127.0.0.1", 0)
    async with server:
        yield server.sockets[0].getsockname()[1]
        await let_pass(60)
        assert not (state.connections or state.tasks)


def talk(conversation, path="/", **options):
    async def run():
        async with listening() as port, connect(f"ws://127.0.0.1:{port}{path}", **options) as peer:
            return await conversation(peer)

    return run_on_still_clock(run())


@asynccontextmanager
async def sending(request):
    """The reader and the writer of a connection that began so."""
    async with listening() as port:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(request)
        yield reader, writer
        writer.close()


def answer_to(request):
    """All that the server sends before it hangs up, which it must within two minutes."""

    async def run():
        async with sending(request) as (reader, _):
            reading = asyncio.create_task(reader.read())
            await let_pass(120)
            return reading.result()

    return run_on_still_clock(run())


def test_fragments_make_one_message_and_the_subprotocol_is_agreed():
    async def conversation(peer):
        await peer.send([b"caf\xc3", b"\xa9"], text=True)
        await peer.send([bytes(5000), b"", bytes(5000)])
        return peer.subprotocol, await peer.recv(), await peer.recv()

    assert talk(conversation, subprotocols=["old", "new"]) == ("new", "café", bytes(10_000))


@pytest.mark.parametrize(("text", "code"), [(b"\xff", 1007), (b"crash", 1011)])
def test_a_failure_closes_with_its_code(text, code):
    async def conversation(peer):
        await peer.send(text, text=True)
        with pytest.raises(ConnectionClosedError):
            await peer.recv()
        return peer.close_code

    assert talk(conversation) == code


def test_a_denial_keeps_its_status_and_body():
    with pytest.raises(InvalidStatus) as denied:
        talk(None, "/denied")
    assert (denied.value.response.status_code, denied.value.response.body) == (401, b"not you")


@pytest.mark.parametrize("fault", [(b"Key", b"Lock"), (b"GET", b"POST")])
def test_a_bad_handshake_is_refused(fault):
    assert answer_to(upgrade("/").replace(*fault)).startswith(b"HTTP/1.1 40")


def test_an_unfinished_request_is_dropped_but_a_slow_answer_is_not():
    assert answer_to(b"GET / HT") == b""
    assert answer_to(b"GET / HTTP/1.1\r\nHost: a\r\n\r\nGET / HT").endswith(b"at last")


@pytest.mark.parametrize(("path", "pings"), [("/", 3), ("/unpinged", 0)])
def test_a_websocket_that_is_quiet_for_a_minute_stays_open(path, pings):
    async def run():
        async with sending(upgrade(path)) as (reader, writer):
            await reader.readuntil(b"\r\n\r\n")
            await let_pass(65)
            writer.write(frame(Opcode.TEXT, b"still here"))
            return await reader.readuntil(b"still here")

    assert run_on_still_clock(run()) == b"\x89\x00" * pings + b"\x81\x0astill here"
