"""Who may use the service: API tokens, and a defence against foreign pages in a local browser."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from overdin_service.config import ServerConfig
from overdin_service.refusals import Cause, Refusal


class AccessPolicy:
    def __init__(self, config: ServerConfig, *, on_loopback: bool) -> None:
        self._digests = [_digest(token) for token in config.tokens]
        self._origins = {origin.lower() for origin in config.allowed_origins}
        self._names = {"localhost", config.host.lower(), *map(_hostname, self._origins)}
        # A page that rebinds its own name to 127.0.0.1 looks same-origin, but its name gives it
        # away. It has no token, so with tokens any name is safe.
        self._checks_name = on_loopback and not config.tokens

    def check(self, connection: HTTPConnection) -> None:
        """Raise `Refusal` unless this request may go ahead."""
        host = connection.headers.get("host", "localhost").lower()
        origin = connection.headers.get("origin", "").lower()
        if origin and origin not in self._origins and origin.partition("://")[2] != host:
            message = "pages of this origin may not use this server (--allow-origin)"
            raise Refusal(Cause.FORBIDDEN, message)
        if self._checks_name and not self._is_own_name(_hostname(f"//{host}")):
            message = "this server is not known by that host name (--allow-origin)"
            raise Refusal(Cause.FORBIDDEN, message)
        if self._digests and not self._is_valid(_token_of(connection)):
            message = "a valid token is needed, as 'Authorization: Bearer TOKEN' or ?token=TOKEN"
            raise Refusal(Cause.UNAUTHORIZED, message)

    def _is_own_name(self, name: str) -> bool:
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names or name.endswith(".localhost")
        return True

    def _is_valid(self, token: str) -> bool:
        # Digests hide the tokens' lengths, and the sum hides which of them matched.
        offered = _digest(token)
        return sum(hmac.compare_digest(offered, digest) for digest in self._digests) > 0


def _token_of(connection: HTTPConnection) -> str:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else connection.query_params.get("token", "")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.strip().encode(errors="replace")).digest()


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
