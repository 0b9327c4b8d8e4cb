"""The Vosk websocket protocol: no greeting, no reply to a config, one reply to everything else."""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel, Field
from starlette.websockets import WebSocket

from overdin.events import Event, Final, Partial
from overdin.settings import MAX_ALTERNATIVES
from overdin.units import Seconds
from overdin_service.protocols.channel import Channel, hang_up
from overdin_service.protocols.native_messages import AudioQuery
from overdin_service.protocols.vosk_replies import final_reply, partial_reply
from overdin_service.refusals import Cause, Interruption, Refusal
from overdin_service.sessions.client_options import RecognitionOptions, Texts
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

_REJECT_TOKEN = "[unk]"
_LONG_ENTRY = 5
_SENTENCE_WORDS = frozenset(
    {"the", "an", "to", "of", "in", "for", "with", "is", "are", "it", "me", "my", "you", "what"}
)

# Clients count on Vosk's empty finals to notice that nobody speaks.
_SILENCE_BETWEEN_FINALS: Seconds = 5.0

# Only vosk-asterisk offers this subprotocol. It keeps the last partial unless a final has words,
# and so would hand the dialplan a guess that the final rejected. After a ping it waits for a text
# message on the thread that sends the audio, so the call hangs for good.
_ASTERISK_MODULE = "ws"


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


async def serve(service: Service, websocket: WebSocket) -> None:
    await websocket.accept()
    try:
        with service.session("vosk", websocket.client) as session:
            channel = Channel(websocket, session)
            defaults = {"sample_rate": str(service.resources.config.vosk_sample_rate)}
            if _ASTERISK_MODULE in websocket.scope.get("subprotocols", ()):
                defaults["partials"] = "false"
                channel.stop_pings()
            query = _Query.from_pairs([*defaults.items(), *websocket.query_params.multi_items()])
            await _Conversation(channel, session, query).run()
    except Refusal as refusal:
        # Vosk has no error message, and its clients would take one for a result.
        await hang_up(websocket, refusal)


class _Conversation:
    def __init__(self, channel: Channel, session: Session, query: _Query) -> None:
        self._channel = channel
        self._session = session
        self._query = query
        self._config = _Config()
        self._finals: list[Final] = []
        self._partial = ""
        self._last_final: Seconds = 0.0

    async def run(self) -> None:
        message = await self._configure()
        try:
            while not (isinstance(message, _Control) and message.eof):
                await self._answer(message)
                message = await self._receive()
        except Interruption:
            await self._finish()
            raise
        await self._finish()
        await self._channel.close()

    async def _receive(self) -> bytes | _Control:
        message = await self._channel.receive()
        if isinstance(message, bytes):
            return message
        self._channel.check_control_size(message)
        control = _Control.model_validate_json(message)
        if not (control.config or control.eof or control.reset):
            raise Refusal(Cause.BAD_REQUEST, "a text message must hold config, eof or reset")
        return control

    async def _configure(self) -> bytes | _Control:
        """Add up the leading configs, open the stream and return the message that follows."""
        audio = self._query.audio
        await self._session.choose(self._query)
        while isinstance(message := await self._receive(), _Control) and message.config:
            self._config = self._config.model_copy(
                update=message.config.model_dump(exclude_unset=True)
            )
        if self._config.sample_rate is not None:
            audio = replace(audio, sample_rate=round(self._config.sample_rate))
        await self._session.choose(_choices(self._config))
        await self._session.open(audio, noise=False)
        return message

    async def _answer(self, message: bytes | _Control) -> None:
        if isinstance(message, bytes):
            async for events in self._session.feed(message):
                self._collect(events)
            silence = 0 if self._partial else self._session.stream.position - self._last_final
            is_due = self._finals or silence >= _SILENCE_BETWEEN_FINALS
            await (self._send_final() if is_due else self._send_partial())
        elif message.reset:
            self._collect(await self._session.flush())
            await self._send_final()

    async def _finish(self) -> None:
        self._collect(await self._session.finish())
        await self._send_final()

    def _collect(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Final):
                self._finals.append(event)
                self._partial = ""
            elif isinstance(event, Partial):
                self._partial = event.text

    async def _send_partial(self) -> None:
        await self._channel.send([partial_reply(self._partial if self._query.partials else "")])

    async def _send_final(self) -> None:
        finals, self._finals = self._finals, []
        self._last_final = self._session.stream.position
        alternatives = self._session.choices.settings.alternatives > 0
        reply = final_reply(finals, words=bool(self._config.words), alternatives=alternatives)
        await self._channel.send([reply])


def _choices(config: _Config) -> RecognitionOptions:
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
    are_long = all(len(entry) >= _LONG_ENTRY for entry in entries)
    return are_long and len(set(words)) == len(words) and _SENTENCE_WORDS.isdisjoint(words)
