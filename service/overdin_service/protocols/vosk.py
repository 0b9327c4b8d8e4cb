"""The Vosk websocket protocol: no greeting, no reply to a config, one reply to everything else."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from pydantic import BaseModel, Field
from starlette.websockets import WebSocket

from overdin.events import Alternative, Event, Final, Partial, Word
from overdin.settings import MAX_ALTERNATIVES
from overdin.units import Seconds
from overdin_service.protocols.handler import WebSocketHandler
from overdin_service.protocols.native import AudioQuery
from overdin_service.protocols.transcript import standing
from overdin_service.refusals import Cause, Interruption, Refusal
from overdin_service.sessions.client_options import RecognitionOptions, Texts
from overdin_service.sessions.session import Session

_REJECT_TOKEN = "[unk]"
_LONG_ENTRY_WORDS = 5
_SENTENCE_WORDS = frozenset(
    {"the", "an", "to", "of", "in", "for", "with", "is", "are", "it", "me", "my", "you", "what"}
)

# Clients count on Vosk's empty finals to notice that nobody speaks.
_EMPTY_FINAL_SECONDS = 5.0

# Only vosk-asterisk offers this subprotocol. It keeps the last partial unless a final has words,
# and so would hand the dialplan a guess that the final rejected. After a ping it waits for a text
# message on the thread that sends the audio, so the call hangs for good.
_ASTERISK_SUBPROTOCOL = "ws"


class _Query(AudioQuery):
    partials: bool = True


class _Config(BaseModel):
    """Other keys are ignored, above all `model`, which would name a path on the server."""

    sample_rate: float | None = Field(default=None, allow_inf_nan=False)
    words: object = True
    max_alternatives: float | None = Field(default=None, allow_inf_nan=False)
    phrase_list: Texts | None = None
    language: str | None = None


class _Control(BaseModel):
    config: _Config | None = None
    eof: object = None
    reset: object = None


class VoskHandler(WebSocketHandler):
    """Vosk has no error message, and its clients would take one for a result. So errors close."""

    protocol = "vosk"

    def __init__(self, websocket: WebSocket, session: Session) -> None:
        super().__init__(websocket, session)
        defaults = {"sample_rate": str(session.resources.config.vosk_sample_rate)}
        if _ASTERISK_SUBPROTOCOL in websocket.scope["subprotocols"]:
            defaults["partials"] = "false"
            self.transport.stop_pings()
        self._query = self.parse_query(_Query, **defaults)
        self._config = _Config()
        self._finals: list[Final] = []
        self._partial = ""
        self._last_final: Seconds = 0.0

    async def run(self) -> None:
        message = await self._configure()
        try:
            while not (isinstance(message, _Control) and message.eof):
                await self._handle(message)
                message = await self._receive_parsed()
        except Interruption:
            await self._finish()
            raise
        await self._finish()
        await self.close()

    async def _receive_parsed(self) -> bytes | _Control:
        message = await self.receive()
        if isinstance(message, bytes):
            return message
        self.check_control_size(message)
        control = _Control.model_validate_json(message)
        if not (control.config or control.eof or control.reset):
            raise Refusal(Cause.BAD_REQUEST, "a text message must hold config, eof or reset")
        return control

    async def _configure(self) -> bytes | _Control:
        """Add up the leading configs, open the stream and return the message that follows."""
        audio = self._query.audio
        await self.session.choose(self._query)
        while isinstance(message := await self._receive_parsed(), _Control) and message.config:
            self._config = self._config.model_copy(
                update=message.config.model_dump(exclude_unset=True)
            )
        if self._config.sample_rate is not None:
            audio = replace(audio, sample_rate=round(self._config.sample_rate))
        await self.session.choose(_options_of(self._config))
        await self.session.open(audio, playback_channel=self._query.playback_channel, noise=False)
        return message

    async def _handle(self, message: bytes | _Control) -> None:
        if isinstance(message, bytes):
            async for events in self.session.feed(message):
                self._collect(events)
            silence = 0 if self._partial else self.session.stream.position - self._last_final
            is_due = self._finals or silence >= _EMPTY_FINAL_SECONDS
            await (self._send_final() if is_due else self._send_partial())
        elif message.reset:
            self._collect(await self.session.flush())
            await self._send_final()

    async def _finish(self) -> None:
        self._collect(await self.session.finish())
        await self._send_final()

    def _collect(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Final):
                self._finals.append(event)
                self._partial = ""
            elif isinstance(event, Partial):
                self._partial = event.text

    async def _send_partial(self) -> None:
        await self.send(partial_reply(self._partial if self._query.partials else ""))

    async def _send_final(self) -> None:
        finals, self._finals = self._finals, []
        self._last_final = self.session.stream.position
        alternatives = self.session.choices.settings.alternatives > 0
        reply = final_reply(finals, words=bool(self._config.words), alternatives=alternatives)
        await self.send(reply)


def _options_of(config: _Config) -> RecognitionOptions:
    """Translate Vosk's config."""
    chosen: dict[str, Any] = {"language": config.language}
    if config.max_alternatives is not None:
        chosen["alternatives"] = min(max(0, int(config.max_alternatives)), MAX_ALTERNATIVES)
    entries = [entry.replace(_REJECT_TOKEN, " ").split() for entry in config.phrase_list or []]
    entries = [entry for entry in entries if entry]
    if entries and _is_a_vocabulary(entries):
        words = dict.fromkeys(word for entry in entries for word in entry)
        quoted = ('"' + word.replace("\\", "\\\\").replace('"', '\\"') + '"' for word in words)
        chosen["jsgf"] = (
            f"#JSGF V1.0; grammar vocabulary; public <words> = ({' | '.join(quoted)})+;"
        )
    elif entries:
        chosen["phrases"] = [" ".join(entry) for entry in entries]
    return RecognitionOptions(**chosen)


