"""Wherever finals are joined, a correction replaces what it corrects."""

import json

import httpx
import pytest

from overdin import Final, Grammar
from overdin.events import Word
from overdin_clients.client import Client
from overdin_service.protocols.transcript import Transcript
from overdin_service.protocols.vosk import final_reply
from overdin_service.protocols.wyoming_tasks import Turn
from tests.support.command import overdin
from tests.support.engine import only, said, scene
from tests.support.speech import wav_bytes


@pytest.fixture(scope="module")
def audio():
    return scene(0.5, said("seven two"), 1.5, said("no"), 0.15, said("three"), 2)


def final(text, corrects=False):
    words = tuple(Word(word, 0, 1, 1) for word in text.split())
    meaning = {"written": text, "intent": text or None, "corrects": corrects}
    return Final(1, text, bool(text), 1, words, **meaning)


@pytest.mark.parametrize(
    ("finals", "stands"),
    [
        ([final("on"), final("off", True)], "off"),
        ([final("on"), final("", True)], ""),
        ([final("on"), final(""), final("off", True)], "off"),
        ([final("up"), final("on"), final("", True), final("off", True)], "up off"),
        ([final("off", True)], "off"),
    ],
)
def test_only_what_stands_is_joined(finals, stands):
    (transcript := Transcript()).add(*finals)
    assert transcript.text == transcript.written == stands
    assert [word.word for word in transcript.words] == stands.split()
    assert (transcript.matched, transcript.intent or "") == (bool(stands), stands.split(" ")[0])
    assert json.loads(final_reply(finals, words=False, alternatives=False))["text"] == stands
    (turn := Turn()).add(finals)
    assert turn.transcript(Grammar.from_phrases(["up off"])) == stands


def test_an_upload_gives_the_corrected_value(server, audio):
    reply = httpx.post(f"{server.url}/v1/transcribe", content=wav_bytes(audio), timeout=60).json()
    assert (reply["written"], reply["text"]) == ("73", reply["utterances"][1]["text"])
    assert [item["corrects"] for item in reply["utterances"]] == [False, True]


def test_the_client_gives_the_correction_and_transcribe_only_that(server, audio, tmp_path):
    finals = only(Final, Client(server.url).stream([audio]))
    assert [(item.written, item.corrects) for item in finals] == [("72", False), ("73", True)]
    (path := tmp_path / "a.wav").write_bytes(wav_bytes(audio))
    run = overdin("transcribe", path, "--server", server.url)
    assert run.out == f"{finals[1].text}\n"
    assert "correction at" in run.err
