"""Against Home Assistant itself, on demand: HASS_PYTHON names a Python that has it installed."""

import io
import itertools
import json
import os
import socket
import subprocess
import time
from pathlib import Path

import httpx
import pytest
from websockets.sync.client import connect

from benchmarks.server_process import serving, wait_for
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from tests.service.conversation import pieces, say, unfinished
from tests.service.home_assistant.test_api import read
from tests.support.requirements import require_program, require_shared
from tests.support.speech import pcm16

pytestmark = pytest.mark.skipif(
    "HASS_PYTHON" not in os.environ, reason="on demand: see CONTRIBUTING.md"
)

CUSTOM_SENTENCES = """
intents:
  HassTurnOn:
    data:
      - sentences: [forget this one]
        sentences:
          - brighten the {zone} #weekly
        slots: {name: Bed Light}
lists:
  zone: {values: [garden]}
"""


@pytest.fixture
def home(tmp_path):
    (folder := tmp_path / "custom_sentences/en").mkdir(parents=True)
    (folder / "garden.yaml").write_text(CUSTOM_SENTENCES)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [os.environ["HASS_PYTHON"], "-I", Path(__file__).with_name("demo_home.py")]
    with subprocess.Popen([*command, tmp_path, str(port)], stdout=subprocess.PIPE) as process:
        try:
            token = process.stdout.readline().decode().strip()
            assert token, "Home Assistant did not start"
            with connect(f"ws://127.0.0.1:{port}/api/websocket", max_size=None) as websocket:
                yield Home(f"http://127.0.0.1:{port}", token, websocket)
        finally:
            process.kill()


class Home:
    def __init__(self, url, token, websocket):
        self.url, self.token, self.websocket = url, token, websocket
        self.ids = itertools.count(1)
        self.receive("auth_required")
        websocket.send(json.dumps({"type": "auth", "access_token": token}))
        self.version = tuple(map(int, self.receive("auth_ok")["ha_version"].split(".")[:2]))

    def receive(self, kind):
        while (message := json.loads(self.websocket.recv(120)))["type"] != kind:
            pass
        return message

    def call(self, command, **fields):
        self.websocket.send(json.dumps({"id": next(self.ids), "type": command, **fields}))
        reply = self.receive("result")
        assert reply["success"], reply
        return reply["result"]

    def rest(self, method, path, **fields):
        headers = {"Authorization": f"Bearer {self.token}"}
        url = f"{self.url}/api/{path}"
        reply = httpx.request(method, url, json=fields or None, headers=headers, timeout=60)
        return reply.raise_for_status().json()

    def state(self, entity):
        return self.rest("GET", f"states/{entity}")["state"]

    def add_overdin(self, port, language="en", wake_word=None, locale=None):
        flow = self.rest("POST", "config/config_entries/flow", handler="wyoming")["flow_id"]
        self.rest("POST", f"config/config_entries/flow/{flow}", host="127.0.0.1", port=port)
        self.pipeline = self.call(
            "assist_pipeline/pipeline/create",
            stt_language=language,
            **dict.fromkeys(["language", "conversation_language"], locale or language),
            **dict.fromkeys(["tts_engine", "tts_language", "tts_voice"]),
            wake_word_entity=wake_word and "wake_word.overdin",
            wake_word_id=wake_word,
            name="Overdin",
            conversation_engine="conversation.home_assistant",
            stt_engine="stt.overdin",
        )["id"]

    def hear(self, audio, start_stage="stt"):
        """Speak into the Assist pipeline. The data of its events, by type."""
        stages = {"start_stage": start_stage, "end_stage": "intent"}
        self.call(
            "assist_pipeline/run", pipeline=self.pipeline, input={"sample_rate": 16000}, **stages
        )
        start = self.receive("event")["event"]["data"]
        handler = bytes([start["runner_data"]["stt_binary_handler_id"]])
        for piece in [*pieces(audio, 3200), b""]:
            self.websocket.send(handler + piece)
            time.sleep(0.1)  # as a microphone would, or the command would go to the wake service
        events = {}
        while (event := self.receive("event")["event"])["type"] != "run-end":
            events[event["type"]] = event["data"]
        return events


def test_spoken_commands_switch_lights(home):
    token = {"OVERDIN_HOME_ASSISTANT_TOKEN": home.token}
    with serving("--home-assistant", home.url, "--wake", "hey jarvis", env=token) as server:
        home.add_overdin(server.wyoming_port, wake_word="hey_jarvis")
        assert home.state("light.bed_light") == "off"
        events = home.hear(say("turn on the bed light"))
        assert events["stt-end"]["stt_output"]["text"] == "turn on the Bed Light"
        assert home.state("light.bed_light") == "on"

        home.call("config/entity_registry/update", entity_id="light.bed_light", aliases=["Lamp 2"])
        wait_for(lambda: len(server.log("grammar follows Home Assistant")) > 1)
        home.hear(say("turn off lamp two"))
        assert home.state("light.bed_light") == "off"

        assert home.state("light.kitchen_lights") == "on"
        # In older versions, Home Assistant's own voice detector ends the command at a pause.
        wake = (say if home.version >= (2026, 12) else unfinished)("hey jarvis")
        events = home.hear(wake + say("party time"), start_stage="wake_word")
        assert events["wake_word-end"]["wake_word_output"]["wake_word_phrase"] == "hey jarvis"
        assert home.state("light.kitchen_lights") == "off"
        assert home.token not in server.log_path.read_text()


