"""Wake phrases by every route. What the engine makes of them is tested with the engine."""

import httpx
import numpy as np
import pytest
from wyoming.audio import AudioChunk
from wyoming.info import Describe, Info
from wyoming.wake import Detect

from overdin import Final, Wake
from overdin_clients.client import Client
from tests.service.conversation import END, converse, exchange, of_type, say, utterance
from tests.support.command import overdin
from tests.support.engine import run
from tests.support.speech import wav_bytes

PHRASE = "Hey Jarvis"


@pytest.fixture(scope="module")
def audio():
    return say("four", "hey jarvis", "seven")


def test_the_client_gets_the_librarys_events(server, recognizer, audio):
    events = list(Client(server.url).stream([audio], wake=[PHRASE]))
    assert events == run(recognizer, audio, wake=[PHRASE])
    assert [event.phrase for event in events if isinstance(event, Wake)] == [PHRASE]
    assert [event.text for event in events if isinstance(event, Final)] == ["seven"]


def test_a_query_sets_them_and_configure_lifts_them(server):
    lift = {"type": "configure", "wake": []}
    received = converse(server, say("four"), lift, say("seven"), END, query="wake=go&wake=alexa")
    assert received[0]["wake"] == ["go", "alexa"]
    assert "too short" in received[0]["warnings"][0]
    assert of_type(received, "configured")[0]["warnings"] == []
    assert [final["text"] for final in of_type(received, "final")] == ["seven"]


def test_the_command_line_and_an_upload(server, audio, tmp_path):
    (path := tmp_path / "a.wav").write_bytes(wav_bytes(np.frombuffer(audio, "<i2")))
    for where in [], ["--server", server.url]:
        result = overdin("transcribe", path, "--wake", PHRASE, "--wake", "go", *where)
        assert result.out == "seven\n"
        assert PHRASE in result.err and result.err.count("too short") == 1
    url, files = f"{server.url}/v1/transcribe", {"file": path.read_bytes()}
    reply = httpx.post(url, files=files, data={"wake": PHRASE}, timeout=60).json()
    assert (reply["text"], [wake["phrase"] for wake in reply["wakes"]]) == ("seven", [PHRASE])


def test_the_variable_is_split_at_commas(monkeypatch, served):
    monkeypatch.setenv("OVERDIN_WAKE", "hey jarvis, ok computer")
    assert overdin("serve").status == 0
    assert served[1].wake == ("hey jarvis", "ok computer")


def test_wyoming_detects_any_phrase_and_then_transcribes(server, audio):
    detect = Detect(["hey_jarvis"])
    messages = [
        detect,
        *utterance(audio)[1:],
        *utterance(say("four"))[1:],
        *utterance(say("seven")),
    ]
    detection, nothing, transcript = exchange(server, messages, replies=3)
    assert (detection.type, detection.data["name"]) == ("detection", "hey_jarvis")
    assert (nothing.type, transcript.data["text"]) == ("not-detected", "7")


def test_wyoming_has_no_wake_service_unless_the_server_has_wake_phrases(server):
    assert Info.from_event(*exchange(server, [Describe()])).wake == []
    (error,) = exchange(server, [Detect(), AudioChunk(16000, 2, 1, bytes(320))])
    assert "--wake" in error.data["text"]
