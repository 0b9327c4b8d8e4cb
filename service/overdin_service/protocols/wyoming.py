"""Wyoming, the protocol of Home Assistant's voice services: one connection, from bytes to replies.

`wyoming_tasks` says what the replies are. Home Assistant's own API is in `home_assistant`.
"""

import asyncio
from contextlib import suppress
from typing import Any, Literal

from pydantic import BaseModel, NonNegativeInt, TypeAdapter
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, Eventable, async_write_event
from wyoming.info import Describe
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect

from overdin import AudioFormat
from overdin_service.config import Limits
from overdin_service.protocols.wyoming_tasks import Transcription, WakeDetection, describe
from overdin_service.refusals import Cause, ClientGone, Interruption, Refusal
from overdin_service.sessions.client_options import Texts
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

_LINGER_SECONDS = 1.0

# With no byte for this long, the client is live and not sending a recording.
_CAUGHT_UP_SECONDS = 0.002

_MIN_FEED_SECONDS = 0.05
"""Home Assistant sends 10 ms at a time, which costs far more to pass on than to decode."""

_DATA = TypeAdapter(dict[str, Any])


class _Request(BaseModel):
    """The model and language of `transcribe`, or the models of `detect`."""

    name: str | None = None
    language: str | None = None
    names: Texts | None = None


class _Pcm(BaseModel):
    """The format that `audio-start` and each `audio-chunk` state."""

    rate: int
    width: Literal[2, 3, 4]
    channels: int

    @property
    def audio(self) -> AudioFormat:
        return AudioFormat(self.rate, f"s{8 * self.width}le", self.channels)


