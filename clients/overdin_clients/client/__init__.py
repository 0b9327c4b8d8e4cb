"""Websocket clients that outlive their server: they reconnect and resend what was unsettled."""

import asyncio
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from ssl import SSLContext
from typing import Any, Generic, Self, TypeVar

from overdin.audio.formats import AudioFormat
from overdin.events import Event
from overdin.settings import Settings
from overdin.units import SAMPLE_RATE, Seconds
from overdin_clients.client.chunks import Items, RawAudio
from overdin_clients.client.connection import ClientError, Endpoint
from overdin_clients.client.stream import ResumingStream

__all__ = ["AsyncClient", "AsyncStream", "Client", "ClientError"]

Events = TypeVar("Events")

_STOP_SECONDS = 3.0


class _BaseClient(ABC, Generic[Events]):
    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        retry_seconds: Seconds = 15.0,
        ssl: SSLContext | None = None,
    ) -> None:
        """A stream that loses its connection tries to resume for `retry_seconds`.

        `ssl` is for a certificate that the system does not trust.
        """
        self._endpoint = Endpoint(url, token, ssl)
        self._retry_seconds = retry_seconds

    def stream(
        self,
        chunks: Items,
        sample_rate: int = SAMPLE_RATE,
        *,
        encoding: str | None = None,
        channels: int = 1,
        channel: int | None = None,
        playback_channel: int | None = None,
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
        speech_start: bool = False,
        on_guessed: Callable[[Mapping[str, str]], None] | None = None,
        on_warnings: Callable[[Sequence[str]], None] | None = None,
        on_settings: Callable[[Mapping[str, Any]], None] | None = None,
    ) -> Events:
        """Give the events of `chunks` as they arrive. Iterating them may raise `ClientError`.

        Chunks are bytes in `encoding` (16-bit by default) or arrays. Each may be paired with what
        was played meanwhile, as `(chunk, playback)`. Unless they are asynchronous, another thread
        iterates them. What is not chosen here is the server's default: a `Settings` chooses every
        setting, and a mapping only those that it names. `on_guessed` is told of the pronunciations
        that the server had to guess, `on_warnings` of its warnings about those choices, and
        `on_settings` of the settings in use.
        """

        def report(reply: Mapping[str, Any]) -> None:
            if on_guessed and reply["guessed"]:
                on_guessed(reply["guessed"])
            if on_warnings and reply["warnings"]:
                on_warnings(reply["warnings"])
            if on_settings:
                on_settings(reply["settings"])

        choices = {
            "grammar": grammar,
            "phrases": phrases,
            "jsgf": jsgf,
            "srgs": srgs,
            "templates": templates,
            "pronunciations": pronunciations,
            "language": language,
            "wake": wake,
            "settings": settings,
        }
        declared = AudioFormat(sample_rate, encoding or "s16le", channels, channel)
        audio = RawAudio(chunks, declared, playback_channel)
        outputs = {"track_only": track_only, "spectra": spectra, "speech_start": speech_start}
        stream = ResumingStream(
            self._endpoint, self._retry_seconds, audio, outputs, choices, report
        )
        return self._events_of(stream)

    @abstractmethod
    def _events_of(self, stream: ResumingStream) -> Events: ...


class Client(_BaseClient[Iterator[Event]]):
    """Streams audio to the service at `url`, such as "ws://127.0.0.1:2700"."""

    def _events_of(self, stream: ResumingStream) -> Iterator[Event]:
        loop = asyncio.new_event_loop()

        def run() -> None:
            with asyncio.Runner(loop_factory=lambda: loop):  # Leaving it cancels the stream.
                loop.run_forever()

        (thread := threading.Thread(target=run, daemon=True)).start()
        try:
            while event := asyncio.run_coroutine_threadsafe(stream.next_event(), loop).result():
                yield event
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join(_STOP_SECONDS)


class AsyncStream:
    """An asynchronous iterator of events. Leaving `async with`, or `aclose`, abandons it."""

    def __init__(self, stream: ResumingStream) -> None:
        self._stream = stream

    async def configure(self, **choices: Any) -> None:
        """Change the grammar, language, wake phrases or settings, named as for `stream`.

        The change follows the chunks that have been read so far. If the server refuses it, this
        raises `ClientError` and the stream goes on as it was. Before the first chunk there is no
        server to ask, so a refusal comes from iterating.
        """
        await self._stream.configure(choices)

    async def aclose(self) -> None:
        if task := self._stream.task:
            task.cancel()
            await asyncio.wait([task])

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        if event := await self._stream.next_event():
            return event
        raise StopAsyncIteration

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    def __del__(self) -> None:
        if task := self._stream.task:
            with suppress(RuntimeError):  # Its loop may have closed.
                task.get_loop().call_soon_threadsafe(task.cancel)


class AsyncClient(_BaseClient[AsyncStream]):
    """`Client` for asyncio. Its streams can be configured while they run."""

    def _events_of(self, stream: ResumingStream) -> AsyncStream:
        return AsyncStream(stream)
