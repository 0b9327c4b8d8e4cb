"""Engines in other processes: a Wyoming server, or one with OpenAI's transcription API.

Each utterance has a connection of its own, so a server may start later than Overdin. No error
quotes the address's secrets, nor an HTTP answer, since servers repeat a key that they refuse.
"""

import asyncio
import base64
import io
import json
import os
import ssl
from contextlib import aclosing, closing, suppress
from typing import cast
from urllib.parse import SplitResult, parse_qsl, unquote_to_bytes, urlencode, urlsplit

import httpx2
import numpy as np
import soundfile
from numpy.typing import NDArray
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.event import async_read_event, async_write_events

from overdin.dictation.engine import Deadline, DictationError, Transcript
from overdin.errors import SettingsError
from overdin.units import SAMPLE_RATE, Floats

KEY_VARIABLE = "OVERDIN_DICTATION_KEY"

_MAX_ANSWER_BYTES = 1_000_000
_TOO_LONG = f"answered with more than {_MAX_ANSWER_BYTES:,} bytes"
_CHUNK_SAMPLES = SAMPLE_RATE // 10

_OPENAI_HOST = "api.openai.com"
_OPENAI_MODEL = "gpt-transcribe"
_COMPATIBLE_MODEL = "whisper-1"
"""OpenAI withdraws it in February 2027, but other servers, such as speaches, accept the name."""


class _RemoteEngine:
    concurrency = 4
    _form: str
    """How to write the address."""

    def __init__(self, spec: str) -> None:
        if not (url := _split_url(spec)):
            raise SettingsError(f"the address for dictation must be written as {self._form}")
        self._url = url
        self._origin = url.netloc.rpartition("@")[2]
        self.name = f"{url.scheme}://{self._origin}"

    def prepare(self) -> None:
        """There is nothing to load."""

    def transcribe(self, samples: Floats, language: str, deadline: Deadline) -> Transcript:
        pcm = np.clip(np.rint(samples * 32_768), -32_768, 32_767).astype("<i2")
        # A socket's timeout would never end a trickle of bytes, but a task can be cancelled.
        seconds = deadline.left()
        return Transcript(asyncio.run(asyncio.wait_for(self._request(pcm, language), seconds)))

    async def _request(self, pcm: NDArray[np.int16], language: str) -> str:
        """Send 16 kHz mono audio, and return the server's text."""
        raise NotImplementedError


class WyomingServer(_RemoteEngine):
    """A speech-to-text server that speaks Wyoming, such as wyoming-faster-whisper."""

    _form = "tcp://HOST:PORT"

    def __init__(self, spec: str) -> None:
        super().__init__(spec)
        url = self._url
        if not url.port or "@" in url.netloc or url.path.strip("/") or url.query:
            raise SettingsError(f"write a Wyoming server as {self._form}, with no password or path")

    async def _request(self, pcm: NDArray[np.int16], language: str) -> str:
        chunks = np.split(pcm, range(_CHUNK_SAMPLES, len(pcm), _CHUNK_SAMPLES))
        messages = [
            Transcribe(language=language),
            AudioStart(SAMPLE_RATE, width=2, channels=1),
            *(AudioChunk(SAMPLE_RATE, 2, 1, chunk.tobytes()) for chunk in chunks),
            AudioStop(),
        ]
        host, port = self._url.hostname, self._url.port
        reader, writer = await asyncio.open_connection(host, port, limit=_MAX_ANSWER_BYTES)
        with closing(writer):
            await async_write_events([message.event() for message in messages], writer)
            return await _read_transcript(reader)


