"""One stream, carried over one connection after another."""

import asyncio
import json
import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import aclosing
from dataclasses import asdict
from typing import Any

from overdin.errors import SettingsError
from overdin.events import Event
from overdin.settings import Settings
from overdin.units import Seconds
from overdin_clients.client.chunks import RawAudio
from overdin_clients.client.connection import ClientError, Connection, ConnectionLost, Endpoint
from overdin_clients.client.resuming import Change, ResendBuffer, Timeline
from overdin_service.sessions.client_options import GRAMMAR_SOURCES

_ACK_INTERVAL_SECONDS = 0.5
_FIRST_PAUSE_SECONDS = 0.05
_MAX_PAUSE_SECONDS = 1.0


class ResumingStream:
    """Sends the audio and collects the events in a task, which its first use starts."""

    def __init__(
        self,
        endpoint: Endpoint,
        retry_seconds: Seconds,
        audio: RawAudio,
        outputs: Mapping[str, bool],
        choices: Mapping[str, Any],
        on_configured: Callable[[Mapping[str, Any]], None],
    ) -> None:
        self.task: asyncio.Task[None] | None = None
        self._endpoint, self._retry_seconds = endpoint, retry_seconds
        self._outputs, self._on_configured = outputs, on_configured
        self._choices = _as_fields(choices)
        """Those that hold before the buffer's changes."""
        self._buffer = ResendBuffer(audio)
        self._timeline = Timeline(self._buffer)
        self._events: deque[Event] = deque()
        self._error: Exception | None = None
        self._has_opened = False
        self._default_language = ""
        self._wake_timeout: Seconds = 0.0

    async def next_event(self) -> Event | None:
        """None at the end. Cancelling the call loses nothing."""
        task = self._start()
        await self._buffer.wait_for(lambda: self._events or task.done())
        if self._events:
            self._buffer.notify()
            return self._events.popleft()
        error, self._error = self._error, None
        if error:
            raise error
        return None

    async def configure(self, choices: Mapping[str, Any]) -> None:
        task, buffer, fields = self._start(), self._buffer, _as_fields(choices)
        await asyncio.sleep(0)  # Audio that is waiting in a queue comes first.
        if not (buffer.has_begun or buffer.is_complete or task.done()):
            self._choices = _merged(self._choices, fields)
            return
        buffer.changes.append(change := Change(buffer.end, fields))
        buffer.notify()
        await asyncio.wait([change.outcome, task], return_when=asyncio.FIRST_COMPLETED)
        if not change.outcome.done():
            raise self._error or ClientError("the stream's audio has ended")
        change.outcome.result()

    def _start(self) -> asyncio.Task[None]:
        if not self.task:
            fill = self._buffer.fill(lambda: self._events[0].time if self._events else None)
            self.task = asyncio.create_task(self._run(asyncio.create_task(fill)))
            self.task.add_done_callback(lambda _: self._buffer.notify())
        return self.task

    async def _run(self, filling: asyncio.Task[None]) -> None:
        buffer = self._buffer
        try:
            await buffer.wait_for(lambda: buffer.has_begun or buffer.is_complete)
            if buffer.has_begun or not buffer.error:
                await self._connect_until_done()
            self._error = buffer.error
            self._events += buffer.audio.unwrapper.warnings()  # No server saw the header.
        except Exception as error:
            self._events += self._timeline.interrupted_events
            self._error = error
        finally:
            filling.cancel()
            await asyncio.wait([filling])

    async def _connect_until_done(self) -> None:
        audio, timeline = self._buffer.audio, self._timeline
        query = {"playback_channel": audio.playback_channel, "ack": _ACK_INTERVAL_SECONDS}
        query |= asdict(audio.format) | {name: on for name, on in self._outputs.items() if on}
        deadline, pause, progress = 0.0, 0.0, -1.0
        while True:
            try:
                async with aclosing(await self._endpoint.open(query)) as connection:
                    return await self._follow(connection)
            except ConnectionLost:
                # Only progress earns more time, or audio that crashes servers would loop for ever.
                if timeline.furthest > progress:
                    progress, pause = timeline.furthest, _FIRST_PAUSE_SECONDS
                    deadline = time.monotonic() + self._retry_seconds
                if not self._has_opened or time.monotonic() >= deadline:
                    raise
            await asyncio.sleep(random.uniform(pause / 2, pause))
            pause = min(2 * pause, _MAX_PAUSE_SECONDS)

    async def _follow(self, connection: Connection) -> None:
        """Send what is unsettled, and collect the events that are new."""
        await self._open(connection)
        self._timeline.rewind()
        unanswered: deque[Change] = deque()
        sending = asyncio.create_task(self._send(connection, unanswered))
        try:
            while message := await connection.receive():
                if message["type"] in ("configured", "error"):
                    self._conclude(unanswered.popleft(), message)
                elif event := self._timeline.take(message, self._wake_timeout):
                    self._events.append(event)
                    self._buffer.notify()
                self._merge_settled_changes()
        finally:
            sending.cancel()

    async def _open(self, connection: Connection) -> None:
        await connection.send({**self._choices, "type": "configure"})
        ready, reply = await connection.receive(), await connection.receive()
        if not (ready and reply):
            raise ClientError("the server closed the stream before it began")
        if reply["type"] == "error":
            raise ClientError(reply["message"])
        self._default_language = ready["language"]
        self._wake_timeout = reply["settings"]["wake_timeout"]
        if not self._has_opened:
            self._has_opened = True
            self._on_configured(reply)

    async def _send(self, connection: Connection, unanswered: deque[Change]) -> None:
        async for item in self._buffer.replay():
            if isinstance(item, Change):
                unanswered.append(item)
                await connection.send({**item.choices, "type": "configure"})
            else:
                await connection.send(item)
        await connection.send({"type": "end"})

    def _conclude(self, change: Change, reply: Mapping[str, Any]) -> None:
        """Take the server's answer to a change, which may have been sent before."""
        if reply["type"] == "configured":
            self._wake_timeout = reply["settings"]["wake_timeout"]
            change.language = reply["language"]
            if not change.outcome.done():
                change.outcome.set_result(None)
                self._on_configured(reply)
        elif change.outcome.done():  # This server lacks something that the last one had.
            raise ClientError(reply["message"])
        else:
            self._buffer.changes.remove(change)
            change.outcome.set_exception(ClientError(reply["message"]))

    def _merge_settled_changes(self) -> None:
        changes = self._buffer.changes
        while changes and changes[0].offset < self._buffer.start:
            change = changes.pop(0)
            self._choices = _merged(self._choices, change.choices)
            # The language may be one that a grammar declared, and that outlasts it.
            asked = self._choices.get("language", self._default_language)
            if change.language and not asked.lower().startswith(change.language):
                self._choices["language"] = change.language


def _as_fields(choices: Mapping[str, Any]) -> dict[str, Any]:
    """Copy keywords into the fields of a `configure` message, which may be sent many times."""
    fields = dict(choices)
    settings = fields.pop("settings", None) or {}
    fields |= asdict(settings) if isinstance(settings, Settings) else settings
    given = {name: value for name, value in fields.items() if value is not None}
    return dict(json.loads(json.dumps(given, default=_plain)))


def _plain(value: object) -> object:
    if not isinstance(value, Iterable):
        raise SettingsError(f"a {type(value).__name__} cannot be sent to a server")
    return dict(value) if isinstance(value, Mapping) else list(value)


def _merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of one `configure` message that does the work of two."""
    replaced = (*GRAMMAR_SOURCES, "pronunciations") if later.keys() & GRAMMAR_SOURCES else ()
    return {name: value for name, value in earlier.items() if name not in replaced} | dict(later)
