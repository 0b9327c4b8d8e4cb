"""WS /v1/stream, as docs/protocol.md describes it."""

import asyncio

from starlette.websockets import WebSocket

from overdin.audio.pace import PaceCheck
from overdin.events import Event
from overdin.units import Seconds
from overdin_service.protocols.channel import Channel, hang_up
from overdin_service.protocols.native_messages import (
    CONTROL,
    Configure,
    Configured,
    End,
    Flush,
    Ready,
    StreamQuery,
)
from overdin_service.protocols.wire import Error, encode_ack, encode_event
from overdin_service.refusals import BAD_INPUT, Interruption, Refusal
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

_ROUNDING: Seconds = 1e-6


async def serve(service: Service, websocket: WebSocket) -> None:
    await websocket.accept()
    try:
        with service.session("native", websocket.client) as session:
            query = StreamQuery.from_pairs(websocket.query_params.multi_items())
            conversation = _Conversation(Channel(websocket, session), session, query)
            # In a task of its own, a message does not wake it through every layer of middleware.
            await asyncio.create_task(conversation.run())
    except Refusal as refusal:
        await hang_up(websocket, refusal, Error.of(refusal).model_dump_json())


class _Conversation:
    def __init__(self, channel: Channel, session: Session, query: StreamQuery) -> None:
        self._channel = channel
        self._session = session
        self._query = query
        self._pace = PaceCheck(query.sample_rate)
        self._acknowledged: Seconds = 0.0

    async def run(self) -> None:
        await self._begin()
        try:
            await self._listen()
        except Interruption:
            events = await self._session.finish()
            await self._channel.send([encode_event(event, interrupted=True) for event in events])
            raise
        await self._report(await self._session.finish())
        await self._channel.close()

    async def _begin(self) -> None:
        query, session = self._query, self._session
        audio = query.audio
        self._channel.join_audio(audio.bytes_per_second)
        await session.choose(query)
        await session.open(
            audio,
            track_only=query.track_only,
            noise=query.noise,
            spectra=query.spectra,
            clean_audio=query.clean_audio,
        )
        catalogue = session.resources.catalogue
        ready = Ready.offering(catalogue, session.choices, stream=session.id, audio=audio)
        await self._channel.send([ready.model_dump_json()])

    async def _listen(self) -> None:
        """Answer messages until the client ends the stream."""
        while True:
            message = await self._channel.receive()
            if isinstance(message, bytes):
                await self._hear(message)
            elif await self._obey(message):
                return

    async def _hear(self, audio: bytes) -> None:
        async for events in self._session.feed(audio):
            await self._report(events)
        for warning in self._pace.check(self._session.stream.position):
            self._session.record(warning)
            await self._report([warning])

    async def _obey(self, text: str) -> bool:
        """Carry out a control message, and say whether it ends the stream."""
        session = self._session
        try:
            self._channel.check_control_size(text)
            match control := CONTROL.validate_json(text):
                case End():
                    return True
                case Flush():
                    await self._report(await session.flush())
                case Configure():
                    await session.choose(control)
                    reply = Configured.of(session.choices, guessed=session.choices.guessed)
                    await self._channel.send([reply.model_dump_json()])
        except BAD_INPUT as error:
            await self._channel.send([Error.of(Refusal.of(error), fatal=False).model_dump_json()])
        return False

    async def _report(self, events: list[Event]) -> None:
        messages = [encode_event(event) for event in events]
        stream, interval = self._session.stream, self._query.ack
        if interval is not None and stream.position + _ROUNDING >= self._acknowledged + interval:
            self._acknowledged = stream.position
            messages.append(encode_ack(stream.position, self._session.settled))
        await self._channel.send(messages)
