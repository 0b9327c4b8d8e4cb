"""The websocket transport, with bounds on what a misbehaving peer can cost.

uvicorn takes it as its `ws` setting. Its own transport parses whatever arrives at once, answers
pings that nobody reads, and may wait for ever to close. The websockets library does the framing.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from starlette.types import Message, Scope
from uvicorn import Config
from websockets.frames import DATA_OPCODES, CloseCode, Frame, Opcode
from websockets.http11 import Request, Response
from websockets.protocol import SEND_EOF, State
from websockets.server import ServerProtocol

from overdin.units import Seconds
from overdin_service.logs import log
from overdin_service.processes.gathering import Gathering
from overdin_service.processes.handshake import acceptance, denial, scope_of
from overdin_service.processes.inbox import Inbox
from overdin_service.processes.pacing import PacedInput

CLOSING_WAIT = 2
"""Seconds that a peer has, at shutdown, to answer the closing handshake."""

SEND_AT_ONCE = "overdin.send_at_once"
"""In an ASGI scope: a function that sends messages in one packet, or says that it cannot now."""

JOIN_AUDIO = "overdin.join_audio"
"""In an ASGI scope: a function to call once the boundaries of binary messages mean nothing.

It takes their bytes a second.
"""

STOP_PINGS = "overdin.stop_pings"
"""In an ASGI scope: a function to call after accepting a peer that cannot bear pings."""

_LAST_CHANCE: Seconds = 10.0
"""How long a peer has to read the rest and hang up."""

# Pings keep proxies from timing out. No answer is expected: telephony clients are late or silent.
_PING_INTERVAL: Seconds = 20.0


class _Closed(OSError):
    """ASGI asks for an OSError when the application sends to a closed connection."""


class BoundedWebSocket(asyncio.Protocol):
    def __init__(self, config: Config, server_state: Any, app_state: dict[str, Any]) -> None:
        self._app, self._server, self._state = config.loaded_app, server_state, app_state
        self._loop = asyncio.get_running_loop()
        self._wire = ServerProtocol(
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
            self._set_timer(CLOSING_WAIT, self._transport.abort)
        else:
            self._close(CloseCode.SERVICE_RESTART, "", HTTPStatus.SERVICE_UNAVAILABLE)
            self._transport.close()

    def _wants_input(self) -> bool:
        if self._wire.state is State.CONNECTING:
            return self._response is None
        return self._writable.is_set() and (self._has_ended or self._inbox.has_room)

    def _join_audio(self, bytes_per_second: int) -> None:
        self._inbox.joins_audio, self._gathering = True, Gathering(bytes_per_second)

    def _next_read(self) -> float | None:
        if not self._gathering:
            return None
        return self._gathering.next_read(self._loop.time(), len(self._server.connections))

    def _parse(self, piece: bytes) -> None:
        self._wire.receive_data(piece)
        for event in self._wire.events_received():
            if isinstance(event, Request):
                self._begin(event)
            elif isinstance(event, Frame) and event.opcode in DATA_OPCODES and not self._has_ended:
                self._assemble(event)
        if self._wire.handshake_exc and self._response is None:
            unreadable = self._wire.reject(HTTPStatus.BAD_REQUEST, "Not a websocket request.\n")
            self._transport.write(b"".join(self._wire.data_to_send()) or unreadable.serialize())
            self._hang_up()
        self._flush()

    def _begin(self, request: Request) -> None:
        self._response = self._wire.accept(request)
        if self._response.status_code != HTTPStatus.SWITCHING_PROTOCOLS:
            self._wire.send_response(self._response)
            return
        scope = {**scope_of(request, self._transport), "state": dict(self._state)}
        scope |= {JOIN_AUDIO: self._join_audio, STOP_PINGS: self._stop_pings}
        scope[SEND_AT_ONCE] = self._send_at_once
        self._inbox.put_nowait({"type": "websocket.connect"})
        task = self._loop.create_task(self._run_app(scope))
        self._server.tasks.add(task)
        task.add_done_callback(self._server.tasks.discard)

    def _assemble(self, frame: Frame) -> None:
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
            self._wire.fail(CloseCode.INVALID_DATA, "text must be UTF-8")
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
                self._wire.send_binary(message["bytes"])
            case "websocket.send":
                self._wire.send_text(message["text"].encode())
            case "websocket.accept":
                assert self._response
                self._wire.send_response(acceptance(self._response, message))
                self._set_timer(_PING_INTERVAL, self._ping)
                self._input.resume()
            case "websocket.close":
                code = message.get("code", CloseCode.NORMAL_CLOSURE)
                self._close(code, message.get("reason") or "", HTTPStatus.FORBIDDEN)
            case "websocket.http.response.start":
                self._denial = {**message, "body": b""}
            case "websocket.http.response.body":
                self._denial["body"] += message["body"]
                if not message.get("more_body"):
                    self._wire.send_response(denial(self._denial))
        self._flush()

    def _send_at_once(self, messages: Sequence[str | bytes]) -> bool:
        if self._is_closed or not self._writable.is_set():
            return False
        for message in messages:
            if isinstance(message, str):
                self._wire.send_text(message.encode())
            else:
                self._wire.send_binary(message)
        self._flush()
        return True

    @property
    def _is_closed(self) -> bool:
        return self._has_ended or self._transport.is_closing()

    def _ping(self) -> None:
        self._wire.send_ping(b"")
        self._flush()
        self._set_timer(_PING_INTERVAL, self._ping)

    def _stop_pings(self) -> None:
        if not self._has_ended:
            self._cancel_timer()

    def _close(self, code: int, reason: str, status: HTTPStatus) -> None:
        """With the `code` if the connection is open, and with the `status` if not yet."""
        if self._wire.state is State.CONNECTING:
            self._wire.send_response(self._wire.reject(status, ""))
        else:
            self._wire.send_close(code, reason)
        self._flush()
        self._end()

    def _flush(self) -> None:
        if (output := self._wire.data_to_send()) and not self._transport.is_closing():
            self._transport.write(b"".join(output))
            if SEND_EOF in output:
                self._hang_up()

    def _hang_up(self) -> None:
        self._end()
        if self._wire.close_rcvd or not self._wire.close_sent:
            self._transport.close()
        elif self._transport.can_write_eof():
            # The peer broke a rule and may still be sending. Closing over unread input would reset
            # the connection, and the reason would be lost.
            self._transport.write_eof()

    def _end(self) -> None:
        """No message passes after this. Input is still read, to find the peer's farewell."""
        if self._has_ended:
            return
        self._has_ended = True
        close = self._wire.close_sent
        code = close.code if close else CloseCode.ABNORMAL_CLOSURE
        self._inbox.put_nowait({"type": "websocket.disconnect", "code": code})
        # close() waits for output to be read, which some peers never do.
        self._set_timer(_LAST_CHANCE, self._transport.abort)
        self._input.resume()

    def _set_timer(self, delay: Seconds, action: Callable[[], None]) -> None:
        self._cancel_timer()
        self._timer = self._loop.call_later(delay, action)

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
