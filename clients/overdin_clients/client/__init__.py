"""A websocket client that outlives its server: it reconnects and resends what was unsettled."""

import random
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from itertools import chain
from ssl import SSLContext
from typing import Any

import numpy as np

from overdin.audio.formats import AudioFormat, to_floats
from overdin.audio.intake import Chunk
from overdin.audio.wav import WavUnwrapper
from overdin.errors import AudioError
from overdin.events import Event
from overdin.settings import Settings
from overdin.units import SAMPLE_RATE, Seconds
from overdin_clients.client.connection import ClientError, Connection, ConnectionLost, Endpoint
from overdin_clients.client.resuming import ResendBuffer, Timeline

__all__ = ["Client", "ClientError"]

_FIRST_PAUSE_SECONDS = 0.05
_MAX_PAUSE_SECONDS = 1.0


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
        """Yield the events of `chunks` as they arrive. Raises `ClientError`.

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
        declared = AudioFormat(sample_rate, encoding or "s16le", channels)
        unwrapper = WavUnwrapper()
        audio, pieces = _as_raw_audio(chunks, declared, unwrapper)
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
        yield from unwrapper.warnings()  # The server never saw the header that these concern.

    def _relay(
        self, first: Connection, connect: Callable[[], Connection], buffer: ResendBuffer
    ) -> Iterator[Event]:
        """Yield the events of one connection after another, until the stream ends."""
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
                    progress, pause = timeline.furthest, _FIRST_PAUSE_SECONDS
                    deadline = time.monotonic() + self._retry_seconds
                if not isinstance(error, ConnectionLost) or time.monotonic() >= deadline:
                    yield from timeline.interrupted_events
                    raise
            connection = None
            time.sleep(random.uniform(pause / 2, pause))
            pause = min(2 * pause, _MAX_PAUSE_SECONDS)


def _plain(given: Iterable[object] | None) -> object:
    """Copy an iterable into what JSON can hold, since each new connection sends it again."""
    if given is None or isinstance(given, str):
        return given
    return dict(given) if isinstance(given, Mapping) else list(given)


def _as_raw_audio(
    chunks: Iterable[Chunk], declared: AudioFormat, unwrapper: WavUnwrapper
) -> tuple[AudioFormat, Iterator[bytes]]:
    """Return the true format, and headerless bytes in which a time is simply an offset.

    It reads as many chunks as it takes to know the format.
    """
    rest = iter(chunks)
    first = next(rest, b"")
    rest = chain([first], rest)
    if isinstance(first, np.ndarray) and declared.encoding not in ("mulaw", "alaw"):
        audio = replace(declared, encoding="s16le" if first.dtype == np.int16 else "f32le")
        return audio, (_bytes_of(chunk, audio) for chunk in rest)
    pieces = (unwrapper.feed(_bytes_of(chunk, declared)) for chunk in rest)
    start = next(filter(None, pieces), b"")
    return unwrapper.format or declared, chain([start], pieces)


def _bytes_of(chunk: Chunk, audio: AudioFormat) -> bytes:
    if isinstance(chunk, bytes | bytearray | memoryview):
        return bytes(chunk)
    if not isinstance(chunk, np.ndarray):
        raise AudioError(f"audio must be bytes or a numpy array, not {type(chunk).__name__}")
    if chunk.ndim != 1 and chunk.shape[1:] != (audio.channels,):
        raise AudioError(f"an array of shape {chunk.shape} is not (frames, {audio.channels})")
    if audio.encoding == "f32le":
        return to_floats(chunk).tobytes()
    if chunk.dtype != (np.int16 if audio.encoding == "s16le" else np.uint8):
        raise AudioError(f"samples of type {chunk.dtype} cannot join a {audio.encoding} stream")
    return chunk.tobytes()
