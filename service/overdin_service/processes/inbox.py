"""A websocket's messages on their way to the application."""

import asyncio

from starlette.types import Message

_JOIN_BYTES = 6400


class Inbox(asyncio.Queue[Message]):
    """Messages waiting for the application.

    Where their boundaries mean nothing, small audio messages are joined while they wait. A busy
    server then pays the cost of a message once for several, and catches up.
    """

    def __init__(self) -> None:
        super().__init__()
        self.joins_audio = False
        self._joinable: Message | None = None

    @property
    def has_room(self) -> bool:
        return self.empty() or (self.qsize() == 1 and self._joinable is not None)

    def put_nowait(self, item: Message) -> None:
        if self._joinable and not self.empty() and "bytes" in item:
            self._joinable["bytes"] += item["bytes"]
            item = self._joinable
        else:
            super().put_nowait(item)
        is_small_audio = "bytes" in item and len(item["bytes"]) < _JOIN_BYTES
        self._joinable = item if self.joins_audio and is_small_audio else None
