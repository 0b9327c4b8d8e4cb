import io
import json
from dataclasses import asdict

import httpx
import numpy as np
import pytest
import soundfile

from overdin import Final
from tests.service.conversation import say
from tests.support.engine import run
from tests.support.speech import speak, wav_bytes


def post(server, **request):
    return httpx.post(f"{server.url}/v1/transcribe", timeout=60, **request)


def test_a_bare_file_gives_the_librarys_words(server, recognizer):
    audio = say("four one five", "nine two")
    reply = post(server, content=wav_bytes(np.frombuffer(audio, "<i2"))).json()
    finals = [event for event in run(recognizer, audio) if isinstance(event, Final)]
    assert reply["text"] == "four one five nine two"
    assert reply["words"] == [asdict(word) for final in finals for word in final.words]
    assert (len(reply["utterances"]), reply["duration"]) == (2, len(audio) / 32000)


def test_a_form_takes_any_format_and_a_phrase_file_as_windows_saves_it(server):
    soundfile.write(flac := io.BytesIO(), speak("lights on", 44100), 44100, format="FLAC")
    phrases = "Lights on\r\n\r\nLights off\r\nzorblat\r\nfrobnix\r\n".encode("utf-16")
    reply = post(
        server,
        files={"file": ("a.wav", flac.getvalue()), "phrases": ("list.txt", phrases)},
        data={"pronunciations": json.dumps({"frobnix": "F R AA B"}), "alternatives": "2"},
    ).json()
    assert reply["text"] == reply["utterances"][0]["alternatives"][0]["text"] == "lights on"
    assert list(reply["guessed"]) == ["zorblat"]


@pytest.mark.parametrize("query", [{"grammar": "yesno"}, {"phrases": ["yes", "never"]}])
def test_the_query_chooses_the_grammar(server, query):
    assert post(server, content=wav_bytes(speak("yes")), params=query).json()["text"] == "yes"


@pytest.mark.parametrize(
    ("request_", "code", "cause"),
    [
        ({"content": b""}, "bad_audio", "empty"),
        ({"content": b"not audio at all"}, "bad_audio", "audio"),
        ({"files": {"audio": ("a.wav", b"")}}, "bad_request", "'file'"),
        ({"headers": {"content-type": "multipart/form-data"}}, "bad_request", "boundary"),
        ({"params": {"grammar": "my.gram"}}, "bad_grammar", "not a built-in"),
        ({"params": {"model": "other.npz"}}, "bad_request", "model: no such option"),
        ({"params": {"sensitivity": "high"}}, "bad_request", "sensitivity"),
    ],
)
def test_a_bad_request_is_named(server, request_, code, cause):
    response = post(server, **request_)
    assert (response.status_code, response.json()["code"]) == (400, code)
    assert cause in response.json()["message"]


def test_raw_audio_is_known_by_its_name_or_its_stated_format(server):
    audio = say("seven", rate=8000)
    assert post(server, files={"file": ("call.SLN", audio)}).json()["text"] == "seven"
    stated = {"encoding": "s16le", "sample_rate": 8000}
    assert post(server, content=audio, params=stated).json()["text"] == "seven"
    assert post(server, files={"file": audio}, data=stated).json()["text"] == "seven"


@pytest.mark.parametrize(("method", "calibrated"), [("full", True), ("pmc", False)])
def test_the_reply_says_whether_its_confidences_are_calibrated(server, method, calibrated):
    reply = post(server, content=wav_bytes(speak("seven")), params={"method": method}).json()
    assert reply["calibrated"] is reply["utterances"][0]["calibrated"] is calibrated


def cut_short(kind):
    soundfile.write(file := io.BytesIO(), np.tile(speak("seven"), 4), 16000, format=kind)
    return file.getvalue()[: len(file.getvalue()) * 3 // 4]


def test_a_wav_file_that_is_cut_short_gets_a_warning(server):
    reply = post(server, content=cut_short("WAV")).json()
    assert reply["text"].startswith("seven")
    assert [warning["code"] for warning in reply["warnings"]] == ["cut_short"]


@pytest.mark.parametrize("kind", ["FLAC", "OGG"])
def test_a_compressed_file_that_is_cut_short_is_refused(server, kind):
    reply = post(server, content=cut_short(kind)).json()
    assert reply["code"] == "bad_audio" and "cut short" in reply["message"]
