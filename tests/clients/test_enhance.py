from pathlib import Path

import numpy as np
import pytest
import soundfile

from overdin.audio.files import read_audio
from tests.support.command import overdin
from tests.support.recordings import LOSSLESS
from tests.support.speech import speak, wav_bytes


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.wav").write_bytes(wav_bytes(speak("two")))


@pytest.mark.parametrize("rate", [8_000, 16_000, 44_100])
def test_the_output_is_aligned_and_nearer_the_clean_speech(rate):
    clean = speak("four one nine", rate)[:-7]
    noisy = clean + np.random.default_rng(1).normal(0, 0.03, len(clean))
    Path("in.wav").write_bytes(wav_bytes(noisy, rate))
    assert overdin("enhance", "in.wav", "out.wav").status == 0
    enhanced, out_rate = read_audio("out.wav")
    assert (out_rate, len(enhanced)) == (rate, len(clean))
    assert np.std(enhanced - clean) < 0.6 * np.std(noisy - clean)


@pytest.mark.parametrize("length", [0, 1, 100])
def test_tiny_files_keep_their_length(length):
    Path("in.wav").write_bytes(wav_bytes(np.full(length, 0.1), 44_100))
    assert overdin("enhance", "in.wav", "out.wav").status == 0
    assert soundfile.info("out.wav").frames == length


@pytest.mark.parametrize(("name", "kind"), [("a.FLAC", "FLAC"), ("a.ogg", "OGG"), ("a.mp3", "MP3")])
def test_the_extension_chooses_the_format(name, kind):
    overdin("enhance", "in.wav", name)
    assert soundfile.info(name).format == kind


@pytest.mark.parametrize("out", ["in.wav", "./in.wav", "link.wav"])
def test_the_input_is_never_overwritten(out):
    Path("link.wav").symlink_to("in.wav")
    before = Path("in.wav").read_bytes()
    assert "would be overwritten" in overdin("enhance", "in.wav", out).error
    assert Path("in.wav").read_bytes() == before


def test_a_failure_leaves_the_old_output():
    Path("in.wav").write_bytes(LOSSLESS["flac"](speak("two"))[:-3_000])
    Path("out.wav").write_text("old")
    assert "in.wav: the file is damaged" in overdin("enhance", "in.wav", "out.wav").error
    assert Path("out.wav").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["in.wav", "out.wav"]


def test_formats_that_cannot_be_written_are_named():
    assert "must end in .wav" in overdin("enhance", "in.wav", "out.m4a").error
    Path("in.wav").write_bytes(wav_bytes(np.zeros(100), 44_100))
    assert "at 44100 Hz" in overdin("enhance", "in.wav", "out.opus").error
