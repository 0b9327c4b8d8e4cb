"""Reads Wyoming events. The package's reader trusts declared lengths and hides parse errors."""

import asyncio
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, NonNegativeInt, TypeAdapter
from wyoming.event import Event

from overdin.units import Seconds
from overdin_service.config import Limits
from overdin_service.refusals import Cause, ClientGone, Refusal

_LULL: Seconds = 0.002
_DATA = TypeAdapter(dict[str, Any])


class _Header(BaseModel):
    type: str
    data: dict[str, Any] | None = None
    data_length: NonNegativeInt | None = None
    payload_length: NonNegativeInt | None = None


class EventReader:
    def __init__(self, reader: asyncio.StreamReader, limits: Limits) -> None:
        self._reader, self._limits = reader, limits
        self._first = b""

    async def has_caught_up(self) -> bool:
        """Whether all that the client has sent so far has been read."""
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(_LULL):
                self._first = self._first or await self._reader.read(1)
        return not self._first

    async def read(self) -> Event | None:
        """The next event, or None if the client closed between events."""
        try:
            first, self._first = self._first or await self._reader.read(1), b""
            return await self._read_rest(first) if first else None
        except asyncio.LimitOverrunError:
            raise Refusal(Cause.TOO_LARGE, "a header line is over the limit of 64 KiB") from None
        except (asyncio.IncompleteReadError, ConnectionError):
            raise ClientGone from None

    async def _read_rest(self, first: bytes) -> Event:
        reader, limits = self._reader, self._limits
        header = _Header.model_validate_json(first + await reader.readuntil())
        data_length, payload_length = header.data_length or 0, header.payload_length or 0
        if data_length > (limit := limits.max_grammar_bytes):
            raise Refusal.too_large("an event's data", limit, "bytes", "--max-grammar-bytes")
        if payload_length > (limit := limits.max_message_bytes):
            raise Refusal.too_large("a payload", limit, "bytes", "--max-message-bytes")
        data = header.data or {}
        if data_length:
            data |= _DATA.validate_json(await reader.readexactly(data_length))
        return Event(header.type, data, await reader.readexactly(payload_length))
