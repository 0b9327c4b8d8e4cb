"""POST /v1/transcribe: a whole file in, bare or in a form, and its words out."""

import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import AbstractContextManager, ExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Annotated, Any, NamedTuple

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, Json, TypeAdapter
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from overdin import AudioFormat
from overdin.audio.files import AudioFile, open_audio
from overdin.audio.headerless import RawFormat
from overdin.errors import GrammarError
from overdin.grammar.formats.detection import grammar_format, marked_format
from overdin.grammar.sources import parse_phrases
from overdin.grammar.text_files import decode_text
from overdin.units import Seconds
from overdin_service.config import Limits
from overdin_service.protocols.transcript import Transcript
from overdin_service.refusals import Cause, ClientGone, Refusal
from overdin_service.sessions.client_options import (
    LIST_OPTIONS,
    Options,
    RecognitionOptions,
    SettingOptions,
)
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

_CLIENT_CLOSED_REQUEST = 499

_MAX_PARTS = 16
_JSON: TypeAdapter[Any] = TypeAdapter(Json)

_BINARY_SCHEMA = {"type": "string", "format": "binary"}
_FORM_SCHEMA = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": _BINARY_SCHEMA,
        "phrases": {"type": "string", "description": "One phrase a line, or a table with intents."},
        "grammar": {"type": "string", "description": "A name, or templates, JSGF or SRGS."},
        "pronunciations": {"type": "string", "description": "A JSON object: phones by word."},
    },
}
_REQUEST_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {"schema": _FORM_SCHEMA},
        "application/octet-stream": {"schema": _BINARY_SCHEMA},
    },
}


class _FileOptions(Options):
    channel: int | None = Field(
        default=None, description="From 0. By default the channels are mixed."
    )
    playback_channel: int | None = Field(
        default=None, description="The channel that holds what the device played."
    )
    speech_start: bool = Field(default=False, description="List where speech begins.")
    encoding: str | None = Field(default=None, description="For raw audio, such as mulaw.")
    sample_rate: int | None = Field(default=None, description="For raw audio.")
    channels: int = Field(default=1, description="For raw audio.")
    token: str | None = Field(default=None, description="For clients that cannot set a header.")


class UploadQuery(SettingOptions, _FileOptions):
    phrases: list[str] | None = Field(default=None, description="The only phrases to recognize.")


class _UploadOptions(RecognitionOptions, _FileOptions):
    """The query and the form together."""


@dataclass(kw_only=True)
class UploadTranscript(Transcript):
    """`guessed` holds the pronunciations that had to be guessed. `warnings` are about the audio."""

    guessed: dict[str, str]
    grammar_warnings: list[str]
    duration: Seconds = 0.0


def routes(service: Service) -> APIRouter:
    """Make the router that holds POST /v1/transcribe."""
    router = APIRouter()

    @router.post(
        "/v1/transcribe",
        response_model=UploadTranscript,
        openapi_extra={"requestBody": _REQUEST_BODY},
    )
    async def transcribe(
        request: Request, query: Annotated[UploadQuery, Query()]
    ) -> UploadTranscript | Response:
        """Recognize an audio file of any common format."""
        with service.session("upload", request.client) as session:
            session.is_a_file = True
            async with _receive_upload(request, session) as (file, name, form):
                options = _UploadOptions.model_validate(query.model_dump() | form)
                await session.choose(options)
                raw = RawFormat(options.encoding, options.sample_rate, options.channels)
                opening = open_audio(
                    file,
                    channel=options.channel,
                    playback_channel=options.playback_channel,
                    max_seconds=session.limits.max_audio_seconds,
                    raw=raw.with_extension_of(name),
                )
                return await _transcribe(request, session, opening, options.speech_start)
        return Response(status_code=_CLIENT_CLOSED_REQUEST)

    return router


