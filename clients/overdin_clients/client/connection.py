"""One websocket to /v1/stream, with its failures sorted into those worth retrying and the rest."""

import json
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from ssl import SSLCertVerificationError, SSLContext
from typing import Any
from urllib.parse import urlencode, urlsplit

from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.http11 import Response
from websockets.sync.client import ClientConnection, connect

from overdin.errors import OverdinError
from overdin_service.config import STREAM_PATH
from overdin_service.refusals import Cause

_SCHEMES = {"ws": "ws", "http": "ws", "wss": "wss", "https": "wss"}
_ACK_INTERVAL_SECONDS = 0.5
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
        self._ssl = ssl

    def open(self, query: Mapping[str, object], stack: ExitStack) -> ClientConnection:
        """Open a websocket that `stack` will close."""
        given = {name: value for name, value in query.items() if value is not None}
        whole = "&".join(filter(None, [self._parts.query, urlencode(given)]))
        try:
            return stack.enter_context(
                connect(
                    self._parts._replace(query=whole).geturl(),
                    ssl=self._ssl,
                    additional_headers=self._headers,
                    compression=None,
                    close_timeout=_CLOSE_WAIT_SECONDS,
                    max_size=None,
                )
            )
        except InvalidStatus as error:
            failure = ConnectionLost if error.response.status_code >= 500 else ClientError
            raise failure(f"{self._name} refused: {_explanation(error.response)}") from None
        except SSLCertVerificationError as error:
            raise ClientError(f"cannot trust {self._name}: {error.verify_message}") from None
        except (OSError, WebSocketException) as error:
            reason = getattr(error, "strerror", None) or error
            raise ConnectionLost(f"cannot connect to {self._name}: {reason}") from None


class Connection:
    """An open stream that has been configured."""

    def __init__(
        self, endpoint: Endpoint, query: Mapping[str, object], choices: Mapping[str, object]
    ) -> None:
        with ExitStack() as stack:
            self._socket = endpoint.open({**query, "ack": _ACK_INTERVAL_SECONDS}, stack)
            with suppress(ConnectionClosed):  # the reason is waiting to be read
                self._socket.send(json.dumps({"type": "configure", **choices}))
            reply = next((item for item in self.messages() if item["type"] == "configured"), None)
            if reply is None:
                raise ClientError("the server closed the stream before it began")
            self.guessed: Mapping[str, str] = reply["guessed"]
            self.warnings: list[str] = reply["warnings"]
            self.settings: Mapping[str, Any] = reply["settings"]
            self.close = stack.pop_all().close

    def start_sending(self, audio: Iterable[bytes]) -> None:
        """Send `audio` and then `end`, on a thread of its own."""
        threading.Thread(target=self._send, args=[audio], daemon=True).start()

    def messages(self) -> Iterator[dict[str, Any]]:
        """Yield the server's messages, parsed, until it closes normally."""
        try:
            while True:
                message = _parse(self._socket.recv())
                if message["type"] == "error":
                    failure = ConnectionLost if message["code"] in _TRANSIENT_CODES else ClientError
                    raise failure(message["message"])
                yield message
        except ConnectionClosed as closed:
            if closed.rcvd and closed.rcvd.code == Cause.TOO_LARGE.close_code:
                raise ClientError(f"the server refused a message: {closed.rcvd.reason}") from None
            if not closed.rcvd or closed.rcvd.code != _NORMAL_CLOSURE:
                raise ConnectionLost("the connection to the server was lost") from None

    def _send(self, audio: Iterable[bytes]) -> None:
        with suppress(ConnectionClosed):  # `messages` reports it
            for message in audio:
                self._socket.send(message)
            self._socket.send(json.dumps({"type": "end"}))


def _parse(text: str | bytes) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(message := json.loads(text), dict) and "type" in message:
            return message
    raise ClientError("the server does not speak Overdin's protocol")


def _explanation(response: Response) -> str:
    with suppress(ValueError, KeyError, TypeError):
        return str(json.loads(response.body)["message"])
    return f"HTTP {response.status_code} {response.reason_phrase}"
