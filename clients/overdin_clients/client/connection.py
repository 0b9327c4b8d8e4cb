"""One websocket to /v1/stream, with its failures sorted into those worth retrying and the rest."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from ssl import SSLCertVerificationError, SSLContext
from typing import Any
from urllib.parse import urlencode, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.http11 import Response

from overdin.errors import OverdinError
from overdin_service.config import STREAM_PATH
from overdin_service.refusals import Cause

_SCHEMES = {"ws": "ws", "http": "ws", "wss": "wss", "https": "wss"}
_CLOSE_WAIT_SECONDS = 1.0
_NORMAL_CLOSURE = 1000
_TRANSIENT_CODES = (Cause.BUSY.code, Cause.SHUTTING_DOWN.code)


class ClientError(OverdinError):
    """The server cannot be reached, or it refused the stream."""


class ConnectionLost(ClientError):
    """A failure that another attempt, or another replica, may not have."""


class Endpoint:
    """A server's address, with the token and TLS context to reach it."""

    def __init__(self, url: str, token: str | None, ssl: SSLContext | None) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"ws://{url}")
            scheme = _SCHEMES[parts.scheme]
            if not parts.hostname or parts.port == 0:
                raise ValueError(url)
        except (KeyError, ValueError):
            raise ClientError("a server's address looks like ws://HOST:PORT") from None
        if token and not (token.isascii() and token.isprintable()):
            raise ClientError("a token can hold only printable ASCII characters")
        # The rest of the address may hold a secret, so messages show only this.
        self._name = f"{scheme}://{parts.netloc.rpartition('@')[2]}"
        path = parts.path.rstrip("/").removesuffix(STREAM_PATH) + STREAM_PATH
        self._parts = parts._replace(scheme=scheme, path=path, fragment="")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._tls: dict[str, Any] = {"ssl": ssl} if ssl else {}

    async def open(self, query: Mapping[str, object]) -> "Connection":
        given = {name: value for name, value in query.items() if value is not None}
        whole = "&".join(filter(None, [self._parts.query, urlencode(given)]))
        try:
            socket = await _ConnectDirectly(
                self._parts._replace(query=whole).geturl(),
                additional_headers=self._headers,
                compression=None,
                close_timeout=_CLOSE_WAIT_SECONDS,
                max_size=None,
                **self._tls,
            )
        except InvalidStatus as error:
            failure = ConnectionLost if error.response.status_code >= 500 else ClientError
            raise failure(f"{self._name} refused: {_explanation(error.response)}") from None
        except SSLCertVerificationError as error:
            raise ClientError(f"cannot trust {self._name}: {error.verify_message}") from None
        except (OSError, WebSocketException) as error:
            reason = getattr(error, "strerror", None) or error
            if isinstance(error, ConnectionError) and error.errno:  # asyncio's text omits why.
                reason = os.strerror(error.errno)
            raise ConnectionLost(f"cannot connect to {self._name}: {reason}") from None
        return Connection(socket)


class _ConnectDirectly(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        """Follow none, so that the audio and the token go only where the caller said."""
        return exc


class Connection:
    """An open websocket."""

    def __init__(self, socket: ClientConnection) -> None:
        self._socket = socket

    async def send(self, message: bytes | Mapping[str, object]) -> None:
        """Send audio or a control message. If the socket has closed, `receive` says why."""
        with suppress(ConnectionClosed):
            await self._socket.send(message if isinstance(message, bytes) else json.dumps(message))

    async def receive(self) -> dict[str, Any] | None:
        """The server's next message, parsed, or None once it has closed normally."""
        try:
            message = _parse(await self._socket.recv())
        except ConnectionClosed as closed:
            if closed.rcvd and closed.rcvd.code == Cause.TOO_LARGE.close_code:
                raise ClientError(f"the server refused a message: {closed.rcvd.reason}") from None
            if not closed.rcvd or closed.rcvd.code != _NORMAL_CLOSURE:
                raise ConnectionLost("the connection to the server was lost") from None
            return None
        if message["type"] == "error" and message["fatal"]:
            failure = ConnectionLost if message["code"] in _TRANSIENT_CODES else ClientError
            raise failure(message["message"])
        return message

    async def aclose(self) -> None:
        await self._socket.close()


def _parse(text: str | bytes) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(message := json.loads(text), dict) and "type" in message:
            return message
    raise ClientError("the server does not speak Overdin's protocol")


def _explanation(response: Response) -> str:
    with suppress(ValueError, KeyError, TypeError):
        return str(json.loads(response.body)["message"])
    return f"HTTP {response.status_code} {response.reason_phrase}"
