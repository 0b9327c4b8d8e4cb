import io

import numpy as np
import pytest
import soundfile

from overdin.audio.files import read_audio
from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Intake
from tests.support.requirements import require_shared
from tests.support.speech import pcm16, speak


def warnings_of(audio, *audio_format):
    intake = Intake(AudioFormat(*audio_format))
    return intake.feed(audio)[1] + intake.drain()[1] + intake.drain()[1]


def codes_of(audio, *audio_format):
    return [warning.code for warning in warnings_of(audio, *audio_format)]


def raw(samples, subtype, endian="LITTLE"):
    file = io.BytesIO()
    soundfile.write(file, samples, 16_000, subtype, endian, "RAW")
    return file.getvalue()


@pytest.mark.parametrize("gain", [0.03, 1, 3.3])
def test_ordinary_speech_gives_no_warning(gain):
    assert codes_of(pcm16(gain * speak("four one five"))) == []


def test_loud_real_noise_gives_no_warning():
    paths = sorted((require_shared() / "data/noise/dev").glob("*.flac"))
    assert paths
    for path in paths:
        samples, rate = read_audio(path)
        assert codes_of(pcm16(0.95 * samples / np.abs(samples).max()), rate) == [], path.name


def test_full_scale_white_noise_is_not_taken_for_another_encoding():
    assert codes_of(np.random.default_rng(0).bytes(64_000)) == ["clipped"]


def test_clipping_is_reported_once_with_its_level():
    (warning,) = warnings_of(pcm16(20 * speak("four one five")))
    assert (warning.code, warning.time) == ("clipped", 1.0)
    assert "% of samples" in warning.message
    assert "dBFS" in warning.message


def test_clipping_is_found_in_telephone_audio():
    data = raw(np.clip(20 * speak("four one five"), -1, 1) * 0.999, "ULAW")
    assert codes_of(data, 16_000, "mulaw") == ["clipped"]


def test_only_the_chosen_channel_is_judged():
    speech = speak("four one five")
    data = pcm16(np.column_stack([20 * speech, speech]))
    assert codes_of(data, 16_000, "s16le", 2, 1) == []
    assert codes_of(data, 16_000, "s16le", 2, 0) == ["clipped"]


def test_quiet_audio_is_reported_with_its_peak():
    speech = speak("four one five")
    (warning,) = warnings_of(speech / np.abs(speech).max() / 1_000)
    assert warning.code == "quiet"
    assert "-60 dBFS" in warning.message


def test_a_quiet_room_before_and_after_speech_is_normal():
    room = np.random.default_rng(0).normal(0, 1e-4, 16_000 * 8)
    assert codes_of(np.concatenate([room, speak("one"), room, room])) == []


def test_a_muted_stream_is_reported_while_it_runs():
    (warning,) = Intake(AudioFormat()).feed(bytes(32_000 * 30))[1]
    assert (warning.code, warning.time) == ("silent", 10)


def test_no_audio_gives_no_warning():
    assert codes_of(b"") == []


@pytest.mark.parametrize("gain", [0.1, 1, 3])
@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("encoding", "saving"),
    [
        ("f32le", ["FLOAT"]),
        ("mulaw", ["ULAW"]),
        ("alaw", ["ALAW"]),
        ("s16be", ["PCM_16", "BIG"]),
    ],
)
def test_another_encoding_declared_as_16_bit_is_named(encoding, saving, channels, gain):
    data = raw(np.column_stack([gain * speak("four one five")] * channels), *saving)
    (warning,) = warnings_of(data, 16_000, "s16le", channels)
    assert warning.code == "wrong_encoding"
    assert warning.message.endswith(encoding)
    assert codes_of(data, 16_000, encoding, channels) == []


def test_16_bit_declared_as_float_is_reported():
    assert "invalid_samples" in codes_of(pcm16(speak("one")), 16_000, "f32le")
