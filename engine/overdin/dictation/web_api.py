"""A URL that takes audio as OpenAI's transcription API does.

The request goes to the host that is named and to no other: no redirect or proxy is followed.
No error quotes the answer, since servers repeat a key that they refuse.
"""

import base64
import http.client
import io
import json
import os
import secrets
import ssl
import wave
from contextlib import closing, suppress
from urllib.parse import SplitResult, parse_qsl, quote, unquote_to_bytes, urlencode

from overdin.dictation.engine import Deadline, DictationError
from overdin.dictation.remote import MAX_ANSWER_BYTES, RemoteEngine, to_pcm
from overdin.errors import SettingsError
from overdin.units import SAMPLE_RATE, Floats

KEY_VARIABLE = "OVERDIN_DICTATION_KEY"

_DEFAULT_MODEL = "whisper-1"
_FORM = "http(s)://[USER:PASSWORD@]HOST[:PORT][/PATH], with signs in the password percent-encoded"


class WebApi(RemoteEngine):
    def __init__(self, spec: str) -> None:
        is_secure = spec.lower().startswith("https")
        super().__init__(spec, 443 if is_secure else 80, _FORM)
        self._tls = ssl.create_default_context() if is_secure else None
        self._headers = {"User-Agent": "overdin", **_authorization(self._url)}
        query = dict(parse_qsl(self._url.query, keep_blank_values=True))
        self._model = query.pop("model", _DEFAULT_MODEL)
        self._target = _endpoint(self._url.path) + (f"?{urlencode(query)}" if query else "")

    def transcribe(self, samples: Floats, language: str, deadline: Deadline) -> str:
        fields = {"model": self._model, "language": language, "response_format": "json"}
        try:
            answer = self._post(*_form(fields, _wav(samples)), deadline)
        except http.client.RemoteDisconnected:
            raise DictationError("closed the connection without an answer", "down") from None
        except http.client.HTTPException:
            raise DictationError("did not answer in HTTP") from None
        if len(answer) > MAX_ANSWER_BYTES:
            raise DictationError(f"answered with more than {MAX_ANSWER_BYTES:,} bytes")
        try:
            if isinstance(text := json.loads(answer)["text"], str):
                return text
        except (LookupError, RecursionError, TypeError, ValueError):
            pass
        raise DictationError('did not answer with JSON that has a "text"; check the path')

    def _post(self, content_type: str, body: bytes, deadline: Deadline) -> bytes:
        client = http.client.HTTPConnection(self._host, self._port)
        with self._connect(deadline) as connection, closing(client):
            client.sock = connection
            if self._tls:
                client.default_port = http.client.HTTPS_PORT
                client.sock = self._tls.wrap_socket(connection, server_hostname=self._host)
            headers = self._headers | {"Content-Type": content_type}
            # A server may refuse a request before it has read it all, and still say why.
            with suppress(BrokenPipeError, ConnectionResetError):
                client.request("POST", self._target, body, headers)
            with client.getresponse() as response:
                if response.status != 200:
                    raise _refusal(response.status)
                return response.read(MAX_ANSWER_BYTES + 1)


def _authorization(url: SplitResult) -> dict[str, str]:
    if key := os.environ.get(KEY_VARIABLE, "").strip():
        if not (key.isascii() and key.isprintable()):
            raise SettingsError(f"{KEY_VARIABLE} must be one line of ASCII")
        return {"Authorization": f"Bearer {key}"}
    if url.username is None:
        return {}
    credentials = unquote_to_bytes(f"{url.username}:{url.password or ''}")
    return {"Authorization": f"Basic {base64.b64encode(credentials).decode()}"}


def _endpoint(path: str) -> str:
    """OpenAI's own clients are given a base URL, so people have that at hand."""
    base = path.rstrip("/") or "/v1"
    return quote(f"{base}/audio/transcriptions" if base.endswith("/v1") else path, "/%:,;=+")


def _wav(samples: Floats) -> bytes:
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, SAMPLE_RATE, len(samples), "NONE", ""))
        file.writeframes(to_pcm(samples))
    return content.getvalue()


def _form(fields: dict[str, str], wav: bytes) -> tuple[str, bytes]:
    """The content type and body of a multipart form."""
    boundary = secrets.token_hex(16)
    start = f"--{boundary}\r\nContent-Disposition: form-data; name="
    head = "".join(f'{start}"{name}"\r\n\r\n{value}\r\n' for name, value in fields.items())
    head += f'{start}"file"; filename="speech.wav"\r\nContent-Type: audio/wav\r\n\r\n'
    body = head.encode() + wav + f"\r\n--{boundary}--\r\n".encode()
    return f"multipart/form-data; boundary={boundary}", body


def _refusal(status: int) -> DictationError:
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
