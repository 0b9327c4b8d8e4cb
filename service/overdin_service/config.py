"""What an operator can set. Each field made with `setting` is a flag of `overdin serve`.

This module is light enough for `overdin --help` to import.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from overdin.errors import SettingsError
from overdin.settings import setting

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

_PORTS = (0, 65535)
_COUNTS = (1, inf)
_SECONDS = (0.1, inf)


@dataclass(frozen=True, slots=True)
class Limits:
    """How much clients may ask of one worker."""

    max_streams: int = setting(
        500, "Streams of one worker, with its uploads and Wyoming connections.", limits=_COUNTS
    )
    max_message_bytes: int = setting(32 * MEBIBYTE, "The size of one message.", limits=_COUNTS)
    max_grammar_bytes: int = setting(
        2 * MEBIBYTE, "The size of a control message or an uploaded grammar.", limits=_COUNTS
    )
    max_upload_bytes: int = setting(256 * MEBIBYTE, "The size of an upload.", limits=_COUNTS)
    max_audio_seconds: float = setting(
        4 * 3600, "The length of an upload or a Wyoming utterance.", limits=_SECONDS
    )
    idle_seconds: float = setting(
        300, "End a stream that sends nothing, or reads nothing, for this long.", limits=_SECONDS
    )
    drain_seconds: float = setting(
        10, "At shutdown, go on decoding the audio that has arrived for this long.", limits=_SECONDS
    )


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
    """Where the server listens, whom it lets in, and what it offers."""

    host: str = setting("127.0.0.1", "The address to listen on.", metavar="HOST")
    port: int = setting(DEFAULT_PORT, "The port for HTTP and websockets.", limits=_PORTS)
    wyoming_port: int | None = setting(
        None,
        f"The port for Wyoming.  [default: off, or {WYOMING_PORT} with --home-assistant]",
        limits=_PORTS,
    )
    zeroconf: bool = setting(False, "Announce the Wyoming port on the local network.")
    early_transcript: bool = setting(
        True, "Answer Wyoming's clients when the command is over, ahead of audio-stop."
    )
    workers: int = setting(1, "The number of processes; use one a core.", limits=_COUNTS)
    vosk_sample_rate: int = setting(8000, "For Vosk clients that state none.", limits=_COUNTS)
    tokens: tuple[str, ...] = setting(
        (), "Require this API token.", metavar="TEXT", flag="token", secret=True
    )
    allowed_origins: tuple[str, ...] = setting(
        (), "Let this site's pages connect.", metavar="URL", flag="allow_origin"
    )
    tls_cert: Path | None = setting(None, "A PEM certificate chain.")  # noqa: RUF009
    tls_key: Path | None = setting(None, "Its private key.")  # noqa: RUF009
    log_format: str = setting(
        "auto", "auto is text on a terminal, and else JSON.", choices=("auto", "json", "text")
    )
    log_transcripts: bool = setting(False, "Log what was said.")
    limits: Limits = Limits()
    locale: str = "en"
    """That of `--language`. Clients' grammars in its language follow its region."""
    grammars: Mapping[str, Sequence["Grammar"]] = field(default_factory=dict, hash=False)
    """Those that clients can choose by name, beside the built-in ones; one for each language."""
    home_assistant: HomeAssistantConfig | None = None

    def __post_init__(self) -> None:
        if self.tls_key and not self.tls_cert:
            raise SettingsError("--tls-key needs --tls-cert")
        if self.zeroconf and self.wyoming_port is None:
            raise SettingsError("--zeroconf announces Wyoming, so it needs --wyoming-port")
        if not all(map(str.strip, self.tokens)):
            raise SettingsError("a token cannot be blank")
        for origin in self.allowed_origins:
            if not origin.startswith(("http://", "https://")) or origin.count("/") != 2:
                raise SettingsError(f"an origin looks like https://example.com, not {origin!r}")
