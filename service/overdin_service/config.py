"""What an operator can set. Light enough for `overdin --help` to import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from overdin.errors import SettingsError

if TYPE_CHECKING:
    from overdin import Grammar

DEFAULT_PORT = 2700
"""Vosk's port, so that its clients need no change."""

WYOMING_PORT = 10300
"""The usual one for speech-to-text."""

STREAM_PATH = "/v1/stream"

MEBIBYTE = 1 << 20

HOME_ASSISTANT_TOKEN = "OVERDIN_HOME_ASSISTANT_TOKEN"
"""The name of an environment variable. There is no flag, since `ps` would show it."""

_WEBSOCKET_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}


class LogFormat(StrEnum):
    AUTO = "auto"
    JSON = "json"
    TEXT = "text"


@dataclass(frozen=True, slots=True)
class Limits:
    max_streams: int = 500
    """For each worker. Uploads and Wyoming connections count as streams."""
    max_message_bytes: int = 32 * MEBIBYTE
    max_grammar_bytes: int = 2 * MEBIBYTE
    """The size of a control message, or of the grammar that comes with an upload."""
    max_upload_bytes: int = 256 * MEBIBYTE
    max_audio_seconds: float = 4 * 3600
    """For an upload or a Wyoming utterance, whose words are all held until it ends."""
    idle_seconds: float = 300
    """How long a client may send nothing, or read nothing."""
    drain_seconds: float = 10
    """How long audio that has already arrived may go on being decoded at shutdown."""


@dataclass(frozen=True, slots=True)
class HomeAssistantConfig:
    url: str = field(repr=False)
    token: str = field(repr=False)
    sentences: Path | None = None
    """The user's own sentence files."""
    pronunciations: Mapping[str, Sequence[str]] | None = field(default=None, hash=False)
    language: str = "en"
    """That of `pronunciations`, and of sentence files outside a language's folder."""
    has_dictation: bool = False

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            if parts.scheme not in _WEBSOCKET_SCHEMES or not parts.hostname or parts.port == 0:
                raise ValueError(self.url)
        except ValueError:
            raise SettingsError("--home-assistant looks like http://HOST:8123") from None
        if not self.token:
            raise SettingsError(f"set {HOME_ASSISTANT_TOKEN} to a long-lived access token")

    @property
    def address(self) -> str:
        """For the log. The rest of the URL may hold a secret."""
        return urlsplit(self.url).netloc.rpartition("@")[2]

    @property
    def websocket_url(self) -> str:
        parts = urlsplit(self.url)
        path = parts.path.rstrip("/")
        path += "" if path.endswith("/websocket") else "/api/websocket"
        return parts._replace(scheme=_WEBSOCKET_SCHEMES[parts.scheme], path=path).geturl()


@dataclass(frozen=True, slots=True)
class ServerConfig:
    host: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    wyoming_port: int | None = None
    workers: int = 1
    vosk_sample_rate: int = 8000
    tokens: tuple[str, ...] = field(default=(), repr=False)
    allowed_origins: tuple[str, ...] = ()
    tls_cert: Path | None = None
    tls_key: Path | None = None
    log_format: LogFormat = LogFormat.AUTO
    log_transcripts: bool = False
    limits: Limits = Limits()
    grammars: Mapping[str, Sequence["Grammar"]] = field(default_factory=dict, hash=False)
    """Those that clients can choose by name, beside the built-in ones; one for each language."""
    home_assistant: HomeAssistantConfig | None = None
    zeroconf: bool = False
    early_transcript: bool = True
    """Whether Wyoming's transcript may come before the client has stopped the audio."""

    def __post_init__(self) -> None:
        if self.tls_key and not self.tls_cert:
            raise SettingsError("--tls-key needs --tls-cert")
        if self.zeroconf and self.wyoming_port is None:
            raise SettingsError("--zeroconf announces Wyoming, so it needs --wyoming-port")
        if not all(self.tokens):
            raise SettingsError("a token cannot be empty")
        for origin in self.allowed_origins:
            if not origin.startswith(("http://", "https://")) or origin.count("/") != 2:
                raise SettingsError(f"an origin looks like https://example.com, not {origin!r}")