def test_joined_commands_custom_sentences_and_a_sensor(home, tmp_path):
    sensor = "sensor.outside_temperature"
    area = home.call("config/area_registry/create", name="Kitchen", temperature_entity_id=sensor)
    device = home.call("config/entity_registry/get", entity_id=sensor)["device_id"]
    home.call("config/device_registry/update", device_id=device, area_id=area["area_id"])
    entities = [state["entity_id"] for state in home.call("get_states")]
    thermostats = [entity for entity in entities if entity.startswith("climate.")]
    exposure = {"assistants": ["conversation"], "entity_ids": thermostats, "should_expose": False}
    home.call("homeassistant/expose_entity", **exposure)
    flags = "--home-assistant", home.url, "--sentences", str(tmp_path / "custom_sentences")
    with serving(*flags, env={"OVERDIN_HOME_ASSISTANT_TOKEN": home.token}) as server:
        home.add_overdin(server.wyoming_port)
        lights = "light.bed_light", "light.ceiling_lights"
        assert list(map(home.state, lights)) == ["off", "on"]
        home.hear(say("turn on the bed light and turn off the ceiling lights"))
        assert list(map(home.state, lights)) == ["on", "off"]
        home.hear(say("turn off the bed light then turn on the ceiling lights"))
        assert list(map(home.state, lights)) == ["off", "on"]

        home.hear(say("brighten the garden"))
        assert home.state("light.bed_light") == "on"

        events = home.hear(say("what's the temperature in the kitchen"))
        answer = events["intent-end"]["intent_output"]["response"]["speech"]["plain"]["speech"]
        assert home.state(sensor) in answer


@pytest.mark.parametrize(
    ("locale", "voice", "name", "command"),
    [
        ("zh-TW", "cmn-latn-pinyin", "臥室檯燈", "kai1 qi3 wo4 shi4 tai2 deng1"),
        ("zh-HK", "cmn-latn-pinyin", "臥室檯燈", "da3 kai1 wo4 shi4 tai2 deng1"),
        ("de-CH", "de", "Nachttischlampe", "Mach Nachttischlampe aa"),
    ],
)
def test_an_assistant_in_another_locale(home, locale, voice, name, command):
    synthesizer = [require_program("espeak-ng"), "-v", voice, "-s", "150", "--stdout", command]
    speech = resample(*read_audio(io.BytesIO(subprocess.check_output(synthesizer))), 16_000)
    token = {"OVERDIN_HOME_ASSISTANT_TOKEN": home.token}
    with serving("--home-assistant", home.url, env=token) as server:
        home.add_overdin(server.wyoming_port, locale[:2], locale=locale)
        home.call("config/entity_registry/update", entity_id="light.bed_light", aliases=[name])
        wait_for(lambda: len(server.log("grammar follows Home Assistant")) > 1, 300)
        events = home.hear(bytes(16_000) + pcm16(speech) + bytes(48_000))
        assert home.state("light.bed_light") == "on", events
        assert (f"sentences of {locale}" in server.log_path.read_text()) == (locale != "zh-TW")


def test_a_french_speaker_switches_an_area_off(home):
    area = home.call("config/area_registry/create", name="Salon")["area_id"]
    change = {"name": "Plafonnier", "area_id": area}
    home.call("config/entity_registry/update", entity_id="light.ceiling_lights", **change)
    folder = require_shared() / "data/languages"
    rows = map(json.loads, (folder / "fr-home.jsonl").read_text("utf-8").splitlines())
    row = next(row for row in rows if row["text"] == "éteins les lumières dans le Salon")
    speech = resample(*read_audio(folder / row["audio_filepath"]), 16_000)
    token = {"OVERDIN_HOME_ASSISTANT_TOKEN": home.token}
    with serving("--home-assistant", home.url, env=token) as server:
        home.add_overdin(server.wyoming_port, "fr")
        assert home.state("light.ceiling_lights") == "on"
        events = home.hear(pcm16(speech) + bytes(48_000))
        assert events["stt-end"]["stt_output"]["text"].endswith("Salon")
        assert home.state("light.ceiling_lights") == "off"


def test_the_names_are_those_that_assist_accepts(home):
    area = home.call("config/area_registry/create", name="Scullery")["area_id"]
    changes = {
        "light.ceiling_lights": {"name": "Reading Lamp", "area_id": area},
        "light.kitchen_lights": {"name": "Spot"},
        "light.bed_light": {"aliases": ["Night Lamp"]},
    }
    for entity, change in changes.items():
        home.call("config/entity_registry/update", entity_id=entity, **change)
    names = [name for name, domain, _ in read(home.url, home.token).entities if domain == "light"]
    assert {"Reading Lamp", "Night Lamp"} <= set(names)
    for name in {*names, "Bed Light"}:
        reply = home.call("conversation/process", text=f"turn on {name}")["response"]
        is_one_entity = [done["type"] for done in reply["data"].get("success", ())] == ["entity"]
        assert is_one_entity == (name in names), (name, reply)
