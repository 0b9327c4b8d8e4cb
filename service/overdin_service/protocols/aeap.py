"""WS /aeap: Asterisk's External Application Protocol, which serves SpeechBackground.

One connection lasts for a call. Audio flows while a prompt is open, and our results end the
prompt. Nothing marks the start of the next, so one stream runs through all of them.
"""

import json
import secrets
from collections.abc import Callable
from dataclasses import asdict
from importlib.util import find_spec
from typing import Annotated, Any

from pydantic import BaseModel, Field, field_validator
from starlette.websockets import WebSocket

from overdin import AudioFormat
from overdin.audio.formats import g722_decoder
from overdin.events import Alternative, Event, Final, Partial
from overdin.units import Floats, Seconds
from overdin_service.protocols.handler import WebSocketHandler
from overdin_service.refusals import BAD_INPUT, Cause, ClientGone, Interruption, Refusal
from overdin_service.sessions.client_options import LIST_OPTIONS, RecognitionOptions, Texts
from overdin_service.sessions.session import Session

_SLOT_PREFIX = "slot."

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
"""The no-input timeout is checked after each piece of this size."""
_NBEST_ALTERNATIVES = 5
_NO_INPUT_SECONDS = 10.0

# A phone that suppresses silence sends none of the pause that would end the utterance.
_AUDIO_GAP_SECONDS = 1.0

_NO_RESULT = Final(0.0, "", False, 0.0)


class _Codec(BaseModel):
    name: str


class _Message(BaseModel):
    """A request, or the response to one of ours."""

    request: str | None = None
    id: str | int | None = None
    codecs: Annotated[list[_Codec], Field(fail_fast=True)] = []
    params: dict[str, Any] | Texts | None = None


class _PromptOptions(RecognitionOptions):
    """What the dialplan can set. Its values are all text, so commas separate those of a list."""

    no_input_timeout: Seconds | None = Field(default=None, ge=0)

    @field_validator(*LIST_OPTIONS, mode="before")
    @classmethod
    def _split(cls, given: object) -> object:
        return given.split(",") if isinstance(given, str) else given


class _SetupOptions(_PromptOptions):
    sample_rate: int | None = None
    """Of linear audio, which Asterisk calls "slin" at every rate."""


class _Query(_PromptOptions):
    token: str | None = Field(default=None, repr=False)


