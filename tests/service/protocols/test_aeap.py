"""Asterisk's side is replayed from calls of Asterisk 22.10."""

import io
import json
import uuid
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile

from tests.service.conversation import open_socket, pieces, read_all, say, send, unfinished
from tests.support.requirements import require_module
from tests.support.speech import speak


def companded(text, subtype="ULAW"):
    soundfile.write(file := io.BytesIO(), speak(text, 8000), 8000, subtype, format="RAW")
    return file.getvalue()


class Asterisk:
    def __init__(self, socket):
        self.socket = socket

    def ask(self, request, **fields):
        message = {"request": request, **fields, "id": str(uuid.uuid4())}
        send(self.socket, message)
        response = json.loads(self.socket.recv(60))
        assert (response.pop("response"), response.pop("id")) == (request, message["id"])
        return response

    def set_up(self, codec, **params):
        return self.ask("setup", version="0.1.0", codecs=[{"name": codec}], params=params)

    def set(self, **params):
        return self.ask("set", params=params)

    def get(self, name):
        return self.ask("get", params=[name])["params"][name]

    def prompt(self, audio, frame=160):
        send(self.socket, *pieces(audio, frame))
        request = json.loads(self.socket.recv(60))
        assert (request["request"], list(request["params"])) == ("set", ["results"])
        send(self.socket, {"response": "set", "id": request["id"]})
        return request["params"]["results"]


@contextmanager
def call(server, codec="ulaw", query="", **params):
    with open_socket(server, f"/aeap?{query}", subprotocols=["speech_to_text"]) as socket:
        assert socket.subprotocol == "speech_to_text"
        asterisk = Asterisk(socket)
        if codec:
            assert asterisk.set_up(codec, **params) == {"codecs": [{"name": codec}]}
        yield asterisk


def test_a_call_with_a_grammar_for_each_prompt(server):
    with call(server) as asterisk:
        assert asterisk.set(grammar="lights") == {}
        (result,) = asterisk.prompt(companded("lights on"))
        assert (result["text"], result["grammar"], result["best"]) == ("lights on", "lights", 0)
        assert isinstance(result["score"], int) and 25 <= result["score"] <= 100
        assert [asterisk.get(name) for name in ("status", "slot.none")] == ["match", ""]
        assert asterisk.get("results") == [result]

        assert asterisk.set(results_type="nbest") == asterisk.set(grammar="digits") == {}
        results = asterisk.prompt(companded("four one five"))
        assert results[0]["text"] == "four one five"
        assert [result["best"] for result in results] == list(range(len(results)))

        asterisk.set(grammar="yesno")
        (result,) = asterisk.prompt(companded("what a pleasant evening it is") + b"\xff" * 8000)
        assert (result["text"], result["score"], asterisk.get("status")) == ("", 0, "no_match")

        assert "lights, numbers" in asterisk.set(grammar="typo")["error_msg"]
        (result,) = asterisk.prompt(b"\xff" * 12 * 8000)
        assert (result["text"], result["grammar"]) == ("", "yesno")
        assert asterisk.get("status") == "no_input"

        assert asterisk.set(dtmf="42") == {}
        assert asterisk.get("status") == "dtmf"


def g722(text):
    samples = np.frombuffer(say(text), "<i2")
    encoder = require_module("G722").G722(16000, 64000)
    return encoder.encode(samples[: len(samples) // 2 * 2])


@pytest.mark.parametrize(
    ("codec", "params", "encode", "frame"),
    [
        ("alaw", {}, lambda text: companded(text, "ALAW"), 160),
        ("g722", {"language": "en-US"}, g722, 160),
        ("slin", {}, lambda text: say(text, rate=8000), 320),
        ("slin", {}, say, 640),
        ("slin", {"sample_rate": "8000"}, lambda text: say(text, rate=8000), 640),
    ],
)
def test_codecs(server, codec, params, encode, frame):
    with call(server, codec, **params) as asterisk:
        assert asterisk.prompt(encode("four one five"), frame)[0]["text"] == "four one five"


def test_the_dialplan_reads_the_intent_and_slots(server):
    block = {"sentences": ["Room {0..9:room}"], "slots": {"wing": "east"}}
    with call(server, "slin16") as asterisk:
        asterisk.set(templates=json.dumps({"intents": {"Call": {"data": [block]}}}))
        assert asterisk.prompt(say("room four"), 6400)[0]["slots"] == {"room": 4, "wing": "east"}
        names = "written", "intent", "slot.room", "slot.wing"
        assert [asterisk.get(name) for name in names] == ["Room 4", "Call", "4", "east"]


def test_a_prompt_gets_one_result_and_its_rest_does_not_answer_the_next(server):
    with call(server, "slin16") as asterisk:
        assert asterisk.prompt(say("seven", "four") + unfinished("two"), 6400)[0]["text"] == "seven"
        assert asterisk.prompt(say("six"), 6400)[0]["text"] == "six"


def test_speech_that_begins_before_the_timeout_is_heard_out(server):
    with call(server, "slin16", query="no_input_timeout=1.5") as asterisk:
        text = "four one nine two six"
        assert asterisk.prompt(say(text), 6400)[0]["text"] == text


def test_a_phone_that_sends_no_silence_still_gets_its_result(server):
    with call(server, "slin16") as asterisk:
        asterisk.set(phrases="lights on, lights on in the hall", pause="5")
        assert asterisk.prompt(unfinished("lights on"), 6400)[0]["text"] == "lights on"


@pytest.mark.parametrize(
    ("codec", "params", "cause"),
    [
        ("gsm", {}, "ulaw, alaw"),
        ("ulaw", {"language": "xx"}, "language"),
        ("ulaw", {"x": ""}, "x"),
    ],
)
def test_a_bad_setup_is_named_and_ends_the_connection(server, codec, params, cause):
    with call(server, None) as asterisk:
        assert cause in asterisk.set_up(codec, **params)["error_msg"]
        assert (read_all(asterisk.socket), asterisk.socket.close_code) == ([], 1008)


def test_a_bad_request_leaves_the_call_alone(server):
    with call(server) as asterisk:
        assert "from 0.1" in asterisk.set(pause="0")["error_msg"]
        assert "intent" in asterisk.ask("get", params=["colour"])["error_msg"]
        assert "one setup" in asterisk.set_up("alaw")["error_msg"]
        assert asterisk.get("grammar") == "digits"


def test_a_refused_set_changes_none_of_its_values(server):
    with call(server) as asterisk:
        assert "error_msg" in asterisk.set(grammar="yesno", no_input_timeout="3", courtesies="请")
        assert [asterisk.get(name) for name in ("grammar", "no_input_timeout")] == [
            "digits",
            "10.0",
        ]
        assert asterisk.prompt(companded("four one five"))[0]["text"] == "four one five"


@pytest.mark.parametrize(("method", "calibrated"), [("full", True), ("pmc", False)])
def test_the_dialplan_is_told_whether_a_score_is_calibrated(server, method, calibrated):
    with call(server, method=method) as asterisk:
        assert asterisk.prompt(companded("four one five"))[0]["calibrated"] is calibrated
        assert asterisk.get("calibrated") == json.dumps(calibrated)
