"""WS /v1/stream, as docs/reference/protocol.md describes it. Its events are encoded in `wire`."""

from functools import partial
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter
from starlette.websockets import WebSocket

from overdin import AudioFormat
from overdin.audio.checks import PaceCheck
from overdin.events import Event
from overdin.units import SAMPLE_RATE, Seconds
from overdin_service.protocols.handler import WebSocketHandler
from overdin_service.protocols.info import Info, InUse
from overdin_service.protocols.wire import Error, encode_ack, encode_event
from overdin_service.refusals import BAD_INPUT, Interruption, Refusal
from overdin_service.sessions.client_options import Options, RecognitionOptions
from overdin_service.sessions.session import Session

_ROUNDING_SECONDS = 1e-6


class AudioQuery(RecognitionOptions):
    """The part of the query that the Vosk route takes too."""

    sample_rate: int = SAMPLE_RATE
    encoding: str = "s16le"
    channels: int = 1
    channel: int | None = None
    playback_channel: int | None = None
    token: str | None = Field(default=None, repr=False)

    @property
    def audio(self) -> AudioFormat:
        return AudioFormat(self.sample_rate, self.encoding, self.channels, self.channel)


class _Query(AudioQuery):
    track_only: bool = False
    noise: bool = True
    spectra: bool = False
    clean_audio: bool = False
    speech_start: bool = False
    ack: Seconds | None = Field(default=None, ge=0)


class _Configure(RecognitionOptions):
    type: Literal["configure"]


class _Command(Options):
    type: Literal["flush", "end"]


_CONTROL: TypeAdapter[_Configure | _Command] = TypeAdapter(
    Annotated[_Configure | _Command, Field(discriminator="type")]
)


class _Ready(Info):
    type: Literal["ready"] = "ready"
    stream: str
    """The stream's name in the server's log."""
    audio: AudioFormat


class _Configured(InUse):
    type: Literal["configured"] = "configured"
    guessed: dict[str, str]


class NativeHandler(WebSocketHandler):
    """Handles messages strictly in order, so a control message acts at its place in the audio."""

    protocol = "native"

    def __init__(self, websocket: WebSocket, session: Session) -> None:
        super().__init__(websocket, session)
        self._query = self.parse_query(_Query)
        self._pace = PaceCheck(self._query.sample_rate)
        self._acknowledged: Seconds = 0.0

    @staticmethod
    def error_messages(refusal: Refusal) -> list[str]:
        return [Error.of(refusal).model_dump_json()]

    async def run(self) -> None:
        await self._open()
        try:
            while True:
                message = await self.receive()
                if isinstance(message, bytes):
                    await self._handle_audio(message)
                elif await self._handle_control(message) == "end":
                    break
        except Interruption:
            events = await self.session.finish()
            await self.send(*map(partial(encode_event, interrupted=True), events))
            raise
        await self._send_events(await self.session.finish())
        await self.close()

    async def _open(self) -> None:
        """Open the stream that the query asks for, and send `ready`."""
        query, session, audio = self._query, self.session, self._query.audio
        self.transport.join_audio(audio.bytes_per_second)
        await session.choose(query)
        outputs = {"track_only", "noise", "spectra", "clean_audio", "speech_start"}
        await session.open(audio, **query.model_dump(include={"playback_channel", *outputs}))
        catalogue = session.resources.catalogue
        ready = _Ready.offering(catalogue, session.choices, stream=session.id, audio=audio)
        await self.send(ready.model_dump_json())

    async def _handle_audio(self, audio: bytes) -> None:
        async for events in self.session.feed(audio):
            await self._send_events(events)
        if warnings := self._pace.check(self.session.stream.position):
            await self._send_events(self.session.record([*warnings]))

    async def _handle_control(self, text: str) -> str | None:
        """Carry out a control message and return its type, or answer a bad one with an error."""
        session = self.session
        try:
            self.check_control_size(text)
            control = _CONTROL.validate_json(text)
            if isinstance(control, _Configure):
                await session.choose(control)
                reply = _Configured.of(session.choices, guessed=session.choices.guessed)
                await self.send(reply.model_dump_json())
            elif control.type == "flush":
                await self._send_events(await session.flush())
        except BAD_INPUT as error:
            await self.send(Error.of(Refusal.of(error), fatal=False).model_dump_json())
            return None
        return control.type

    async def _send_events(self, events: list[Event]) -> None:
        """Send `events`, and then an `ack` if one is due."""
        messages = [encode_event(event) for event in events]
        position, interval = self.session.stream.position, self._query.ack
        if interval is not None and position + _ROUNDING_SECONDS >= self._acknowledged + interval:
            self._acknowledged = position
            messages.append(encode_ack(position, self.session.settled))
        await self.send(*messages)
