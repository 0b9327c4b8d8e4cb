"""The websocket transport, with bounds on what a misbehaving peer can cost.

uvicorn takes it as its `ws` setting. Its own transport parses whatever arrives at once, answers
pings that nobody reads, and may wait for ever to close. The websockets library does the framing.

Bytes go from `data_received` through `_parse` and `_assemble` to the inbox, from which the
application takes them in `_receive`.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

from starlette.types import Message, Scope
from uvicorn import Config
from websockets.datastructures import Headers
from websockets.frames import DATA_OPCODES, CloseCode, Frame, Opcode
from websockets.http11 import Request, Response
from websockets.protocol import SEND_EOF, State
from websockets.server import ServerProtocol

from overdin.units import Seconds
from overdin_service.logs import log
from overdin_service.processes.pacing import Gathering, Inbox, PacedInput

CLOSING_WAIT_SECONDS = 2
"""How long a peer has, at shutdown, to answer the closing handshake."""

TRANSPORT_KEY = "overdin.transport"
"""Where an ASGI scope holds its `BoundedWebSocket`, for the three methods that ASGI lacks."""

_LINGER_SECONDS = 10.0
"""How long a peer has to read the rest and hang up."""

# Pings keep proxies from timing out. No answer is expected: telephony clients are late or silent.
_PING_INTERVAL_SECONDS = 20.0


class _Closed(OSError):
    """ASGI asks for an OSError when the application sends to a closed connection."""


class BoundedWebSocket(asyncio.Protocol):
    """One connection, between asyncio's transport and the ASGI application."""

    def __init__(self, config: Config, server_state: Any, app_state: dict[str, Any]) -> None:
        self._app, self._server, self._state = config.loaded_app, server_state, app_state
        self._loop = asyncio.get_running_loop()
        self._framing = ServerProtocol(
            max_size=config.ws_max_size, logger=logging.getLogger("uvicorn.error")
        )
        self._inbox = Inbox()
        self._gathering: Gathering | None = None
        self._writable = asyncio.Event()
        self._writable.set()
        self._response: Response | None = None
        self._denial: Message = {}
        self._fragments = bytearray()
        self._is_text = self._has_ended = False
        self._timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._server.connections.add(self)
        self._transport = transport
        self._input = PacedInput(transport, self._parse, self._wants_input, self._next_read)

    def data_received(self, data: bytes) -> None:
        self._input.add(data)

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._writable.set()
        self._input.resume()

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self)
        self._end()
        self._cancel_timer()
        self.resume_writing()

    def shutdown(self) -> None:
        """uvicorn calls this as the server stops."""
        if self._has_ended:
            # Closing at once could reset the connection and lose the last final.
            self._set_timer(CLOSING_WAIT_SECONDS, self._transport.abort)
        else:
            self._close(CloseCode.SERVICE_RESTART, "", HTTPStatus.SERVICE_UNAVAILABLE)
            self._transport.close()

    def join_audio(self, bytes_per_second: int) -> None:
        """From now on, small binary messages may be gathered and handed on as one."""
        self._inbox.joins_audio, self._gathering = True, Gathering(bytes_per_second)

    def send_at_once(self, messages: Sequence[str | bytes]) -> bool:
        """Send `messages` in one packet, or return False if that would have to wait."""
        if self._is_closed or not self._writable.is_set():
            return False
        for message in messages:
            if isinstance(message, str):
                self._framing.send_text(message.encode())
            else:
                self._framing.send_binary(message)
        self._flush()
        return True

    def stop_pings(self) -> None:
        """Call this after accepting a peer that cannot bear pings."""
        if not self._has_ended:
            self._cancel_timer()

    def _wants_input(self) -> bool:
        if self._framing.state is State.CONNECTING:
            return self._response is None
        return self._writable.is_set() and (self._has_ended or self._inbox.has_room)

    def _next_read(self) -> float | None:
        if not self._gathering:
            return None
        return self._gathering.next_read(self._loop.time(), len(self._server.connections))

    def _parse(self, piece: bytes) -> None:
        self._framing.receive_data(piece)
        for event in self._framing.events_received():
            if isinstance(event, Request):
                self._begin(event)
            elif isinstance(event, Frame) and event.opcode in DATA_OPCODES and not self._has_ended:
                self._assemble(event)
        if self._framing.handshake_exc and self._response is None:
            unreadable = self._framing.reject(HTTPStatus.BAD_REQUEST, "Not a websocket request.\n")
            self._transport.write(b"".join(self._framing.data_to_send()) or unreadable.serialize())
            self._hang_up()
        self._flush()

    def _begin(self, request: Request) -> None:
        """Check the opening handshake, and start the application's task."""
        self._response = self._framing.accept(request)
        if self._response.status_code != HTTPStatus.SWITCHING_PROTOCOLS:
            self._framing.send_response(self._response)
            return
        scope = {**_scope_of(request, self._transport), "state": dict(self._state)}
        scope[TRANSPORT_KEY] = self
        self._inbox.put_nowait({"type": "websocket.connect"})
        task = self._loop.create_task(self._run_app(scope))
        self._server.tasks.add(task)
        task.add_done_callback(self._server.tasks.discard)

    def _assemble(self, frame: Frame) -> None:
        """Add a frame to the present message, and put that in the inbox once it is whole."""
        if frame.opcode is not Opcode.CONT:
            self._is_text = frame.opcode is Opcode.TEXT
        self._fragments += frame.data
        if not frame.fin:
            return
        data = bytes(self._fragments)
        self._fragments.clear()
        if self._gathering and not self._is_text:
            self._gathering.count(data)
        try:
            content = {"text": data.decode()} if self._is_text else {"bytes": data}
        except UnicodeDecodeError:
            self._framing.fail(CloseCode.INVALID_DATA, "text must be UTF-8")
            self._end()
        else:
            self._inbox.put_nowait({"type": "websocket.receive", **content})

    async def _run_app(self, scope: Scope) -> None:
        try:
            with suppress(_Closed):
                await self._app(scope, self._receive, self._send)
        except Exception as error:
            log("a websocket failed", logging.ERROR, error)
        finally:
            if not self._is_closed:
                self._close(CloseCode.INTERNAL_ERROR, "", HTTPStatus.INTERNAL_SERVER_ERROR)

    async def _receive(self) -> Message:
        message = await self._inbox.get()
        if self._inbox.has_room:
            self._input.resume()
        return message

    async def _send(self, message: Message) -> None:
        await self._writable.wait()
        if self._is_closed:
            raise _Closed
        match message["type"]:
            case "websocket.send" if message.get("text") is None:
                self._framing.send_binary(message["bytes"])
            case "websocket.send":
                self._framing.send_text(message["text"].encode())
            case "websocket.accept":
                assert self._response
                self._framing.send_response(_accept_response(self._response, message))
                self._set_timer(_PING_INTERVAL_SECONDS, self._ping)
                self._input.resume()
            case "websocket.close":
                code = message.get("code", CloseCode.NORMAL_CLOSURE)
                self._close(code, message.get("reason") or "", HTTPStatus.FORBIDDEN)
            case "websocket.http.response.start":
                self._denial = {**message, "body": b""}
            case "websocket.http.response.body":
                self._denial["body"] += message["body"]
                if not message.get("more_body"):
                    self._framing.send_response(_denial_response(self._denial))
        self._flush()

    @property
    def _is_closed(self) -> bool:
        return self._has_ended or self._transport.is_closing()

    def _ping(self) -> None:
        self._framing.send_ping(b"")
        self._flush()
        self._set_timer(_PING_INTERVAL_SECONDS, self._ping)

    def _close(self, code: int, reason: str, status: HTTPStatus) -> None:
        """Close with the websocket `code`, or during the handshake with the HTTP `status`."""
        if self._framing.state is State.CONNECTING:
            self._framing.send_response(self._framing.reject(status, ""))
        else:
            self._framing.send_close(code, reason)
        self._flush()
        self._end()

    def _flush(self) -> None:
        if (output := self._framing.data_to_send()) and not self._transport.is_closing():
            self._transport.write(b"".join(output))
            if SEND_EOF in output:
                self._hang_up()

    def _hang_up(self) -> None:
        self._end()
        if self._framing.close_rcvd or not self._framing.close_sent:
            self._transport.close()
        elif self._transport.can_write_eof():
            # The peer broke a rule and may still be sending. Closing over unread input would reset
            # the connection, and the reason would be lost.
            self._transport.write_eof()

    def _end(self) -> None:
        """Let no more messages pass. Input is still read, to find the peer's close frame."""
        if self._has_ended:
            return
        self._has_ended = True
        close = self._framing.close_sent
        code = close.code if close else CloseCode.ABNORMAL_CLOSURE
        self._inbox.put_nowait({"type": "websocket.disconnect", "code": code})
        # close() waits for output to be read, which some peers never do.
        self._set_timer(_LINGER_SECONDS, self._transport.abort)
        self._input.resume()

    def _set_timer(self, delay: Seconds, action: Callable[[], None]) -> None:
        self._cancel_timer()
        self._timer = self._loop.call_later(delay, action)

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()