def _is_a_vocabulary(entries: list[list[str]]) -> bool:
    """Whether a phrase list means words in any order, which Vosk accepts of every list.

    Its users write a vocabulary as one entry, as a word an entry, or wrapped over long entries.
    Unlike long sentences, those have no word twice and none of the words that hold one together.
    """
    if len(entries) == 1 or all(len(entry) == 1 for entry in entries):
        return True
    words = [word.lower() for entry in entries for word in entry]
    are_long = all(len(entry) >= _LONG_ENTRY_WORDS for entry in entries)
    return are_long and len(set(words)) == len(words) and _SENTENCE_WORDS.isdisjoint(words)


def partial_reply(text: str) -> str:
    return _render({"partial": text})


def final_reply(finals: Sequence[Final], *, words: bool, alternatives: bool) -> str:
    """Make one final of all the utterances that ended within a message. It may be empty."""
    matches = [final for final in standing(finals) if final.matched]
    reply: dict[str, object]
    if alternatives:
        earlier = [word for final in matches[:-1] for word in final.words]
        hypotheses = [
            {"confidence": float(ending.confidence)}
            | _hypothesis([*earlier, *ending.words], words=words, confidences=False)
            for ending in _last_alternatives(matches)
        ]
        reply = {"alternatives": hypotheses}
    else:
        heard = [word for final in matches for word in final.words]
        reply = _hypothesis(heard, words=words, confidences=True)
    # Clients count on the confidences' keys, so those stay, and the reply says what they are.
    if (words or alternatives) and not all(final.calibrated for final in matches):
        reply["calibrated"] = False
    return _render(reply)


def _last_alternatives(matches: Sequence[Final]) -> Iterable[Alternative]:
    if not matches:
        return [Alternative("", 1.0, ())]
    last = matches[-1]
    # FreeSWITCH takes an empty string anywhere in a reply to mean that there is no result.
    with_text = [alternative for alternative in last.alternatives if alternative.text]
    return with_text or [Alternative(last.text, last.confidence, last.words)]


def _hypothesis(heard: Sequence[Word], *, words: bool, confidences: bool) -> dict[str, object]:
    hypothesis: dict[str, object] = {"text": " ".join(word.word for word in heard)}
    if words and heard:
        hypothesis["result"] = [
            {"word": word.word, "start": float(word.start), "end": float(word.end)}
            | ({"conf": float(word.confidence)} if confidences else {})
            for word in heard
        ]
    return hypothesis


def _render(value: object, indent: str = "") -> str:
    """Write JSON in Vosk's own layout, since some clients cut it at fixed offsets."""
    inner = indent + "  "
    match value:
        case dict():
            lines = (f'{inner}"{key}" : {_render(value[key], inner)}' for key in sorted(value))
            return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
        case list():
            return "[" + ", ".join(_render(item, inner) for item in value) + "]"
        case float():
            return f"{value:.6f}"
    return json.dumps(value, ensure_ascii=False)
