"""POST /v1/transcribe: a whole file in, its words out."""

from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from overdin import AudioFormat
from overdin.audio.files import AudioFile, open_audio
from overdin.audio.headerless import RawFormat
from overdin.units import Seconds
from overdin_service.protocols.transcript import Transcript
from overdin_service.protocols.upload_form import REQUEST_BODY, receive_upload
from overdin_service.protocols.wire import FinalSchema
from overdin_service.refusals import ClientGone
from overdin_service.sessions.client_options import Options, RecognitionOptions, SettingOptions
from overdin_service.sessions.service import Service
from overdin_service.sessions.session import Session

_CLIENT_CLOSED_REQUEST = 499


class _FileOptions(Options):
    channel: int | None = Field(
        default=None, description="From 0. By default the channels are mixed."
    )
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

    utterances: list[FinalSchema] = field(default_factory=list)  # type: ignore[assignment]
    guessed: dict[str, str]
    grammar_warnings: list[str]
    duration: Seconds = 0.0


def routes(service: Service) -> APIRouter:
    router = APIRouter()

    @router.post(
        "/v1/transcribe",
        response_model=UploadTranscript,
        openapi_extra={"requestBody": REQUEST_BODY},
    )
    async def transcribe(
        request: Request, query: Annotated[UploadQuery, Query()]
    ) -> UploadTranscript | Response:
        """Recognize an audio file of any common format."""
        with service.session("upload", request.client) as session:
            session.is_a_file = True
            async with receive_upload(request, session) as (file, name, form):
                options = _UploadOptions.model_validate(query.model_dump() | form)
                await session.choose(options)
                raw = RawFormat(options.encoding, options.sample_rate, options.channels)
                opening = open_audio(
                    file,
                    channel=options.channel,
                    max_seconds=session.limits.max_audio_seconds,
                    raw=raw.with_extension_of(name),
                )
                return await _transcribe(request, session, opening)
        return Response(status_code=_CLIENT_CLOSED_REQUEST)

    return router


async def _transcribe(
    request: Request, session: Session, opening: AbstractContextManager[AudioFile]
) -> UploadTranscript:
    reading, choices, stack = session.resources.reading, session.choices, ExitStack()
    transcript = UploadTranscript(guessed=choices.guessed, grammar_warnings=choices.warnings)
    try:
        audio = await reading.run(partial(stack.enter_context, opening))
        await session.open(AudioFormat(audio.sample_rate, "f32le"), noise=False)
        while (block := await reading.run(partial(next, iter(audio), None))) is not None:
            if await request.is_disconnected():
                raise ClientGone
            async for batch in session.feed(block):
                transcript.add(*batch)
    finally:
        await reading.run(stack.close)
    transcript.add(*await session.finish(), *audio.warnings)
    transcript.duration = session.stream.position
    return transcript
