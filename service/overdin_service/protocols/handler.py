"""What the websocket protocols share: admission, sending and receiving, and closing."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar, TypeVar

from starlette.types import Message
from starlette.websockets import WebSocket, WebSocketDisconnect
from websockets.frames import CloseCode

from overdin.units import Seconds
from overdin_service.processes.websocket import TRANSPORT_KEY, BoundedWebSocket
from overdin_service.refusals import Cause, ClientGone, Refusal
from overdin_service.sessions.client_options import Options
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

Query = TypeVar("Query", bound=Options)

_MAX_REASON_BYTES = 123
_REFUSAL_WAIT_SECONDS = 1.0

# Sending raises RuntimeError once the peer's own error has closed the connection.
_CLOSED = (WebSocketDisconnect, RuntimeError)


class WebSocketHandler(ABC):
    """Serves one connection. Each protocol is a subclass, which talks to its client in `run`.

    Every wait is bounded by the session's timeouts, and raises `ClientGone` if the client has left.
    """

    protocol: ClassVar[str]
    """The name in metrics and logs."""
    subprotocol: ClassVar[str | None] = None
    """It is agreed to if the client offers it."""

    def __init__(self, websocket: WebSocket, session: Session) -> None:
        self.websocket, self.session = websocket, session
        self.transport: BoundedWebSocket = websocket.scope[TRANSPORT_KEY]

    @classmethod
    async def serve(cls, service: Service, websocket: WebSocket) -> None:
        """Admit the client and run its handler. If it is refused, tell it why and close."""
        is_offered = cls.subprotocol in websocket.scope["subprotocols"]
        await websocket.accept(cls.subprotocol if is_offered else None)
        try:
            with service.session(cls.protocol, websocket.client) as session:
                # In a task of its own, a message need not wake it through all the middleware.
                await asyncio.create_task(cls(websocket, session).run())
        except Refusal as refusal:
            reason = str(refusal).encode()[:_MAX_REASON_BYTES].decode(errors="ignore")
            with suppress(ClientGone, TimeoutError):
                async with asyncio.timeout(_REFUSAL_WAIT_SECONDS):
                    await _send(websocket, cls.error_messages(refusal))
                    await _close(websocket, refusal.cause.close_code, reason)

    @abstractmethod
    async def run(self) -> None:
        """Exchange messages with the client until its stream ends."""

    @staticmethod
    def error_messages(refusal: Refusal) -> list[str]:
        """What is sent before a refusal closes the connection, if the protocol has errors."""
        return []

    def parse_query(self, model: type[Query], **defaults: str) -> Query:
        """Read the URL's query as a `model`."""
        return model.from_pairs([*defaults.items(), *self.websocket.query_params.multi_items()])

    async def receive(self) -> bytes | str:
        return await self._content_of(await self.session.timeouts.receive(self.websocket.receive()))

    async def receive_within(self, wait: Seconds) -> bytes | str | None:
        """`receive`, which returns None if nothing comes in that time."""
        try:
            async with asyncio.timeout(wait):
                message = await self.session.timeouts.receive(self.websocket.receive())
        except TimeoutError:
            return None
        return await self._content_of(message)

    def check_control_size(self, text: str) -> None:
        limit = self.session.limits.max_grammar_bytes
        if len(text) > limit or len(text.encode()) > limit:
            raise Refusal.too_large("a control message", limit, "bytes", "--max-grammar-bytes")

    async def send(self, *messages: str | bytes) -> None:
        if messages and not self.transport.send_at_once(messages):
            await self.session.timeouts.send(_send(self.websocket, messages))

    async def close(self) -> None:
        await self.session.timeouts.send(_close(self.websocket, CloseCode.NORMAL_CLOSURE, ""))

    async def _content_of(self, message: Message) -> bytes | str:
        if message["type"] == "websocket.receive":
            content: bytes | str = message["text"] if "text" in message else message["bytes"]
            if not message.get("bytes"):
                await self.session.timeouts.slow_down()
            return content
        if message["code"] == Cause.TOO_LARGE.close_code:
            limit = self.session.limits.max_message_bytes
            raise Refusal.too_large("a message", limit, "bytes", "--max-message-bytes")
        raise ClientGone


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
