"""Why a request is turned down or a stream ended, in terms that every protocol can pass on."""

from collections.abc import Mapping
from enum import Enum
from typing import Any, Self

from pydantic import ValidationError

from overdin.errors import AudioError, GrammarError, OverdinError, SettingsError

_MAX_MESSAGE_CHARACTERS = 1000


class Cause(Enum):
    """An error's code, with its HTTP status and its websocket close code."""

    BAD_REQUEST = "bad_request", 400, 1008
    BAD_AUDIO = "bad_audio", 400, 1008
    BAD_GRAMMAR = "bad_grammar", 400, 1008
    BAD_SETTING = "bad_setting", 400, 1008
    UNAUTHORIZED = "unauthorized", 401, 1008
    FORBIDDEN = "forbidden", 403, 1008
    IDLE = "idle", 408, 1008
    TOO_LARGE = "too_large", 413, 1009
    INTERNAL = "internal", 500, 1011
    SHUTTING_DOWN = "shutting_down", 503, 1012
    BUSY = "busy", 503, 1013

    def __init__(self, code: str, http_status: int, close_code: int) -> None:
        self.code = code
        self.http_status = http_status
        self.close_code = close_code


class Refusal(Exception):
    """A cause and a message that are fit to show to the client."""

    def __init__(self, cause: Cause, message: str) -> None:
        # Messages quote the client's text, which can be huge or hold lone surrogates.
        super().__init__(message[:_MAX_MESSAGE_CHARACTERS].encode(errors="replace").decode())
        self.cause = cause

    @classmethod
    def too_large(cls, what: str, limit: float, unit: str, flag: str) -> Self:
        return cls(Cause.TOO_LARGE, f"{what} is over the limit of {limit:,.0f} {unit} ({flag})")

    @classmethod
    def invalid(cls, problem: Mapping[str, Any]) -> Self:
        """Make one from one of pydantic's error details."""
        place = ".".join(str(part)[:80] for part in problem["loc"])
        message = "no such option" if problem["type"] == "extra_forbidden" else problem["msg"]
        return cls(Cause.BAD_REQUEST, f"{place}: {message}" if place else message)

    @staticmethod
    def of(error: Exception) -> "Refusal":
        """What to tell the client of any error. An unexpected one's message is withheld."""
        match error:
            case Refusal():
                return error
            case ValidationError():
                return Refusal.invalid(error.errors(include_url=False, include_input=False)[0])
            case AudioError():
                return Refusal(Cause.BAD_AUDIO, str(error))
            case GrammarError():
                return Refusal(Cause.BAD_GRAMMAR, str(error))
            case SettingsError():
                return Refusal(Cause.BAD_SETTING, str(error))
            case OverdinError():
                return Refusal(Cause.BAD_REQUEST, str(error))
        return Refusal(Cause.INTERNAL, "the server failed; its log has the details")


class Interruption(Refusal):
    """The server ends a stream that did nothing wrong, so it still gets its last final."""


class ClientGone(Exception):
    """The client has left or stopped reading, so there is nobody to tell."""


BAD_INPUT = (Refusal, OverdinError, ValidationError)
"""The errors that are the client's fault, and after which its stream can go on."""
