"""`--playback-channel`, on a recording of both sides of a call."""

import numpy as np
import pytest

from benchmarks.server_process import serving
from overdin.audio.files import read_audio
from tests.support.command import overdin
from tests.support.speech import wav_bytes
from tests.test_playback import prompt_and_microphone


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, answer in {"answered.wav": "seven three", "unanswered.wav": None}.items():
        (tmp_path / name).write_bytes(wav_bytes(np.column_stack(prompt_and_microphone(answer))))


def test_transcribe_hears_only_the_caller_here_and_on_a_server():
    command = "transcribe", "answered.wav", "--playback-channel", 0, "--json"
    (record,) = overdin(*command).records
    assert (record["text"], len(record["speech_starts"])) == ("seven three", 1)
    with serving() as server:
        assert overdin(*command, "--server", server.url).records == [record]


def test_speech_start_can_be_asked_for():
    run = overdin("transcribe", "unanswered.wav", "--channel", 0, "--speech-start")
    assert "speech began at 0." in run.err


def test_track_does_not_count_the_echo_as_speech():
    def speech_share(*options):
        return overdin("track", "unanswered.wav", "--json", *options).records[0]["speech_share"]

    assert speech_share("--playback-channel", 0) < 0.1 < speech_share("--channel", 1)


def test_enhance_takes_the_echo_out():
    assert overdin("enhance", "unanswered.wav", "out.wav", "--playback-channel", 0).status == 0
    before, after = read_audio("unanswered.wav", channel=1)[0], read_audio("out.wav")[0]
    assert len(after) == len(before)
    assert after.std() < before.std() / 10


@pytest.mark.parametrize("command", ["transcribe", "track"])
def test_a_channel_that_the_file_lacks_is_named(command):
    assert "from 0 to 1, not 2" in overdin(command, "answered.wav", "--playback-channel", 2).error
