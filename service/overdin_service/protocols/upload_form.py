"""Takes in the body of POST /v1/transcribe: a bare file, or a form that holds one."""

import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from pydantic import Json, TypeAdapter
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request

from overdin.errors import GrammarError
from overdin.grammar.files.text import decode_text
from overdin.grammar.formats.detection import grammar_format, marked_format
from overdin.grammar.sources import parse_phrases
from overdin_service.config import Limits
from overdin_service.refusals import Cause, ClientGone, Refusal
from overdin_service.sessions.client_options import LIST_OPTIONS
from overdin_service.sessions.session import Session

_MAX_PARTS = 16
_JSON: TypeAdapter[Any] = TypeAdapter(Json)

_BINARY = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": _BINARY,
        "phrases": {"type": "string", "description": "One phrase a line, or a table with intents."},
        "grammar": {"type": "string", "description": "A name, or templates, JSGF or SRGS."},
        "pronunciations": {"type": "string", "description": "A JSON object: phones by word."},
    },
}
REQUEST_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {"schema": _FORM},
        "application/octet-stream": {"schema": _BINARY},
    },
}


class _Part(NamedTuple):
    name: str
    content: bytes
    file_name: str | None


@asynccontextmanager
async def receive_upload(
    request: Request, session: Session
) -> AsyncIterator[tuple[IO[bytes], str, dict[str, Any]]]:
    """The audio in a temporary file, its name if it has one, and the options that came with it."""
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
    parts = [await _read(name, part, limits) for name, part in form.multi_items() if name != "file"]
    return await session.resources.compiling.run(partial(_interpret, parts))


async def _read(name: str, part: UploadFile | str, limits: Limits) -> _Part:
    if isinstance(part, str):
        return _Part(name, part.encode(errors="replace"), None)
    if (part.size or 0) > limits.max_grammar_bytes:
        raise Refusal.too_large(name, limits.max_grammar_bytes, "bytes", "--max-grammar-bytes")
    return _Part(name, await part.read(), part.filename or None)


def _interpret(parts: list[_Part]) -> dict[str, Any]:
    """Files are read as the command line reads them."""
    options: dict[str, Any] = {}
    for name, content, file_name in parts:
        text = decode_text(content, file_name or name, GrammarError)
        # Browsers send the fields that were left empty. Of these two, that means "none".
        if not text and name not in ("courtesies", "wake") and not file_name:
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
