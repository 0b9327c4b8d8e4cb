"""A server whose dictation engine is a stand-in on loopback."""

from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import pytest

from benchmarks.server_process import serving, wait_for
from tests.service.conversation import END, converse, exchange, metric, of_type, say, utterance
from tests.support.command import overdin
from tests.support.dictation import transcript, wyoming_server
from tests.support.speech import speak, wav_bytes

TALK = "did you remember to feed the cat"
TEMPLATES = """
intents:
  Light: {data: [{sentences: [lights on]}]}
  Remind: {data: [{sentences: ["did you remember to {chore}"]}]}
lists: {chore: {wildcard: true}}
"""


@pytest.fixture(scope="module")
def engine():
    """It gives the `answers` that a test puts, and waits for each."""
    answers = SimpleQueue()
    with wyoming_server(lambda peer: peer.sendall(answers.get(timeout=60))) as engine:
        engine.answers = answers
        yield engine


@pytest.fixture(scope="module")
def server(engine):
    with serving(env={"OVERDIN_DICTATION": engine.spec}) as server:
        yield server


def test_wyoming_gets_the_free_text_while_other_streams_go_on(server, engine):
    sent = len(engine.requests)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(exchange, server, utterance(say(TALK)))
        wait_for(lambda: len(engine.requests) > sent)
        assert of_type(converse(server, say("seven"), END), "final")[0]["text"] == "seven"
        assert not waiting.done()
        engine.answers.put(transcript("Did you feed the cat?"))
        assert waiting.result()[0].data["text"] == "Did you feed the cat?"
    assert len(engine.requests) == sent + 1
    assert metric(server, "overdin_dictations_total", outcome="done") >= 1
    assert "feed the cat" not in server.log_path.read_text()


def test_each_failure_is_a_warning_and_a_no_match(server, engine):
    for _ in range(2):
        engine.answers.put(b"nonsense\n")
    received = converse(server, say(TALK, TALK), END)
    assert [warning["code"] for warning in of_type(received, "warning")] == ["dictation"] * 2
    assert [final["matched"] for final in of_type(received, "final")] == [False] * 2
    assert metric(server, "overdin_dictations_total", outcome="wrong") == 2


def test_a_clients_wildcard_is_filled_and_not_warned_of(server, engine):
    engine.answers.put(transcript("Did you remember to feed the cat?"))
    received = converse(server, {"type": "configure", "templates": TEMPLATES}, say(TALK), END)
    assert of_type(received, "configured")[0]["warnings"] == []
    assert of_type(received, "final")[0]["slots"] == {"chore": "feed the cat"}


def test_only_the_operator_names_an_engine(server, engine):
    (error,) = converse(server, query=f"dictation={engine.spec}", close_code=1008)
    assert error["message"] == "dictation: no such option"
    run = overdin("transcribe", "a.wav", "--server", server.url, "--dictation", engine.spec)
    assert "operator" in run.error


def test_the_command_line_dictates_in_its_own_process(engine, tmp_path):
    (path := tmp_path / "talk.wav").write_bytes(wav_bytes(speak(TALK)))
    engine.answers.put(transcript("Feed the cat."))
    (record,) = overdin("transcribe", path, "--dictation", engine.spec, "--json").records
    assert (record["dictated"], record["matched"]) == ("Feed the cat.", False)
