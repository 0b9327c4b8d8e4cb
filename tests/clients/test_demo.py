"""`overdin demo`, and `--server` against the service that it leaves running."""

import os
import re
import signal
import socket
import subprocess
import sys
from typing import NamedTuple

import pytest

from tests.support.command import COMMAND, overdin
from tests.support.speech import speak, wav_bytes


class Demo(NamedTuple):
    busy_port: int
    url: str
    output: str


@pytest.fixture(scope="module")
def demo():
    """Started on a busy port, with a browser that only prints its address."""
    browser = f"{sys.executable} -c \"import sys; print('browser at', sys.argv[1])\" %s"
    with (
        socket.create_server(("127.0.0.1", 0)) as busy,
        subprocess.Popen(
            [*COMMAND, "demo", "--port", str(port := busy.getsockname()[1])],
            env=os.environ | {"BROWSER": browser},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process,
    ):
        try:
            output = ""
            while not re.search("browser at|Traceback|error: ", output):
                output += process.stdout.readline() or "error: the demo ended"
            opened = re.search(r"browser at (\S+)", output)
            assert opened, output
            yield Demo(port, opened[1], output)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=60)[0]
            assert process.returncode == 0
        finally:
            process.kill()


def test_the_sample_is_streamed_and_recognized(demo):
    assert "partial  four" in demo.output
    assert "\nfour one five nine two six eight\n" in demo.output


def test_a_busy_port_is_avoided(demo):
    assert f"Port {demo.busy_port} is not available" in demo.output
    assert f"The live page is at {demo.url}" in demo.output


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("four one nine", "--alternatives 2"),
        ("yes", "--grammar yesno"),
        ("lights on", "--phrases phrases.txt --pronunciations words.dict"),
        ("lights on", "--grammar lights.gram"),
    ],
)
def test_a_server_gives_what_the_process_does(text, arguments, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.wav").write_bytes(wav_bytes(speak(text, 44_100), 44_100))
    (tmp_path / "phrases.txt").write_text("Lights on\r\nlights off\r\n", "utf-16")
    (tmp_path / "words.dict").write_text("on AA N\n")
    (tmp_path / "lights.gram").write_text("#JSGF V1.0; grammar g; public <a> = lights (on | off);")
    command = "transcribe", "a.wav", "absent.wav", "a.wav", "--json", *arguments.split()
    remote = overdin(*command, "--server", demo.url)
    assert [record["text"] for record in remote.records] == [text, "", text]
    assert remote.out == overdin(*command).out


def test_an_absent_server_is_one_error_for_all_files():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        assert address in overdin("transcribe", "a.wav", "b.wav", "--server", address).error