def _scope_of(request: Request, transport: asyncio.Transport) -> Scope:
    """Describe the opening handshake in ASGI's terms."""
    path, _, query = request.path.partition("?")
    client, server = map(transport.get_extra_info, ("peername", "sockname"))
    offers = request.headers.get_all("Sec-WebSocket-Protocol")
    return {
        "type": "websocket",
        "asgi": {"version": "3.0", "spec_version": "2.4"},
        "extensions": {"websocket.http.response": {}},
        "scheme": "wss" if transport.get_extra_info("sslcontext") else "ws",
        "client": client and client[:2],
        "server": server and server[:2],
        "path": unquote(path),
        "raw_path": _raw(path),
        "query_string": _raw(query),
        "headers": [(_raw(name.lower()), _raw(text)) for name, text in request.headers.raw_items()],
        "subprotocols": [name.strip() for offer in offers for name in offer.split(",")],
    }


def _accept_response(response: Response, accept: Message) -> Response:
    """Return `response` with what the application's `websocket.accept` adds."""
    response.headers.update(_headers(accept))
    if subprotocol := accept.get("subprotocol"):
        response.headers["Sec-WebSocket-Protocol"] = subprotocol
    return response


def _denial_response(reply: Message) -> Response:
    """Convert the application's `websocket.http.response.start`, which has a `body` added."""
    status, headers, body = HTTPStatus(reply["status"]), _headers(reply), reply["body"]
    headers.setdefault("Connection", "close")
    headers.setdefault("Content-Length", str(len(body)))
    return Response(status.value, status.phrase, headers, body)


def _headers(message: Message) -> Headers:
    pairs = message.get("headers") or ()
    return Headers((name.decode("latin-1"), text.decode("latin-1")) for name, text in pairs)


def _raw(text: str) -> bytes:
    # websockets reads other bytes than ASCII as surrogates or, from version 17, as Latin-1.
    return text.encode("latin-1", "surrogateescape")
