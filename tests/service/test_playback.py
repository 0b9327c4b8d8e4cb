"""Playback, through each way in to a server."""

import httpx
import numpy as np
import pytest

from overdin import AudioError, SpeechStart
from overdin_clients.client import Client
from tests.service.conversation import END, converse, events_in, of_type, pieces, say
from tests.support.engine import heard, only, run
from tests.support.speech import pcm16, wav_bytes
from tests.test_playback import prompt_and_microphone

ANSWER = "seven three"


@pytest.fixture(scope="module")
def call():
    """(samples, 2): the prompt, then the microphone."""
    return np.column_stack(prompt_and_microphone(ANSWER))


def test_a_websocket_gives_the_librarys_events(server, recognizer, call):
    audio = pcm16(call)
    received = converse(server, *pieces(audio, 3001), END, query="channels=2&playback_channel=0")
    assert events_in(received) == run(recognizer, audio, channels=2, playback_channel=0)
    assert [final["text"] for final in of_type(received, "final")] == [ANSWER]
    assert [start.keys() for start in of_type(received, "speech_start")] == [
        {"type", "time", "start"}
    ]


def test_speech_start_can_be_asked_for(server):
    assert not only(SpeechStart, Client(server.url).stream([say("seven")]))
    assert len(only(SpeechStart, Client(server.url).stream([say("seven")], speech_start=True))) == 1


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("playback_channel=0", "two channels"),
        ("channels=2&playback_channel=2", "from 0 to 1"),
        ("channels=2&channel=1&playback_channel=1", "cannot be both"),
    ],
)
def test_a_wrong_playback_channel_is_refused(server, query, cause):
    (error,) = converse(server, query=query, close_code=1008)
    assert error["code"] == "bad_audio"
    assert cause in error["message"]


def test_an_upload_takes_a_playback_channel(server, call):
    def post(samples, **query):
        url = f"{server.url}/v1/transcribe"
        return httpx.post(url, content=wav_bytes(samples), params=query, timeout=60).json()

    reply = post(call[:, [0, 0, 1]], playback_channel=0, channel=2)
    assert (reply["text"], len(reply["speech_starts"])) == (ANSWER, 1)
    assert "two channels" in post(call[:, 0], playback_channel=0)["message"]
    assert post(call[:, 0], speech_start=True)["speech_starts"]


@pytest.mark.parametrize("convert", [pcm16, np.asarray])
def test_the_client_takes_pairs(server, recognizer, call, convert):
    pairs = [
        (convert(part[:, 1]), convert(part[:, 0]) if part[:, 0].any() else None)
        for part in pieces(call, 1000)
    ]
    events = list(Client(server.url).stream(pairs))
    assert events == run(recognizer, convert(call), channels=2, playback_channel=0)
    assert heard(events) == ANSWER


@pytest.mark.parametrize(
    ("playback", "cause"),
    [
        (bytes(100), "has 50 samples and its chunk has 160"),
        ("music", "playback must be bytes"),
        (np.zeros((160, 2), np.int16), "playback of shape"),
    ],
)
def test_bad_playback_is_named_and_no_word_is_lost(server, playback, cause):
    events = []
    with pytest.raises(AudioError, match=cause):
        events.extend(Client(server.url).stream([(say("seven"), None), (bytes(320), playback)]))
    assert heard(events) == "seven"
