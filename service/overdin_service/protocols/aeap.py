"""WS /aeap: Asterisk's External Application Protocol, which serves SpeechBackground.

One connection lasts for a call. Audio flows while a prompt is open, and our results end the
prompt. Nothing marks the start of the next, so one stream runs through all of them.
"""

import json
import secrets
from collections.abc import Callable
from dataclasses import asdict
from importlib.util import find_spec
from typing import Any

from starlette.websockets import WebSocket

from overdin import AudioFormat
from overdin.audio.encodings import g722_decoder
from overdin.events import Event, Final, Partial
from overdin.units import Floats, Seconds
from overdin_service.protocols.aeap_messages import (
    SLOT_PREFIX,
    Message,
    PromptOptions,
    Query,
    SetupOptions,
    as_text,
    details_of,
    results_of,
)
from overdin_service.protocols.channel import Channel, hang_up
from overdin_service.refusals import BAD_INPUT, Cause, ClientGone, Interruption, Refusal
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

_SUBPROTOCOL = "speech_to_text"
_CODECS = {
    "ulaw": AudioFormat(8_000, "mulaw"),
    "alaw": AudioFormat(8_000, "alaw"),
    "g722": AudioFormat(16_000, "f32le"),
    "slin": AudioFormat(8_000),
    "slin16": AudioFormat(16_000),
}
if find_spec("G722") is None:  # Some platforms have no wheel of it.
    del _CODECS["g722"]
# Asterisk announces slin16 as "slin". Its 20 ms frames give it away.
_SLIN16_FRAME_BYTES = 640
_G722_BYTES_PER_SECOND = 8000
_PIECE_BYTES = 1600
_NBEST = 5
_NO_INPUT_TIMEOUT: Seconds = 10.0

# A phone that suppresses silence sends none of the pause that would end the utterance.
_AUDIO_GAP: Seconds = 1.0

_NOTHING = Final(0.0, "", False, 0.0)


async def serve(service: Service, websocket: WebSocket) -> None:
    offered = websocket.scope.get("subprotocols", ())
    await websocket.accept(_SUBPROTOCOL if _SUBPROTOCOL in offered else None)
    try:
        with service.session("aeap", websocket.client) as session:
            # A prompt is answered without the server's wake phrases.
            query = Query.from_pairs([("wake", ""), *websocket.query_params.multi_items()])
            await _Call(Channel(websocket, session), session).run(query)
    except Refusal as refusal:
        await hang_up(websocket, refusal)


