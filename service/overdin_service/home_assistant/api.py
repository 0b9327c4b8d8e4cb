"""Reads a home through Home Assistant's websocket API."""

import asyncio
import itertools
import json
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

from overdin.units import Seconds
from overdin_service.config import HomeAssistantConfig
from overdin_service.home_assistant.names import Naming

_REPLY_WAIT: Seconds = 20.0
_CONNECT_WAIT: Seconds = 5.0
_LARGEST_MESSAGE = 256 << 20
_CHANGES = (
    "entity_registry_updated",
    "device_registry_updated",
    "area_registry_updated",
    "floor_registry_updated",
    "automation_reloaded",
    "homeassistant_started",
)


class Unreachable(Exception):
    """Home Assistant is down, refuses us or answers strangely. The message holds no token."""


class _Refused(Unreachable):
    """One command failed."""


class Entity(NamedTuple):
    """One of an entity's names, with what Home Assistant's sentences can ask of it."""

    name: str
    domain: str
    device_class: str = ""


class Home(NamedTuple):
    """Aliases count as names. Everything is sorted, so that equal homes compare equal."""

    entities: tuple[Entity, ...] = ()
    areas: tuple[str, ...] = ()
    floors: tuple[str, ...] = ()
    triggers: tuple[str, ...] = ()
    """The sentences that start automations."""
    languages: tuple[str, ...] = ()
    """Those that its voice assistants listen in."""


class Api:
    def __init__(self, socket: ClientConnection) -> None:
        self._socket = socket
        self._ids = itertools.count(1)
        self._has_changed = False
        self._version = ""

    async def log_in(self, token: str) -> None:
        async with asyncio.timeout(_CONNECT_WAIT):
            if (await self._receive())["type"] != "auth_required":
                raise Unreachable("it does not answer as Home Assistant does")
            await self._socket.send(json.dumps({"type": "auth", "access_token": token}))
            if (welcome := await self._receive())["type"] != "auth_ok":
                raise Unreachable("it refused the token")
        self._version = str(welcome.get("ha_version"))
        for event in _CHANGES:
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
        naming = Naming(self._version, devices)
        entities = {
            entity
            for state in states
            for entity in _entities(state, naming.names_of(state, entries.get(state["entity_id"])))
        }
        areas = await self._call("config/area_registry/list")
        floors = await self._call_if_known("config/floor_registry/list") or []
        sentences = await self._call_if_known("conversation/sentences/list") or {}
        triggers = _tidy(sentences.get("trigger_sentences", ()))
        assistants = await self._call_if_known("assist_pipeline/pipeline/list") or {}
        languages = _tidy(one.get("stt_language") for one in assistants.get("pipelines", ()))
        return Home(tuple(sorted(entities)), _names(areas), _names(floors), triggers, languages)

    async def wait_for_change(self, at_most: Seconds) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(at_most):
                while not self._has_changed:
                    await self._receive()

    async def _call(self, command: str, **fields: object) -> Any:
        number = next(self._ids)
        async with asyncio.timeout(_REPLY_WAIT):
            await self._socket.send(json.dumps({"id": number, "type": command, **fields}))
            while (reply := await self._receive())["type"] != "result" or reply["id"] != number:
                pass
        if reply["success"]:
            return reply.get("result")
        if reply["error"]["code"] == "unauthorized":
            raise Unreachable("the token is not an administrator's")
        raise _Refused(f"it refused {command}")

    async def _call_if_known(self, command: str, **fields: object) -> Any:
        """For what older versions lack."""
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
            config.websocket_url, proxy=None, open_timeout=_CONNECT_WAIT, max_size=_LARGEST_MESSAGE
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


def _entities(state: Mapping[str, Any], names: Iterable[str]) -> list[Entity]:
    domain = state["entity_id"].partition(".")[0]
    device_class = state["attributes"].get("device_class") or ""
    return [Entity(name, domain, device_class) for name in _tidy(names)]


def _names(places: Iterable[Mapping[str, Any]]) -> tuple[str, ...]:
    return _tidy(name for place in places for name in (place["name"], *place.get("aliases", ())))


def _tidy(texts: Iterable[object]) -> tuple[str, ...]:
    return tuple(sorted({str(text).strip() for text in texts if text} - {""}))
