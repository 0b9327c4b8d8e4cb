"""One server in several languages."""

import httpx
import pytest
from wyoming.asr import Transcribe
from wyoming.info import Describe, Info

from benchmarks.server_process import serving
from overdin_clients.client import Client, ClientError
from tests.service.conversation import END, converse, exchange, of_type, utterance
from tests.support.requirements import require_module
from tests.support.speech import speak, wav_bytes

require_module("espeakng_loader")

GERMAN = "#JSGF V1.0 UTF-8 de; grammar a; public <a> = hallo;"


@pytest.fixture(scope="module")
def french(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grammars")
    (folder / "nl").mkdir()
    for name, text in {
        "menu.txt": "ventes",
        "nl/menu.txt": "verkoop",
        "gruss.gram": GERMAN,
    }.items():
        (folder / name).write_text(text)
    with serving("--grammars", folder, "--grammar", "menu", "--language", "fr-CA") as server:
        yield server


def replies(server, *changes, query=""):
    messages = (c if isinstance(c, bytes) else {"type": "configure", **c} for c in changes)
    received = converse(server, *messages, END, query=query)
    return [reply for reply in received if reply["type"] in ("configured", "error")]


@pytest.mark.parametrize(
    ("changes", "language", "example"),
    [
        ([{}], "fr", "ventes"),
        ([{"language": "nl-BE"}], "nl", "verkoop"),
        ([{"phrases": ["été"]}], "fr", "été"),
        ([{"phrases": ["tot"]}, {"language": "de"}], "de", "tot"),
        ([{"jsgf": GERMAN}], "de", "hallo"),
        ([{"jsgf": GERMAN, "language": "nl"}], "nl", "hallo"),
        ([{"grammar": "gruss"}, {"grammar": "yesno"}], "de", "ja"),
        ([{"language": "zh"}, {"phrases": ["开灯"]}], "zh", "开灯"),
    ],
)
def test_a_language_holds_until_another_is_given_or_declared(french, changes, language, example):
    last = replies(french, *changes)[-1]
    assert last["language"] == language and example in last["examples"]


def test_a_grammar_is_never_used_for_a_language_that_it_lacks(french):
    lacking = "in fr, nl, but not in it"
    for changes in [{"grammar": "menu", "language": "it"}], [bytes(3200), {"language": "it"}]:
        (error,) = replies(french, *changes)
        assert lacking in error["message"] and not error["fatal"]
    received = converse(french, bytes(3200), query="language=it", close_code=1008)
    assert lacking in of_type(received, "ready")[0]["warnings"][0]
    assert lacking in of_type(received, "error")[0]["message"]


def test_uploads_and_the_python_client_choose_one(french):
    def upload(**query):
        url = f"{french.url}/v1/transcribe"
        return httpx.post(url, params=query, content=wav_bytes(speak("seven")), timeout=60).json()

    assert upload(grammar="digits", language="en")["text"] == "seven"
    assert "use one of en, de" in upload(language="tlh")["message"]
    events = Client(french.url).stream([speak("seven")], grammar="digits", language="en")
    assert "seven" in [getattr(event, "text", "") for event in events]
    with pytest.raises(ClientError, match="not in en"):
        list(Client(french.url).stream([speak("seven")], language="en"))


def test_wyoming_announces_and_answers_in_the_languages_of_the_default(french):
    asked = [Describe(), Transcribe(language="nl-NL"), *utterance(bytes(3200))[1:]]
    info, transcript = exchange(french, asked, replies=2)
    models = {model.name: model.languages for model in Info.from_event(info).asr[0].models}
    assert models["overdin-en"] == models["digits"] == ["fr", "nl"]
    assert transcript.data["language"] == "nl"