class _Call:
    def __init__(self, channel: Channel, session: Session) -> None:
        self._channel = channel
        self._session = session
        self._decode: Callable[[bytes], bytes | Floats] | None = None
        """None until the setup."""
        self._may_be_slin16 = False
        self._no_input_timeout = _NO_INPUT_TIMEOUT
        self._prompt_began: Seconds = 0.0
        self._is_speaking = False
        self._prompt_is_over = False
        """Until Asterisk has seen our results, its audio belongs to the prompt that they end."""
        self._result, self._status = _NOTHING, ""

    async def run(self, query: Query) -> None:
        await self._choose(query)
        try:
            while True:
                await self._take_message()
        except ClientGone:
            pass  # Asterisk has no other way to end a call.
        except Interruption:
            if self._is_speaking:
                await self._report(await self._session.finish())
            raise

    async def _take_message(self) -> None:
        channel = self._channel
        match await (
            channel.receive_within(_AUDIO_GAP) if self._is_speaking else channel.receive()
        ):
            case None:
                await self._report(await self._session.flush())
            case bytes(audio):
                await self._hear(audio)
            case str(text):
                channel.check_control_size(text)
                message = Message.model_validate_json(text)
                if message.request is not None:
                    await self._answer(message)
                elif self._prompt_is_over:
                    await self._begin_prompt()

    async def _hear(self, audio: bytes) -> None:
        if self._decode is None:
            raise Refusal(Cause.BAD_REQUEST, "audio came before the setup request")
        if self._may_be_slin16 and len(audio) == _SLIN16_FRAME_BYTES:
            await self._session.open(_CODECS["slin16"], noise=False)
        self._may_be_slin16 = False
        if not self._session.stream.position:
            plain = self._session.format.bytes_per_second
            self._channel.join_audio(plain if self._decode is bytes else _G722_BYTES_PER_SECOND)
        for start in range(0, len(audio), _PIECE_BYTES):
            piece = self._decode(audio[start : start + _PIECE_BYTES])
            async for events in self._session.feed(piece):
                await self._report(events)
            # What is settled holds no words, so a caller who began in time is never cut off.
            if 0 < self._no_input_timeout <= self._session.settled - self._prompt_began:
                await self._end_prompt(_NOTHING, "no_input")

    async def _report(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Partial):
                self._is_speaking = True
            elif isinstance(event, Final):
                self._is_speaking = False
                await self._end_prompt(event, "match" if event.matched else "no_match")

    async def _end_prompt(self, result: Final, status: str) -> None:
        if not self._prompt_is_over:
            self._result, self._status, self._prompt_is_over = result, status, True
            params = {"results": results_of(result, self._session.choices.grammar.name)}
            await self._send(request="set", id=secrets.token_hex(8), params=params)

    async def _begin_prompt(self) -> None:
        """Drop what is left of the last prompt, so that it cannot answer the next."""
        session = self._session
        if self._is_speaking and session.choices.has_dictation:
            # Asterisk would not wait while words that nobody wants are dictated.
            await session.open(session.format, noise=False)
        elif session.stream.position > self._prompt_began:
            await session.discard_utterance()
        position = session.stream.position
        self._prompt_began, self._is_speaking, self._prompt_is_over = position, False, False

    async def _answer(self, message: Message) -> None:
        try:
            reply = await self._carry_out(message)
        except BAD_INPUT as error:
            refusal = Refusal.of(error)
            await self._send(response=message.request, id=message.id, error_msg=str(refusal))
            if self._decode is None:
                raise  # After a failed setup, Asterisk would leave the connection open for good.
        else:
            await self._send(response=message.request, id=message.id, **reply)

    async def _carry_out(self, message: Message) -> dict[str, Any]:
        is_set_up = self._decode is not None
        match message.request, message.params:
            case "setup", dict() | None as params if not is_set_up:
                offered = [codec.name for codec in message.codecs]
                return {"codecs": [{"name": await self._set_up(offered, params or {})}]}
            case "set", dict(params) if is_set_up:
                await self._set(params)
                return {}
            case "get", list(names):
                return {"params": {name: self._get(name) for name in names}}
        raise Refusal(Cause.BAD_REQUEST, "expected one setup, then set or get with params")

    async def _set_up(self, offered: list[str], params: dict[str, Any]) -> str:
        options = SetupOptions.model_validate(params)
        codec = next((name for name in offered if name in _CODECS), None)
        if codec is None:
            raise Refusal(Cause.BAD_AUDIO, f"set codecs in aeap.conf to {', '.join(_CODECS)}")
        audio = _CODECS[codec]
        if codec == "slin" and options.sample_rate is not None:
            audio = AudioFormat(options.sample_rate)
        self._may_be_slin16 = codec == "slin" and options.sample_rate is None
        await self._choose(options)
        await self._session.open(audio, noise=False)
        self._decode = g722_decoder() if codec == "g722" else bytes
        return codec

    async def _set(self, params: dict[str, Any]) -> None:
        # The dialplan is running, or keys have answered the prompt: either way it is over.
        await self._begin_prompt()
        self._result, self._status = _NOTHING, "dtmf" if params.pop("dtmf", None) else ""
        if kind := params.pop("results_type", None):
            params["alternatives"] = _NBEST if kind == "nbest" else 0
        await self._choose(PromptOptions.model_validate(params))

    async def _choose(self, options: PromptOptions) -> None:
        await self._session.choose(options)
        if options.no_input_timeout is not None:
            self._no_input_timeout = options.no_input_timeout

    def _get(self, name: str) -> object:
        session = self._session
        if name == "results":
            return results_of(self._result, session.choices.grammar.name) if self._status else []
        known = asdict(session.choices.settings) | details_of(self._result)
        known |= {"status": self._status, "grammar": session.choices.grammar.name}
        known |= {"no_input_timeout": self._no_input_timeout, "language": session.choices.language}
        if name not in known and not name.startswith(SLOT_PREFIX):
            raise Refusal(Cause.BAD_REQUEST, f"cannot get {name!r:.60}; try {', '.join(known)}")
        return as_text(known.get(name, ""))

    async def _send(self, **message: object) -> None:
        await self._channel.send([json.dumps(message)])