class AeapHandler(WebSocketHandler):
    """Serves one call, prompt after prompt."""

    protocol = "aeap"
    subprotocol = "speech_to_text"

    def __init__(self, websocket: WebSocket, session: Session) -> None:
        super().__init__(websocket, session)
        self._decoder: Callable[[bytes], bytes | Floats] | None = None
        """The codec's decoder. It is None until the setup."""
        self._may_be_slin16 = False
        self._no_input_timeout = _NO_INPUT_SECONDS
        self._prompt_began: Seconds = 0.0
        self._is_speaking = False
        self._prompt_is_over = False
        """Until Asterisk has seen our results, its audio belongs to the prompt that they end."""
        self._result, self._status = _NO_RESULT, ""

    async def run(self) -> None:
        # A prompt is answered without the server's wake phrases.
        await self._choose(self.parse_query(_Query, wake=""))
        try:
            while True:
                await self._handle_next_message()
        except ClientGone:
            pass  # Asterisk has no other way to end a call.
        except Interruption:
            if self._is_speaking:
                await self._handle_events(await self.session.finish())
            raise

    async def _handle_next_message(self) -> None:
        receiving = self.receive_within(_AUDIO_GAP_SECONDS) if self._is_speaking else self.receive()
        match await receiving:
            case None:
                await self._handle_events(await self.session.flush())
            case bytes(audio):
                await self._handle_audio(audio)
            case str(text):
                self.check_control_size(text)
                message = _Message.model_validate_json(text)
                if message.request is not None:
                    await self._handle_request(message)
                elif self._prompt_is_over:
                    await self._begin_prompt()

    async def _handle_audio(self, audio: bytes) -> None:
        if self._decoder is None:
            raise Refusal(Cause.BAD_REQUEST, "audio came before the setup request")
        if self._may_be_slin16 and len(audio) == _SLIN16_FRAME_BYTES:
            await self.session.open(_CODECS["slin16"], noise=False)
        self._may_be_slin16 = False
        if not self.session.stream.position:
            plain = self.session.format.bytes_per_second
            self.transport.join_audio(plain if self._decoder is bytes else _G722_BYTES_PER_SECOND)
        for start in range(0, len(audio), _PIECE_BYTES):
            piece = self._decoder(audio[start : start + _PIECE_BYTES])
            async for events in self.session.feed(piece):
                await self._handle_events(events)
            # What is settled holds no words, so a caller who began in time is never cut off.
            if 0 < self._no_input_timeout <= self.session.settled - self._prompt_began:
                await self._end_prompt(_NO_RESULT, "no_input")

    async def _handle_events(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Partial):
                self._is_speaking = True
            elif isinstance(event, Final):
                self._is_speaking = False
                await self._end_prompt(event, "match" if event.matched else "no_match")

    async def _end_prompt(self, result: Final, status: str) -> None:
        """Send Asterisk the results, which end its prompt."""
        if not self._prompt_is_over:
            self._result, self._status, self._prompt_is_over = result, status, True
            params = {"results": _results_of(result, self.session.choices.grammar.name)}
            await self._send_json(request="set", id=secrets.token_hex(8), params=params)

    async def _begin_prompt(self) -> None:
        """Drop what is left of the last prompt, so that it cannot answer the next."""
        session = self.session
        if self._is_speaking and session.choices.has_dictation:
            # Asterisk would not wait while words that nobody wants are dictated.
            await session.open(session.format, noise=False)
        elif session.stream.position > self._prompt_began:
            await session.discard_utterance()
        position = session.stream.position
        self._prompt_began, self._is_speaking, self._prompt_is_over = position, False, False

    async def _handle_request(self, message: _Message) -> None:
        try:
            reply = await self._carry_out(message)
        except BAD_INPUT as error:
            refusal = Refusal.of(error)
            await self._send_json(response=message.request, id=message.id, error_msg=str(refusal))
            if self._decoder is None:
                raise  # After a failed setup, Asterisk would leave the connection open for good.
        else:
            await self._send_json(response=message.request, id=message.id, **reply)

    async def _carry_out(self, message: _Message) -> dict[str, Any]:
        """Carry out a request, and return the fields of its response."""
        is_set_up = self._decoder is not None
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
        """Open the stream, and return the name of the codec that it takes."""
        options = _SetupOptions.model_validate(params)
        codec = next((name for name in offered if name in _CODECS), None)
        if codec is None:
            raise Refusal(Cause.BAD_AUDIO, f"set codecs in aeap.conf to {', '.join(_CODECS)}")
        audio = _CODECS[codec]
        if codec == "slin" and options.sample_rate is not None:
            audio = AudioFormat(options.sample_rate)
        self._may_be_slin16 = codec == "slin" and options.sample_rate is None
        await self._choose(options)
        await self.session.open(audio, noise=False)
        self._decoder = g722_decoder() if codec == "g722" else bytes
        return codec

    async def _set(self, params: dict[str, Any]) -> None:
        # The dialplan is running, or keys have answered the prompt: either way it is over.
        # That holds if the values are refused too, or the last result would answer the next prompt.
        await self._begin_prompt()
        self._result, self._status = _NO_RESULT, "dtmf" if params.pop("dtmf", None) else ""
        if kind := params.pop("results_type", None):
            params["alternatives"] = _NBEST_ALTERNATIVES if kind == "nbest" else 0
        await self._choose(_PromptOptions.model_validate(params))

    async def _choose(self, options: _PromptOptions) -> None:
        await self.session.choose(options)
        if options.no_input_timeout is not None:
            self._no_input_timeout = options.no_input_timeout

    def _get(self, name: str) -> object:
        session = self.session
        if name == "results":
            return _results_of(self._result, session.choices.grammar.name) if self._status else []
        known = asdict(session.choices.settings) | _details_of(self._result)
        known |= {"status": self._status, "grammar": session.choices.grammar.name}
        known |= {"no_input_timeout": self._no_input_timeout, "language": session.choices.language}
        if name not in known and not name.startswith(_SLOT_PREFIX):
            raise Refusal(Cause.BAD_REQUEST, f"cannot get {name!r:.60}; try {', '.join(known)}")
        return _as_text(known.get(name, ""))

    async def _send_json(self, **message: object) -> None:
        await self.send(json.dumps(message))


def _results_of(final: Final, grammar_name: str) -> list[dict[str, object]]:
    """List the best hypothesis, empty for a no-match, then the others. Scores are 0 to 100."""
    best = Alternative(final.text, final.confidence if final.matched else 0, final.words)
    results: list[dict[str, object]] = [
        {"text": item.text, "score": round(100 * item.confidence), "grammar": grammar_name}
        | {"best": rank, "calibrated": final.calibrated}
        for rank, item in enumerate([best, *final.alternatives[1:]])
    ]
    results[0] |= {"written": final.written, "intent": final.intent, "slots": final.slots}
    return results


def _details_of(final: Final) -> dict[str, str]:
    """What the dialplan can read of a result with SPEECH_ENGINE(name)."""
    return {
        "calibrated": _as_text(final.calibrated),
        "corrects": _as_text(final.corrects),
        "written": final.written,
        "intent": final.intent or "",
        "tags": ",".join(final.tags),
        "nearest": final.nearest.text if final.nearest else "",
        "dictated": final.dictated or "",
        "slot_confidences": _as_text(final.slot_confidences),
        "slots": _as_text(final.slots),
        **{_SLOT_PREFIX + name: _as_text(value) for name, value in final.slots.items()},
    }


def _as_text(value: object) -> str:
    """Write a value as a string, which is all that Asterisk reads."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