class _BoundedReader:
    """A stream for `async_read_event`, which would itself trust any length that it is told."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader = reader
        self._bytes_left = _MAX_ANSWER_BYTES

    async def readline(self) -> bytes:
        line = await self._reader.readuntil()
        self._spend(len(line))
        return line

    async def readexactly(self, size: int) -> bytes:
        self._spend(size)
        return await self._reader.readexactly(size)

    def _spend(self, size: int) -> None:
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise OverflowError  # `async_read_event` swallows a ValueError, and so any of ours.


async def _read_transcript(reader: asyncio.StreamReader) -> str:
    bounded = cast(asyncio.StreamReader, _BoundedReader(reader))
    try:
        while event := await async_read_event(bounded):
            if event.type == "error":
                raise DictationError(f"reports: {event.data.get('text')!s:.200}")
            if event.type == "transcript":
                if isinstance(text := event.data["text"], str):
                    return text
                break
    except (OverflowError, asyncio.LimitOverrunError):
        raise DictationError(_TOO_LONG) from None
    except asyncio.IncompleteReadError:
        raise DictationError("closed the connection without a transcript", "down") from None
    except (AttributeError, LookupError, RecursionError, TypeError):
        pass  # It is JSON, but no event.
    raise DictationError("did not answer with a transcript in the Wyoming protocol")


class WebApi(_RemoteEngine):
    """A URL that takes audio as OpenAI's transcription API does. `?model=` names the model."""

    _form = "http(s)://[USER:PASSWORD@]HOST[:PORT][/PATH], with the password percent-encoded"

    def __init__(self, spec: str) -> None:
        super().__init__(spec)
        url = self._url
        query = dict(parse_qsl(url.query, keep_blank_values=True))
        is_openai = f".{url.hostname}".endswith(f".{_OPENAI_HOST}")  # Regions have subdomains.
        self.model = query.pop("model", _OPENAI_MODEL if is_openai else _COMPATIBLE_MODEL)
        # OpenAI's own clients are given a base URL, so people have that at hand.
        base = url.path.rstrip("/") or "/v1"
        path = f"{base}/audio/transcriptions" if base.endswith("/v1") else url.path
        self._endpoint = SplitResult(url.scheme, self._origin, path, urlencode(query), "").geturl()
        self._headers = {"User-Agent": "overdin", **_authorization(url)}
        self._tls = ssl.create_default_context()

    async def _request(self, pcm: NDArray[np.int16], language: str) -> str:
        wav = io.BytesIO()
        soundfile.write(wav, pcm, SAMPLE_RATE, format="WAV")
        # That model takes a list of languages, and must not be sent both fields.
        language_field = "languages[]" if _OPENAI_MODEL in self.model else "language"
        request = httpx2.Request(
            "POST",
            self._endpoint,
            headers=self._headers,
            data={"model": self.model, language_field: language, "response_format": "json"},
            files={"file": ("speech.wav", wav.getvalue(), "audio/wav")},
        )
        try:
            answer = await self._send(request)
        except httpx2.NetworkError as error:
            raise DictationError(f"cannot be reached: {str(error) or 'reset'}", "down") from None
        except httpx2.ProtocolError as error:
            if "disconnected" in str(error):
                raise DictationError("closed the connection without an answer", "down") from None
            raise DictationError("did not answer in HTTP") from None
        with suppress(LookupError, RecursionError, TypeError, ValueError):
            if isinstance(text := json.loads(answer)["text"], str):
                return text
        raise DictationError('did not answer with JSON that has a "text"; check the path')

    async def _send(self, request: httpx2.Request) -> bytes:
        """The answer's body. Unlike a client, a bare transport uses no proxy and logs no URL."""
        async with (
            httpx2.AsyncHTTPTransport(verify=self._tls) as transport,
            aclosing(await transport.handle_async_request(request)) as response,
        ):
            if response.status_code != 200:
                raise _status_error(response.status_code)
            body = b""
            async for chunk in response.aiter_raw():
                body += chunk
                if len(body) > _MAX_ANSWER_BYTES:
                    raise DictationError(_TOO_LONG)
            return body


def _split_url(spec: str) -> SplitResult | None:
    """The parts of a well-formed URL, or None."""
    try:
        url = urlsplit(spec)
        # An unescaped slash in a password would make the user's name pass for the host.
        is_valid = spec.isprintable() and " " not in url.netloc and "@" not in "".join(url[2:])
        return url if is_valid and (url.hostname or "").encode("idna") and url.port != 0 else None
    except ValueError:
        return None


def _authorization(url: SplitResult) -> dict[str, str]:
    """The header for the key in the environment, or else for the URL's user and password."""
    if key := os.environ.get(KEY_VARIABLE, "").strip():
        if not (key.isascii() and key.isprintable()):
            raise SettingsError(f"{KEY_VARIABLE} must be one line of ASCII")
        return {"Authorization": f"Bearer {key}"}
    if url.username is None:
        return {}
    credentials = unquote_to_bytes(f"{url.username}:{url.password or ''}")
    return {"Authorization": f"Basic {base64.b64encode(credentials).decode()}"}


def _status_error(status: int) -> DictationError:
    answered = f"answered with status {status}"
    if 300 <= status < 400:
        return DictationError(f"{answered}; redirects are not followed, so name the final URL")
    if status in (401, 403):
        return DictationError(f"{answered}; check {KEY_VARIABLE} or the URL's password")
    if status == 429:
        return DictationError(f"{answered}: too many requests, or no credit left", "full")
    if status >= 500:
        return DictationError(answered, "down")
    return DictationError(f"{answered}; check the URL's path, its ?model= and the language")
