"""`overdin listen` through the real PortAudio, with an ALSA file plug-in as the microphone."""

import json
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from overdin.audio.resample import resample
from tests.support.command import COMMAND, overdin_process
from tests.support.engine import said, scene
from tests.support.requirements import missing, require_module
from tests.support.speech import speak
from tests.test_playback import prompt_and_microphone

TEXT = "four one nine"

# The plug-in has no clock: it delivers the recording at once, and then no end of filler.
# It skips blocks if ALSA converts the sample format, so it holds floats, which `listen` asks for.
ALSA_CONFIG = """
pcm.tape {{ type file; slave.pcm null; file "/dev/null"; infile "{recording}"; format raw }}
pcm.studio {{ type plug; slave {{ pcm tape; rate 48000; channels 2; format FLOAT_LE }} }}
pcm.studio_b {{ type plug; slave {{ pcm tape; rate 48000; channels 2; format FLOAT_LE }} }}
"""


def tape(stereo):
    return stereo.astype("<f4").tobytes() + bytes(4_000_000)


@pytest.fixture
def environment(tmp_path):
    """Offers `studio`: 48 kHz stereo, with the microphone on the right."""
    if sys.platform != "linux":
        missing("ALSA")
    require_module("sounddevice")
    speech = speak(TEXT, 48_000)
    recording = tmp_path / "recording.raw"
    recording.write_bytes(tape(np.column_stack([0 * speech, speech])))
    (tmp_path / ".asoundrc").write_text(ALSA_CONFIG.format(recording=recording))
    return os.environ | {"HOME": str(tmp_path)}


def test_devices_are_listed(environment):
    assert "studio  (48000 Hz" in overdin_process("listen", "--list-devices", env=environment).out


def test_speech_is_recognized_at_the_devices_own_format(environment):
    run = overdin_process("listen", "--device", "studio", "--seconds", 3, env=environment)
    assert run[:2] == (0, f"{TEXT}\n")
    assert "Listening to studio at 48000 Hz" in run.err
    assert "partial  four" in run.err
    assert "dBFS" in run.err


def test_a_loopback_channel_is_the_playback(environment, tmp_path):
    call = np.column_stack(
        [resample(x, 16_000, 48_000) for x in prompt_and_microphone("seven three")]
    )
    (tmp_path / "recording.raw").write_bytes(tape(call))
    options = "--device", "studio", "--seconds", 4.5, "--playback-channel", 0, "--json"
    events = overdin_process("listen", *options, env=environment).records
    assert [event["text"] for event in events if event["type"] == "final"] == ["seven three"]
    assert [event["type"] for event in events].count("speech_start") == 1


def test_a_correction_is_marked(environment, tmp_path):
    speech = scene(0.5, said("seven two"), 1.5, said("no"), 0.15, said("three"), 2)
    stereo = np.column_stack([resample(speech, 16_000, 48_000)] * 2)
    (tmp_path / "recording.raw").write_bytes(tape(stereo))
    run = overdin_process("listen", "--device", "studio", "--seconds", 5.5, env=environment)
    assert re.fullmatch("seven two\ncorrection: seven .*three\n", run.out)


def test_an_overflow_is_reported_once_and_ctrl_c_ends_cleanly(environment):
    with subprocess.Popen(
        [*COMMAND, "listen", "--device", "studio", "--json", "--seconds", "600"],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        events = []
        for event in map(json.loads, process.stdout):
            events.append(event)
            if event.get("code") == "overflow":
                process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0
    assert [event.get("code") for event in events].count("overflow") == 1
    assert events[-1]["time"] < 500


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--device kitchen", "no input device matches 'kitchen'"),
        ("--device STUD", "several input devices match"),
        ("--device studio --channel 500", "not 500"),
        ("--device studio --channel 1 --playback-channel 1", "cannot be both"),
    ],
)
def test_a_wrong_choice_gets_one_line(arguments, cause, environment):
    assert cause in overdin_process("listen", *arguments.split(), env=environment).error


@pytest.mark.parametrize(
    ("stand_in", "cause"),
    [
        ("raise OSError('PortAudio library not found')", "needs the PortAudio library"),
        ("class default: device = (-1, -1)\nquery_devices = list", "no microphone was found"),
    ],
    ids=["no PortAudio", "no device"],
)
def test_a_machine_that_cannot_record_gets_one_line(stand_in, cause, tmp_path):
    (tmp_path / "sounddevice.py").write_text(stand_in)
    assert cause in overdin_process("listen", env=os.environ | {"PYTHONPATH": str(tmp_path)}).error
