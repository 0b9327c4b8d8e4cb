"""One Wyoming connection, for speech-to-text or for wake words."""

import asyncio
from typing import Literal

from pydantic import BaseModel
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, Eventable, async_write_event
from wyoming.info import Describe
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect

from overdin import AudioFormat
from overdin.units import Seconds
from overdin_service.protocols.wyoming.description import describe
from overdin_service.protocols.wyoming.framing import EventReader
from overdin_service.protocols.wyoming.tasks import Transcription, WakeDetection
from overdin_service.refusals import Cause, ClientGone, Interruption, Refusal
from overdin_service.sessions.client_options import Texts
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

_LINGER: Seconds = 1.0


class _Request(BaseModel):
    """The model and language of `transcribe`, or the models of `detect`."""

    name: str | None = None
    language: str | None = None
    names: Texts | None = None


class _Pcm(BaseModel):
    rate: int
    width: Literal[2, 3, 4]
    channels: int

    @property
    def audio(self) -> AudioFormat:
        return AudioFormat(self.rate, f"s{8 * self.width}le", self.channels)


def wyoming_protocol(service: Service, tasks: set[asyncio.Task[None]]) -> asyncio.Protocol:
    """For one connection. While open it has a task in `tasks`, for shutdown to wait on."""

    def connected(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        tasks.add(task := asyncio.create_task(_serve(service, reader, writer)))
        task.add_done_callback(tasks.discard)

    return asyncio.StreamReaderProtocol(asyncio.StreamReader(), connected)


async def _serve(
    service: Service, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    farewell = None
    try:
        with service.session("wyoming", writer.get_extra_info("peername")) as session:
            await _Conversation(reader, writer, session).run()
    except Refusal as refusal:
        farewell = Error(str(refusal), refusal.cause.code)
    try:
        async with asyncio.timeout(_LINGER):
            if farewell:
                await _write(writer, farewell)
                # Closing over unread input would reset the connection and lose the farewell.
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


class _Conversation:
    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, session: Session
    ) -> None:
        self._reader = EventReader(reader, session.limits)
        self._writer = writer
        self._session = session
        self._pcm: _Pcm | None = None
        self._task: Transcription | WakeDetection = Transcription(session)
        self._has_ended_early = False
        """If so, the audio up to the client's audio-stop is dropped."""

    async def run(self) -> None:
        timeouts = self._session.timeouts
        try:
            while event := await timeouts.receive(self._reader.read()):
                await self._answer(event)
                if not (AudioChunk.is_type(event.type) and event.payload):
                    await timeouts.slow_down()
        except Interruption:
            if self._pcm:
                await self._stop()
            raise

    async def _answer(self, event: Event) -> None:
        """Other events need no answer."""
        if Describe.is_type(event.type):
            await self._send(describe(self._session.resources))
        elif Ping.is_type(event.type):
            await self._send(Pong(event.data.get("text")))
        elif Transcribe.is_type(event.type):
            request = _Request.model_validate(event.data)
            self._begin(Transcription(self._session, request.name, request.language))
        elif Detect.is_type(event.type):
            self._begin(WakeDetection(self._session, _Request.model_validate(event.data).names))
        elif AudioStart.is_type(event.type):
            await self._start(_Pcm.model_validate(event.data))
        elif self._has_ended_early:
            self._has_ended_early = not AudioStop.is_type(event.type)
        elif AudioChunk.is_type(event.type):
            await self._hear(event)
            # A recording comes faster than it is decoded, and is thus heard to its end.
            if self._task.may_end_early and await self._reader.has_caught_up():
                # A command does not wait while the talk behind it is dictated.
                await self._stop(hears_the_rest=not self._task.has_its_answer)
                self._has_ended_early = True
        elif AudioStop.is_type(event.type):
            await self._stop()

    def _begin(self, task: Transcription | WakeDetection) -> None:
        """Drop any audio so far. The task holds for all audio until the client names another."""
        self._task, self._pcm, self._has_ended_early = task, None, False

    async def _start(self, pcm: _Pcm) -> None:
        if self._pcm:
            await self._task.conclude()  # Audio that was never stopped gets no reply.
        self._session.reset()
        await self._session.choose(self._task.options)
        await self._session.open(pcm.audio, noise=self._task.needs_noise)
        self._pcm, self._has_ended_early = pcm, False

    async def _hear(self, event: Event) -> None:
        pcm, timestamp = _Pcm.model_validate(event.data), event.data.get("timestamp")
        # Each chunk states its own format, and that overrules audio-start.
        if self._pcm is None or (pcm != self._pcm and self._session.stream.position == 0):
            await self._start(pcm)
        elif pcm != self._pcm:
            raise Refusal(Cause.BAD_AUDIO, "the audio's format changed within an utterance")
        async for events in self._session.feed(event.payload or b""):
            await self._send(
                *self._task.hear(events, timestamp if type(timestamp) is int else None)
            )

    async def _stop(self, *, hears_the_rest: bool = True) -> None:
        if self._pcm and hears_the_rest:
            await self._send(*self._task.hear(await self._session.finish(), None))
        await self._send(*await self._task.conclude())
        self._pcm = None

    async def _send(self, *replies: Eventable) -> None:
        for reply in replies:
            await self._session.timeouts.send(_write(self._writer, reply))