def wyoming_protocol(service: Service, tasks: set[asyncio.Task[None]]) -> asyncio.Protocol:
    """The protocol for one connection, which while open has a task in `tasks` for shutdown."""

    def connected(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        tasks.add(task := asyncio.create_task(_serve(service, reader, writer)))
        task.add_done_callback(tasks.discard)

    return asyncio.StreamReaderProtocol(asyncio.StreamReader(), connected)


async def _serve(
    service: Service, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    error = None
    try:
        with service.session("wyoming", writer.get_extra_info("peername")) as session:
            await _Connection(reader, writer, session).run()
    except Refusal as refusal:
        error = Error(str(refusal), refusal.cause.code)
    try:
        async with asyncio.timeout(_LINGER_SECONDS):
            if error:
                await _write(writer, error)
                # Closing over unread input would reset the connection and lose the error.
                while await reader.read(1 << 16):
                    pass
            writer.close()
            await writer.wait_closed()
    except (OSError, ClientGone):
        writer.transport.abort()


async def _write(writer: asyncio.StreamWriter, reply: Eventable) -> None:
    if writer.is_closing():
        raise ClientGone
    try:
        await async_write_event(reply.event(), writer)
    except ConnectionError:
        raise ClientGone from None


class _Connection:
    """Passes a client's audio to its session, and sends the present task's replies."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, session: Session
    ) -> None:
        self._reader = _EventReader(reader, session.limits)
        self._writer = writer
        self._session = session
        self._pcm: _Pcm | None = None
        self._waiting = b""
        """Audio that is too short to be decoded yet."""
        self._task: Transcription | WakeDetection = Transcription(session)
        self._has_ended_early = False
        """If so, the audio up to the client's audio-stop is dropped."""

    async def run(self) -> None:
        timeouts = self._session.timeouts
        try:
            while event := await timeouts.receive(self._reader.read()):
                await self._handle_event(event)
                if not (AudioChunk.is_type(event.type) and event.payload):
                    await timeouts.slow_down()
        except Interruption:
            if self._pcm:
                await self._stop_audio()
            raise

    async def _handle_event(self, event: Event) -> None:
        """Events of other types are ignored."""
        if Describe.is_type(event.type):
            await self._send(describe(self._session.resources))
        elif Ping.is_type(event.type):
            await self._send(Pong(event.data.get("text")))
        elif Transcribe.is_type(event.type):
            request = _Request.model_validate(event.data)
            self._set_task(Transcription(self._session, request.name, request.language))
        elif Detect.is_type(event.type):
            self._set_task(WakeDetection(self._session, _Request.model_validate(event.data).names))
        elif AudioStart.is_type(event.type):
            await self._start_audio(_Pcm.model_validate(event.data))
        elif self._has_ended_early:
            self._has_ended_early = not AudioStop.is_type(event.type)
        elif AudioChunk.is_type(event.type):
            await self._handle_chunk(event)
        elif AudioStop.is_type(event.type):
            await self._stop_audio()

    def _set_task(self, task: Transcription | WakeDetection) -> None:
        """Drop any audio so far. The task holds for all audio until the client names another."""
        self._task, self._pcm, self._has_ended_early = task, None, False

    async def _start_audio(self, pcm: _Pcm) -> None:
        if self._pcm:
            await self._task.conclude()  # Audio that was never stopped gets no reply.
        self._session.reset()
        await self._session.choose(self._task.options)
        await self._session.open(pcm.audio, noise=self._task.needs_noise)
        self._pcm, self._waiting, self._has_ended_early = pcm, b"", False

    async def _handle_chunk(self, event: Event) -> None:
        pcm, timestamp = _Pcm.model_validate(event.data), event.data.get("timestamp")
        # Each chunk states its own format, and that overrules audio-start.
        if self._pcm is None or (pcm != self._pcm and not self._has_audio):
            await self._start_audio(pcm)
        elif pcm != self._pcm:
            raise Refusal(Cause.BAD_AUDIO, "the audio's format changed within an utterance")
        self._waiting += event.payload or b""
        if len(self._waiting) >= _MIN_FEED_SECONDS * self._session.format.bytes_per_second:
            await self._feed(timestamp if type(timestamp) is int else None)
        # A recording comes faster than it is decoded, and is thus decoded to its end.
        if self._task.may_end_early and await self._reader.has_caught_up():
            # A command does not wait while the talk behind it is dictated.
            await self._stop_audio(flush=not self._task.has_command)
            self._has_ended_early = True

    @property
    def _has_audio(self) -> bool:
        return bool(self._waiting or self._session.stream.position)

    async def _feed(self, timestamp: int | None) -> None:
        audio, self._waiting = self._waiting, b""
        async for events in self._session.feed(audio):
            await self._send(*self._task.replies_to(events, timestamp))

    async def _stop_audio(self, *, flush: bool = True) -> None:
        if self._pcm and flush:
            with suppress(Interruption):  # The server is stopping, but what it has heard counts.
                await self._feed(None)
            await self._send(*self._task.replies_to(await self._session.finish(), None))
        await self._send(*await self._task.conclude())
        self._pcm = None

    async def _send(self, *replies: Eventable) -> None:
        for reply in replies:
            await self._session.timeouts.send(_write(self._writer, reply))


class _Header(BaseModel):
    type: str
    data: dict[str, Any] | None = None
    data_length: NonNegativeInt | None = None
    payload_length: NonNegativeInt | None = None


class _EventReader:
    """Reads events. The package's own reader trusts declared lengths and hides parse errors."""

    def __init__(self, reader: asyncio.StreamReader, limits: Limits) -> None:
        self._reader, self._limits = reader, limits
        self._peeked = b""

    async def has_caught_up(self) -> bool:
        """Whether all that the client has sent so far has been read."""
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(_CAUGHT_UP_SECONDS):
                self._peeked = self._peeked or await self._reader.read(1)
        return not self._peeked

    async def read(self) -> Event | None:
        """The next event, or None if the client closed between events."""
        try:
            first, self._peeked = self._peeked or await self._reader.read(1), b""
            return await self._read_rest(first) if first else None
        except asyncio.LimitOverrunError:
            raise Refusal(Cause.TOO_LARGE, "a header line is over the limit of 64 KiB") from None
        except (asyncio.IncompleteReadError, ConnectionError):
            raise ClientGone from None

    async def _read_rest(self, first: bytes) -> Event:
        reader, limits = self._reader, self._limits
        header = _Header.model_validate_json(first + await reader.readuntil())
        data_length, payload_length = header.data_length or 0, header.payload_length or 0
        if data_length > (limit := limits.max_grammar_bytes):
            raise Refusal.too_large("an event's data", limit, "bytes", "--max-grammar-bytes")
        if payload_length > (limit := limits.max_message_bytes):
            raise Refusal.too_large("a payload", limit, "bytes", "--max-message-bytes")
        data = header.data or {}
        if data_length:
            data |= _DATA.validate_json(await reader.readexactly(data_length))
        return Event(header.type, data, await reader.readexactly(payload_length))
