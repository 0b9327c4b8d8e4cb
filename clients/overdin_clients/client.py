"""A websocket client that outlives its server: it reconnects and resends what was unsettled."""

import random
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict
from ssl import SSLContext
from typing import Any

from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Chunk
from overdin.events import Event
from overdin.settings import Settings
from overdin.units import SAMPLE_RATE, Seconds
from overdin_clients.remote.connection import ClientError, Connection, ConnectionLost, Endpoint
from overdin_clients.remote.raw_audio import as_raw_audio
from overdin_clients.remote.resend_buffer import ResendBuffer
from overdin_clients.remote.timeline import Timeline

__all__ = ["Client", "ClientError"]

_FIRST_PAUSE: Seconds = 0.05
_LONGEST_PAUSE: Seconds = 1.0


class Client:
    """Streams audio to the service at `url`, such as "ws://127.0.0.1:2700".

    A stream that loses its connection tries to resume for `retry_seconds`. `ssl` is for a
    certificate that the system does not trust.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        retry_seconds: Seconds = 15.0,
        ssl: SSLContext | None = None,
    ) -> None:
        self._endpoint = Endpoint(url, token, ssl)
        self._retry_seconds = retry_seconds

    def stream(
        self,
        chunks: Iterable[Chunk],
        sample_rate: int = SAMPLE_RATE,
        *,
        encoding: str | None = None,
        channels: int = 1,
        grammar: str | None = None,
        phrases: Iterable[str] | Mapping[str, str | None] | None = None,
        jsgf: str | None = None,
        srgs: str | None = None,
        templates: str | Mapping[str, object] | None = None,
        pronunciations: Mapping[str, str | Sequence[str]] | None = None,
        language: str | None = None,
        wake: Iterable[str] | None = None,
        settings: Settings | Mapping[str, object] | None = None,
        track_only: bool = False,
        spectra: bool = False,
        on_guessed: Callable[[Mapping[str, str]], None] | None = None,
        on_warnings: Callable[[Sequence[str]], None] | None = None,
        on_settings: Callable[[Mapping[str, Any]], None] | None = None,
    ) -> Iterator[Event]:
        """The events of `chunks`, as they arrive. Raises `ClientError`.

        Chunks are bytes in `encoding` (16-bit by default), or arrays; another thread iterates
        them. What is not chosen here is the server's default: a `Settings` chooses every setting,
        and a mapping only those that it names. `on_guessed` is told of the pronunciations that
        the server had to guess, `on_warnings` of its warnings about those choices, and
        `on_settings` of the settings in use.
        """
        choices: dict[str, object] = {
            "grammar": grammar,
            "phrases": _plain(phrases),
            "jsgf": jsgf,
            "srgs": srgs,
            "templates": _plain(templates),
            "wake": _plain(wake),
            "pronunciations": _plain(pronunciations),
        }
        if language is not None:
            choices["language"] = language
        if settings:
            choices |= asdict(settings) if isinstance(settings, Settings) else settings
        audio, pieces = as_raw_audio(
            chunks, AudioFormat(sample_rate, encoding or "s16le", channels)
        )
        query = asdict(audio) | {"track_only": track_only, "spectra": spectra}

        def connect() -> Connection:
            return Connection(self._endpoint, query, choices)

        with closing(ResendBuffer(pieces, audio)) as buffer, closing(connect()) as connection:
            if on_guessed and connection.guessed:
                on_guessed(connection.guessed)
            if on_warnings and connection.warnings:
                on_warnings(connection.warnings)
            if on_settings:
                on_settings(connection.settings)
            yield from self._relay(connection, connect, buffer)

    def _relay(
        self, first: Connection, connect: Callable[[], Connection], buffer: ResendBuffer
    ) -> Iterator[Event]:
        timeline = Timeline(buffer)
        connection: Connection | None = first
        deadline, pause, progress = 0.0, 0.0, -1.0
        while True:
            try:
                with closing(connection or connect()) as connection:
                    yield from timeline.follow(connection)
                return
            except ClientError as error:
                # Only progress earns more time, or audio that crashes servers would loop for ever.
                if timeline.furthest > progress:
                    progress, pause = timeline.furthest, _FIRST_PAUSE
                    deadline = time.monotonic() + self._retry_seconds
                if not isinstance(error, ConnectionLost) or time.monotonic() >= deadline:
                    yield from timeline.last_words
                    raise
            connection = None
            time.sleep(random.uniform(pause / 2, pause))
            pause = min(2 * pause, _LONGEST_PAUSE)


def _plain(given: Iterable[object] | None) -> object:
    """As JSON can hold it, and as often as a stream may have to send it."""
    if given is None or isinstance(given, str):
        return given
    return dict(given) if isinstance(given, Mapping) else list(given)
