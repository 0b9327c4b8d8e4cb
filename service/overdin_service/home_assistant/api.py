"""Reads a home's names, triggers and assistants through Home Assistant's websocket API."""

import asyncio
import itertools
import json
import re
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, TypeAlias

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from overdin.units import Seconds
from overdin_service.config import HomeAssistantConfig

_REPLY_TIMEOUT_SECONDS = 20.0
_CONNECT_TIMEOUT_SECONDS = 5.0
_MAX_MESSAGE_BYTES = 256 << 20
_CHANGE_EVENTS = (
    "entity_registry_updated",
    "device_registry_updated",
    "area_registry_updated",
    "floor_registry_updated",
    "automation_reloaded",
    "homeassistant_started",
)

_Record: TypeAlias = Mapping[str, Any]
_Version: TypeAlias = tuple[int, ...]

_ALIASES_ALONE_SINCE = 2026, 4
"""From here on the aliases are all of an entity's names, and null stands for the computed one."""

_NAME_PARTS_SINCE = 2026, 12
"""By here the computed name is no longer the friendly name. Entries then say what goes into it."""

_JOINED_COMMANDS_SINCE = 2026, 12
"""By here Assist carries out both of two English commands that are joined by "and"."""


class Unreachable(Exception):
    """Home Assistant is down, refuses us or answers strangely. The message holds no token."""


class _Refused(Unreachable):
    """One command failed."""


class Entity(NamedTuple):
    """One of an entity's names, with what Home Assistant's sentences can ask of it."""

    name: str
    domain: str
    device_class: str = ""


class Assistant(NamedTuple):
    """A voice assistant's languages, as BCP 47 tags."""

    speech_language: str
    """What Wyoming is asked for, such as "zh"."""
    sentence_language: str
    """What its transcripts are matched in, such as "zh-TW", or "*" for any."""


class Home(NamedTuple):
    """Aliases count as names. Names are sorted, so that equal homes compare equal."""

    entities: tuple[Entity, ...] = ()
    areas: tuple[str, ...] = ()
    floors: tuple[str, ...] = ()
    triggers: tuple[str, ...] = ()
    """The sentences that start automations."""
    assistants: tuple[Assistant, ...] = ()
    takes_joined_commands: bool = False


class Api:
    """One connection to Home Assistant."""

    def __init__(self, socket: ClientConnection) -> None:
        self._socket = socket
        self._ids = itertools.count(1)
        self._has_changed = False
        self._version: _Version = ()

    async def log_in(self, token: str) -> None:
        async with asyncio.timeout(_CONNECT_TIMEOUT_SECONDS):
            if (await self._receive())["type"] != "auth_required":
                raise Unreachable("it does not answer as Home Assistant does")
            await self._socket.send(json.dumps({"type": "auth", "access_token": token}))
            if (welcome := await self._receive())["type"] != "auth_ok":
                raise Unreachable("it refused the token")
        self._version = tuple(map(int, re.findall(r"\d+", str(welcome.get("ha_version")))[:2]))
        for event in _CHANGE_EVENTS:
            await self._call_if_known("subscribe_events", event_type=event)

    async def read_home(self) -> Home:
        self._has_changed = False
        exposure = (await self._call("homeassistant/expose_entity/list"))["exposed_entities"]
        states = [
            state
            for state in await self._call("get_states")
            if exposure.get(state["entity_id"], {}).get("conversation")
        ]
        ids = [state["entity_id"] for state in states]
        entries = await self._call("config/entity_registry/get_entries", entity_ids=ids)
        devices = await self._call_if_known("config/device_registry/list") or []
        devices = {device["id"]: device for device in devices}
        entities = {
            entity
            for state in states
            for entity in _entities(state, entries.get(state["entity_id"]), devices, self._version)
        }
        areas = await self._call("config/area_registry/list")
        floors = await self._call_if_known("config/floor_registry/list") or []
        sentences = await self._call_if_known("conversation/sentences/list") or {}
        return Home(
            tuple(sorted(entities)),
            _place_names(areas),
            _place_names(floors),
            _sorted_texts(sentences.get("trigger_sentences", ())),
            _assistants(await self._call_if_known("assist_pipeline/pipeline/list") or {}),
            takes_joined_commands=self._version >= _JOINED_COMMANDS_SINCE,
        )

    async def wait_for_change(self, at_most: Seconds) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(at_most):
                while not self._has_changed:
                    await self._receive()

    async def _call(self, command: str, **fields: object) -> Any:
        number = next(self._ids)
        async with asyncio.timeout(_REPLY_TIMEOUT_SECONDS):
            await self._socket.send(json.dumps({"id": number, "type": command, **fields}))
            while (reply := await self._receive())["type"] != "result" or reply["id"] != number:
                pass
        if reply["success"]:
            return reply.get("result")
        if reply["error"]["code"] == "unauthorized":
            raise Unreachable("the token is not an administrator's")
        raise _Refused(f"it refused {command}")

    async def _call_if_known(self, command: str, **fields: object) -> Any:
        """None if the command is refused, as by a version that lacks it."""
        with suppress(_Refused):
            return await self._call(command, **fields)
        return None

    async def _receive(self) -> Any:
        message = json.loads(await self._socket.recv())
        self._has_changed |= message["type"] == "event"
        return message


