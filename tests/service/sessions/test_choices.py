import httpx
import pytest

from overdin import Final
from overdin_clients.client import Client
from tests.service.conversation import END, converse, of_type, say
from tests.support.command import overdin
from tests.support.speech import speak, wav_bytes


def test_a_folders_grammar_is_chosen_by_name_on_every_route(server, tmp_path):
    (path := tmp_path / "on.wav").write_bytes(wav_bytes(speak("lights on")))
    assert "lights" in httpx.get(f"{server.url}/v1/info").json()["grammars"]
    received = converse(server, say("lights on"), END, query="grammar=lights")
    assert received[0]["grammar"] == "lights"
    assert of_type(received, "final")[0]["text"] == "lights on"
    url = f"{server.url}/v1/transcribe?grammar=lights"
    assert httpx.post(url, content=path.read_bytes(), timeout=60).json()["text"] == "lights on"
    run = overdin("transcribe", path, "--server", server.url, "--grammar", "lights")
    assert run.out == "lights on\n"


def test_a_folders_grammar_can_be_the_default(tmp_path, served):
    for name in "menu.TXT", ".menu.txt.swp", "README.md":
        (tmp_path / name).write_text("sales\n")
    run = overdin("serve", "--grammars", tmp_path, "--grammar", "menu")
    config, recognizer, name = served
    assert (list(config.grammars), name) == (["menu"], "menu")
    assert recognizer.grammar.accepts(["sales"])
    assert "README.md" in run.err


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "holds no grammars"),
        ({"a.txt": "yes", "a.csv": "no"}, 'another grammar is called "a"'),
        ({"default.txt": "yes"}, "rename"),
        ({"a.gram": "#JSGF V1.0;\npublic <a> = (;"}, "a.gram: line 2"),
    ],
)
def test_a_bad_folder_stops_the_start(tmp_path, files, cause):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cause in overdin("serve", "--port=0", "--grammars", tmp_path).error


TEMPLATES = """
intents:
  Switch:
    data:
      - sentences: ["Lights {state}", "say {anything}"]
lists:
  state: {values: [{in: "on", out: 1}, {in: "off", out: 0}]}
  anything: {wildcard: true}
"""
FILES = {
    "home.yaml": TEMPLATES,
    "menu.abnf": "#ABNF 1.0;\nroot $a;\n"
    "$a = Lights (on {out.state=1;} | off) {out.intent='Switch';};",
    "table.csv": "Utterance;Intent\r\nLights on;Switch\r\nLights off;Other\r\n",
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_means_the_same_by_every_route(server, tmp_path, name):
    (audio := tmp_path / "on.wav").write_bytes(wav_bytes(speak("lights on")))
    (path := tmp_path / name).write_text(FILES[name], "utf-16")
    kind = "phrases" if name.endswith(".csv") else "grammar"
    local = overdin("transcribe", audio, f"--{kind}", path, "--json")
    remote = overdin("transcribe", audio, f"--{kind}", path, "--json", "--server", server.url)
    assert (remote.out, remote.err) == (local.out, local.err)
    (record,) = local.records
    assert (record["written"], record["intent"]) == ("Lights on", "Switch")
    assert record["slots"] == ({} if kind == "phrases" else {"state": 1})
    assert ("{anything}" in local.err) == (name == "home.yaml")
    for part in (name, path.read_bytes()), (None, FILES[name]):
        files = {"file": audio.read_bytes(), kind: part}
        reply = httpx.post(f"{server.url}/v1/transcribe", files=files, timeout=60).json()
        assert reply["utterances"] == record["utterances"]
        assert all(warning in local.err for warning in reply["grammar_warnings"])


def test_an_intent_is_shown_beside_its_words(tmp_path):
    (audio := tmp_path / "on.wav").write_bytes(wav_bytes(speak("lights on")))
    (path := tmp_path / "home.yaml").write_text(TEMPLATES)
    assert overdin("transcribe", audio, "--grammar", path).out == "lights on\tSwitch state=1\n"


def test_the_client_takes_loaded_templates_and_a_table(server):
    templates = {"intents": {"Switch": {"data": [{"sentences": ["lights (on|off)"]}]}}}
    for choice in {"templates": templates}, {"phrases": {"lights on": "Switch", "stop": None}}:
        events = Client(server.url).stream([say("lights on")], **choice)
        assert [event.intent for event in events if isinstance(event, Final)] == ["Switch"]


def test_clients_are_told_examples_and_warnings(server):
    change = {"type": "configure", "templates": TEMPLATES}
    ready, configured, *_ = converse(server, change, END, query="grammar=lights")
    assert (sorted(ready["examples"]), ready["warnings"]) == (["Lights off", "Lights on"], [])
    assert configured["grammar"] == "templates" and "{anything}" in configured["warnings"][0]
    assert httpx.get(f"{server.url}/v1/info").json()["examples"]


def test_a_template_in_a_phrase_list_is_refused_not_misread(server):
    phrases = ["turn (on|off) [the] lights"]
    assert of_type(converse(server, {"type": "configure", "phrases": phrases}, END), "error")
    for request in {"params": {"phrases": phrases}}, {"data": {"phrases": phrases}}:
        url, files = f"{server.url}/v1/transcribe", {"file": wav_bytes(speak("lights on"))}
        assert "template" in httpx.post(url, files=files, timeout=60, **request).json()["message"]
