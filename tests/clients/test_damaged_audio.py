"""Audio that is cut short or damaged is reported, by whatever route it comes."""

import json
from pathlib import Path

import httpx
import pytest
from websockets.sync.client import connect

from benchmarks.server_process import serving
from overdin import AudioWarning, NoiseTracker, Recognizer
from overdin_clients.client import Client
from tests.support.command import overdin, overdin_process
from tests.support.recordings import LOSSY, cut
from tests.support.requirements import REPOSITORY
from tests.support.speech import speak

WHOLE = (REPOSITORY / "examples/digits.wav").read_bytes()
CUT = WHOLE[:160_000]
EITHER = pytest.mark.parametrize(
    ("content", "codes"), [(CUT, ["cut_short"]), (WHOLE, [])], ids=["cut", "whole"]
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cut.wav").write_bytes(CUT)
    Path("whole.wav").write_bytes(WHOLE)
    Path("corpus.csv").write_text("path,text\ncut.wav,four\n")


@pytest.fixture(scope="module")
def address():
    with serving() as server:
        yield f"127.0.0.1:{server.port}"


def codes_of(events):
    return [event.code for event in events if isinstance(event, AudioWarning)]


@pytest.mark.parametrize(
    "arguments",
    [
        "transcribe whole.wav cut.wav",
        "transcribe cut.wav --server {address}",
        "track cut.wav",
        "track whole.wav --truth cut.wav --plot out.png",
        "enhance cut.wav out.wav",
        "evaluate corpus.csv",
        "mix corpus.csv --noise whole.wav --out mixed",
        "adapt corpus.csv --out model.npz",
    ],
)
def test_each_command_warns_of_a_cut_wav(arguments, address):
    run = overdin(*arguments.format(address=address).split())
    (warning,) = [line for line in run.err.splitlines() if "cut short" in line]
    assert warning.startswith("warning: ")
    assert "cut.wav: the audio is cut short: it ends after 5.0 s" in warning


def test_a_cut_wav_on_standard_input_is_warned_of():
    (record,) = overdin_process("transcribe", "-", "--json", stdin=CUT).records
    assert [warning["code"] for warning in record["warnings"]] == ["cut_short"]


@EITHER
def test_an_upload_is_warned_of(content, codes, address):
    reply = httpx.post(f"http://{address}/v1/transcribe", content=content, timeout=120).json()
    assert [warning["code"] for warning in reply["warnings"]] == codes


@EITHER
@pytest.mark.parametrize("engine", [Recognizer, NoiseTracker])
def test_a_stream_is_warned_of(content, codes, engine):
    with engine().stream() as stream:
        assert codes_of(stream.feed(content) + stream.finish()) == codes


@EITHER
def test_the_client_is_warned(content, codes, address):
    assert codes_of(Client(address).stream(cut(content, 4_097))) == codes


@EITHER
def test_a_websocket_is_warned(content, codes, address):
    with connect(f"ws://{address}/v1/stream") as socket:
        for piece in cut(content, 16_000):
            socket.send(piece)
        socket.send(json.dumps({"type": "end"}))
        messages = [json.loads(message) for message in socket]
    assert [message["code"] for message in messages if message["type"] == "warning"] == codes


@pytest.mark.parametrize("kind", ["opus", "webm"])
def test_a_damaged_file_fails_a_command_and_an_upload(kind, address):
    content = bytearray(LOSSY[kind](speak("four one nine two six")))
    content[len(content) // 2 : len(content) // 2 + 4096] = bytes(4096)
    Path("bad").write_bytes(content)
    for arguments in "transcribe bad", "track bad", "enhance bad out.wav":
        assert "bad: the file is damaged" in overdin(*arguments.split()).error
    reply = httpx.post(f"http://{address}/v1/transcribe", content=bytes(content), timeout=120)
    assert reply.is_client_error
    assert "the file is damaged" in reply.text
