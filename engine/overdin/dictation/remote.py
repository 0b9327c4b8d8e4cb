"""What the engines in other processes share: an address, a connection and 16-bit audio."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from urllib.parse import SplitResult, urlsplit

import numpy as np

from overdin.dictation.engine import Deadline
from overdin.errors import SettingsError
from overdin.units import Floats

MAX_ANSWER_BYTES = 1_000_000


class RemoteEngine:
    concurrency = 4

    def __init__(self, spec: str, default_port: int | None, form: str) -> None:
        """`form` shows how to write the spec, which no error quotes: it may hold a password."""
        if not (url := _split(spec)) or not (port := url.port or default_port):
            raise SettingsError(f"the address for dictation must be written as {form}")
        self.name = f"{url.scheme}://{url.netloc.rpartition('@')[2]}"
        self._url, self._host, self._port = url, url.hostname or "", port

    def prepare(self) -> None:
        """Each utterance has a connection of its own, so the server may start later."""

    @contextmanager
    def _connect(self, deadline: Deadline) -> Iterator[socket.socket]:
        """The connection is cut at the deadline, since a trickle of bytes never times out."""
        with (
            socket.create_connection((self._host, self._port), deadline.left()) as connection,
            connection.dup() as handle,  # TLS takes the original over.
        ):
            timer = threading.Timer(deadline.left(), _cut, [handle])
            timer.start()
            try:
                yield connection
            finally:
                timer.cancel()
                deadline.left()  # Whatever the cut has caused is for lack of time.


def to_pcm(samples: Floats) -> bytes:
    return np.clip(np.rint(samples * 32_768), -32_768, 32_767).astype("<i2").tobytes()


def _split(spec: str) -> SplitResult | None:
    try:
        url = urlsplit(spec)
        # An unescaped slash in a password would make the user's name pass for the host.
        is_sound = spec.isprintable() and " " not in url.netloc and "@" not in "".join(url[2:])
        return url if is_sound and (url.hostname or "").encode("idna") and url.port != 0 else None
    except ValueError:
        return None


def _cut(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