async def _transcribe(
    request: Request,
    session: Session,
    opening: AbstractContextManager[AudioFile],
    speech_start: bool,
) -> UploadTranscript:
    """Read the file block by block on a reading thread, and feed each block to the session."""
    reading, choices, stack = session.resources.reading, session.choices, ExitStack()
    transcript = UploadTranscript(guessed=choices.guessed, grammar_warnings=choices.warnings)
    try:
        audio = await reading.run(partial(stack.enter_context, opening))
        await session.open(
            AudioFormat(audio.sample_rate, "f32le"),
            noise=False,
            speech_start=speech_start,
            **audio.layout,
        )
        while (block := await reading.run(partial(next, iter(audio), None))) is not None:
            if await request.is_disconnected():
                raise ClientGone
            async for events in session.feed(block):
                transcript.add(*events)
    finally:
        await reading.run(stack.close)
    transcript.add(*await session.finish(), *session.record([*audio.warnings]))
    transcript.duration = session.stream.position
    return transcript


class _Part(NamedTuple):
    name: str
    content: bytes
    file_name: str | None


@asynccontextmanager
async def _receive_upload(
    request: Request, session: Session
) -> AsyncIterator[tuple[IO[bytes], str, dict[str, Any]]]:
    """Take in a bare file or a form. Yield the audio's temporary file, its name and any options."""
    _check_size(int(request.headers.get("content-length", 0)), session.limits)
    body = _bounded_body(request, session)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        with tempfile.TemporaryFile() as file:
            async for chunk in body:
                file.write(chunk)
            file.seek(0)
            yield file, "", {}
        return

    parser = MultiPartParser(
        request.headers,
        body,
        max_files=_MAX_PARTS,
        max_fields=_MAX_PARTS,
        max_part_size=session.limits.max_grammar_bytes,
    )
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise Refusal(Cause.BAD_REQUEST, f"the form cannot be read: {error}") from None
    try:
        audio = form.get("file")
        if not isinstance(audio, UploadFile):
            raise Refusal(Cause.BAD_REQUEST, "the form needs the audio as a file named 'file'")
        yield audio.file, audio.filename or "", await _options_in(form, session)
    finally:
        await form.close()


async def _bounded_body(request: Request, session: Session) -> AsyncGenerator[bytes, None]:
    chunks, size = request.stream(), 0
    try:
        while chunk := await session.timeouts.receive(anext(chunks, b"")):
            size += len(chunk)
            _check_size(size, session.limits)
            yield chunk
    except ClientDisconnect:
        raise ClientGone from None


def _check_size(size: int, limits: Limits) -> None:
    if size > limits.max_upload_bytes:
        raise Refusal.too_large(
            "the upload", limits.max_upload_bytes, "bytes", "--max-upload-bytes"
        )


async def _options_in(form: FormData, session: Session) -> dict[str, Any]:
    limits = session.limits
    parts = [
        await _read_part(name, part, limits) for name, part in form.multi_items() if name != "file"
    ]
    return await session.resources.compiling.run(partial(_parse_parts, parts))


async def _read_part(name: str, part: UploadFile | str, limits: Limits) -> _Part:
    if isinstance(part, str):
        return _Part(name, part.encode(errors="replace"), None)
    if (part.size or 0) > limits.max_grammar_bytes:
        raise Refusal.too_large(name, limits.max_grammar_bytes, "bytes", "--max-grammar-bytes")
    return _Part(name, await part.read(), part.filename or None)


def _parse_parts(parts: list[_Part]) -> dict[str, Any]:
    """Turn a form's parts into options. Files are read as the command line reads them."""
    options: dict[str, Any] = {}
    for name, content, file_name in parts:
        text = decode_text(content, file_name or name, GrammarError)
        # Browsers send the fields that were left empty. Of a list such as `wake`, that means none.
        if not (text or file_name) and (name == "phrases" or name not in LIST_OPTIONS):
            continue
        if name == "grammar" and (file_name or marked_format(text)):
            name = grammar_format(text, file_name or "")
        if name == "phrases":
            phrases = parse_phrases(text, file_name or name)
            intents = phrases if isinstance(phrases, dict) else dict.fromkeys(phrases)
            options[name] = options.get(name, {}) | intents
        elif name in LIST_OPTIONS:
            options.setdefault(name, []).extend(filter(str.strip, text.splitlines()))
        elif name in options:
            raise Refusal(Cause.BAD_REQUEST, f"the form gives {name:.40} twice")
        else:
            options[name] = _JSON.validate_python(text) if name == "pronunciations" else text
    return options
