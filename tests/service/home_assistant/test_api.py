import asyncio
import socket

import pytest

from overdin_service.config import HomeAssistantConfig
from overdin_service.home_assistant.api import Entity, Home, Unreachable, open_api
from tests.service.home_assistant.replay import TOKEN, replaying


def read(url, token=TOKEN):
    async def main():
        async with open_api(HomeAssistantConfig(url, token)) as api:
            return await api.read_home()

    return asyncio.run(main())


def test_only_exposed_entities_are_read_with_their_aliases():
    with replaying() as home:
        home.entries["light.bed_light"]["aliases"] = [" Lamp 2 ", "", None]
        assert read(home.url) == Home(
            (
                Entity("Bed Light", "light"),
                Entity("Garage Door", "cover", "garage"),
                Entity("Lamp 2", "light"),
            ),
            ("Galley", "Kitchen"),
            ("Upstairs",),
            ("[it's] party time",),
        )


def test_a_version_without_floors_or_a_list_of_triggers():
    with replaying() as home:
        del home.results["config/floor_registry/list"], home.results["conversation/sentences/list"]
        assert read(home.url)[1:4] == (("Galley", "Kitchen"), (), ())


def test_the_assistants_are_those_that_use_overdin_with_the_preferred_one_first():
    rows = [
        ("a", "stt.overdin", "zh-CN"),
        ("b", "stt.other", "zh-HK"),
        ("c", "stt.overdin", "zh-TW"),
    ]
    pipelines = [
        {"id": name, "stt_engine": engine, "stt_language": "zh", "conversation_language": locale}
        for name, engine, locale in rows
    ]
    with replaying() as home:
        listing = {"pipelines": pipelines, "preferred_pipeline": "c"}
        home.results["assist_pipeline/pipeline/list"] = listing
        assert read(home.url).assistants == (("zh", "zh-TW"), ("zh", "zh-CN"))


DEVICES = [
    {"id": "strip", "name": "Ceiling Lights", "name_by_user": None, "area_id": "k"},
    {"id": "plug", "name": "Outlet", "name_by_user": "Left", "parent_device_id": "strip"},
]
RENAMED = {"name": "Reading Lamp", "original_name": "Bulb", "device_id": "strip"}


@pytest.mark.parametrize(
    ("version", "entry", "names"),
    [
        ("2026.3.4", {"aliases": ["Spot"]}, ["Bed Light", "Spot"]),
        ("2026.4.0b1", {"aliases": ["Spot"]}, ["Spot"]),
        ("2026.8.0", RENAMED | {"aliases": [None]}, ["Bed Light"]),
        ("2026.12.2", RENAMED | {"aliases": []}, []),
        ("2026.12.2", RENAMED | {"aliases": [None]}, ["Ceiling Lights Reading Lamp"]),
        ("2026.12.2", RENAMED | {"aliases": [None], "next_name_part": "area"}, ["Reading Lamp"]),
        ("2027.1.0", {"aliases": [None], "device_id": "plug"}, ["Ceiling Lights Left"]),
    ],
)
def test_names_are_those_that_assist_computes(version, entry, names):
    with replaying() as home:
        home.version, home.entries["light.bed_light"] = version, entry
        home.results["config/device_registry/list"] = DEVICES
        assert [
            entity.name for entity in read(home.url).entities if entity.domain == "light"
        ] == names


def test_each_failure_is_named():
    with replaying() as home:
        with pytest.raises(Unreachable, match="refused the token"):
            read(home.url, "stale")
        home.results["get_states"] = "nonsense"
        with pytest.raises(Unreachable, match="not answer as Home Assistant"):
            read(home.url)
    with socket.socket() as unused, pytest.raises(Unreachable, match=r"(?i)connect"):
        unused.bind(("127.0.0.1", 0))
        read(f"http://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize(
    ("url", "websocket"),
    [
        ("https://home.example/", "wss://home.example/api/websocket"),
        ("ws://supervisor/core/websocket", "ws://supervisor/core/websocket"),
    ],
)
def test_addresses(url, websocket):
    assert HomeAssistantConfig(url, TOKEN).websocket_url == websocket
