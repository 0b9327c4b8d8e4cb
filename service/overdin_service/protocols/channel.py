"""A websocket as all websocket protocols use it: patient within limits, and quiet when left."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from starlette.types import Message
from starlette.websockets import WebSocket, WebSocketDisconnect

from overdin.units import Seconds
from overdin_service.processes.transports import JOIN_AUDIO, SEND_AT_ONCE, STOP_PINGS
from overdin_service.refusals import Cause, ClientGone, Refusal
from overdin_service.sessions.session import Session

_NORMAL_CLOSURE = 1000
_REASON_BYTES = 123
_FAREWELL_WAIT: Seconds = 1.0


class Channel:
    def __init__(self, websocket: WebSocket, session: Session) -> None:
        self._websocket = websocket
        self._patience = session.timeouts
        self._limits = session.limits
        self._send_at_once = websocket.scope.get(SEND_AT_ONCE, lambda _: False)

    async def receive(self) -> bytes | str:
        return await self._content_of(await self._patience.receive(self._websocket.receive()))

    async def receive_within(self, wait: Seconds) -> bytes | str | None:
        """None if nothing comes in that time."""
        try:
            async with asyncio.timeout(wait):
                message = await self._patience.receive(self._websocket.receive())
        except TimeoutError:
            return None
        return await self._content_of(message)

    def join_audio(self, bytes_per_second: int) -> None:
        """From now on, small binary messages may come as one, if the transport can do that."""
        if join := self._websocket.scope.get(JOIN_AUDIO):
            join(bytes_per_second)

    def stop_pings(self) -> None:
        if stop := self._websocket.scope.get(STOP_PINGS):
            stop()

    def check_control_size(self, text: str) -> None:
        limit = self._limits.max_grammar_bytes
        if len(text) > limit or len(text.encode()) > limit:
            raise Refusal.too_large("a control message", limit, "bytes", "--max-grammar-bytes")

    async def send(self, messages: Sequence[str | bytes]) -> None:
        if messages and not self._send_at_once(messages):
            await self._patience.send(_send(self._websocket, messages))

    async def close(self) -> None:
        await self._patience.send(_close(self._websocket, _NORMAL_CLOSURE, ""))

    async def _content_of(self, message: Message) -> bytes | str:
        if message["type"] == "websocket.receive":
            content: bytes | str = message["text"] if "text" in message else message["bytes"]
            if not message.get("bytes"):
                await self._patience.slow_down()
            return content
        if message["code"] == Cause.TOO_LARGE.close_code:
            limit = self._limits.max_message_bytes
            raise Refusal.too_large("a message", limit, "bytes", "--max-message-bytes")
        raise ClientGone


async def hang_up(websocket: WebSocket, refusal: Refusal, *farewell: str) -> None:
    """Tell the client why its stream ends, if it still listens."""
    reason = str(refusal).encode()[:_REASON_BYTES].decode(errors="ignore")
    with suppress(ClientGone, TimeoutError):
        async with asyncio.timeout(_FAREWELL_WAIT):
            await _send(websocket, farewell)
            await _close(websocket, refusal.cause.close_code, reason)


# Sending raises RuntimeError once the peer's own error has closed the connection.
_CLOSED = (WebSocketDisconnect, RuntimeError)


async def _send(websocket: WebSocket, messages: Sequence[str | bytes]) -> None:
    try:
        for message in messages:
            kind = "text" if isinstance(message, str) else "bytes"
            await websocket.send({"type": "websocket.send", kind: message})
    except _CLOSED:
        raise ClientGone from None


async def _close(websocket: WebSocket, code: int, reason: str) -> None:
    with suppress(*_CLOSED):
        await websocket.close(code, reason)