@asynccontextmanager
async def open_api(config: HomeAssistantConfig) -> AsyncIterator[Api]:
    """Any failure of the connection, inside the block too, comes out as `Unreachable`."""
    try:
        async with connect(
            config.websocket_url,
            proxy=None,
            open_timeout=_CONNECT_TIMEOUT_SECONDS,
            max_size=_MAX_MESSAGE_BYTES,
        ) as socket:
            api = Api(socket)
            await api.log_in(config.token)
            yield api
    except TimeoutError:
        raise Unreachable("it does not answer") from None
    except OSError as error:
        raise Unreachable(error.strerror or str(error)) from None
    except WebSocketException as error:
        # A peer's reason for closing could quote the token.
        raise Unreachable(str(error).replace(config.token, "TOKEN")) from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise Unreachable("it does not answer as Home Assistant does") from None


def _place_names(places: Iterable[_Record]) -> tuple[str, ...]:
    return _sorted_texts(
        name for place in places for name in (place["name"], *place.get("aliases", ()))
    )


def _sorted_texts(texts: Iterable[object]) -> tuple[str, ...]:
    return tuple(sorted({str(text).strip() for text in texts if text} - {""}))


def _assistants(listing: _Record) -> tuple[Assistant, ...]:
    """Those that use Overdin, or all if none seems to. The preferred one comes first."""
    pipelines = [one for one in listing.get("pipelines", ()) if one.get("stt_language")]
    ours = [one for one in pipelines if "overdin" in (one.get("stt_engine") or "")] or pipelines
    ours.sort(key=lambda one: one.get("id") != listing.get("preferred_pipeline"))
    return tuple(Assistant(one["stt_language"], one["conversation_language"]) for one in ours)


def _entities(
    state: _Record, entry: _Record | None, devices: Mapping[str, _Record], version: _Version
) -> list[Entity]:
    """The entity under each name that Assist accepts. `entry` is the registry's, if it has one."""
    domain, _, object_id = state["entity_id"].partition(".")
    name = state["attributes"].get("friendly_name") or object_id.replace("_", " ")
    names = [name]
    if entry is not None:
        aliases = entry.get("aliases") or []
        if "next_name_part" in entry or version >= _NAME_PARTS_SINCE:
            name = _computed_name(entry, devices)
        elif version < _ALIASES_ALONE_SINCE:
            aliases = [None, *aliases]
        names = [name if alias is None else alias for alias in aliases]
    device_class = state["attributes"].get("device_class") or ""
    return [Entity(name, domain, device_class) for name in _sorted_texts(names)]


def _computed_name(entry: _Record, devices: Mapping[str, _Record]) -> str:
    """An entity takes its device's name, and a device its parent's, unless it has an area."""
    parts = [entry.get("original_name") if entry.get("name") is None else entry["name"]]
    child = entry
    for link in "device", "parent_device":
        parent = devices.get(child.get(f"{link}_id") or "")
        next_part = child.get("next_name_part", "area" if child.get("area_id") else link)
        if parent is None or next_part != link:
            break
        parts.insert(0, parent.get("name_by_user") or parent.get("name"))
        child = parent
    return " ".join(filter(None, parts))
