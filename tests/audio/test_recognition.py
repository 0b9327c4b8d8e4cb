"""Audio as users really send it, through the real recognizer, against the plain file's result."""

import io

import numpy as np
import pytest

from overdin import Recognizer
from overdin.audio.files import open_audio
from overdin.events import AudioWarning, Final, Noise
from tests.support.engine import only
from tests.support.recordings import LOSSLESS, LOSSY, cut, saved
from tests.support.speech import pcm16, speak, wav_bytes

TEXT = "four one nine"
FILES = LOSSLESS | LOSSY


@pytest.fixture(scope="module")
def hear():
    recognizer = Recognizer()

    def hear(chunks, sample_rate=16_000, **audio_format):
        with recognizer.stream(sample_rate, **audio_format) as stream:
            return [event for chunk in chunks for event in stream.feed(chunk)] + stream.finish()

    return hear


@pytest.fixture(scope="module")
def speech():
    return speak(TEXT)


@pytest.fixture(scope="module")
def plain(hear, speech):
    events = hear([pcm16(speech)])
    assert text_of(events) == TEXT
    return events


def words_of(events):
    return [word for final in only(Final, events) for word in final.words]


def text_of(events):
    return " ".join(word.word for word in words_of(events))


def codes_of(events):
    return [warning.code for warning in only(AudioWarning, events)]


def assert_same_words(events, plain, tolerance, delay=0):
    assert text_of(events) == text_of(plain)
    times, expected = ([(w.start, w.end) for w in words_of(run)] for run in (events, plain))
    np.testing.assert_allclose(np.subtract(times, delay), expected, atol=tolerance + 1e-6)


@pytest.mark.parametrize("kind", FILES)
def test_every_kind_of_file_gives_the_plain_files_words_and_times(kind, hear, speech, plain):
    with open_audio(io.BytesIO(FILES[kind](speech))) as audio:
        events = hear(audio, audio.sample_rate)
    assert_same_words(events, plain, 0.01 if kind in LOSSLESS else 0.09)
    assert codes_of(events) == []


@pytest.mark.parametrize("channel", [0, 1])
def test_a_channel_can_be_chosen(channel, hear, speech):
    other = speak("two")
    other = np.pad(other, (0, len(speech) - len(other)))
    events = hear([pcm16(np.column_stack([speech, other]))], channels=2, channel=channel)
    assert text_of(events) == (TEXT, "two")[channel]


def test_a_split_wav_header_sets_the_format(hear, speech):
    content = saved("WAV", "PCM_16", speech, 48_000)
    assert hear([*cut(content[:50], 1), content[50:]], 8_000) == hear([content[44:]], 48_000)


@pytest.mark.parametrize("rate", [8_000, 44_100])
@pytest.mark.parametrize("size", [333, 4_097])
def test_message_sizes_do_not_matter(size, rate, hear):
    data = pcm16(speak(TEXT, rate))
    chunks = [b"", *cut(data[:2_001], 1), b"", *cut(data[2_001:], size)]
    assert hear(chunks, rate) == hear([data], rate)


def test_floats_declared_as_16_bit_give_a_warning(hear, speech):
    assert codes_of(hear([speech.tobytes()])) == ["wrong_encoding"]


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_invalid_samples_do_not_poison_the_stream(value, hear, speech, plain):
    damaged = speech.copy()
    damaged[2_000:2_400] = value
    events = hear([wav_bytes(damaged, subtype="FLOAT")])
    assert codes_of(events) == ["invalid_samples"]
    assert_same_words(events, plain, 0.06)
    assert np.isfinite([noise.spectrum for noise in only(Noise, events)]).all()


@pytest.mark.parametrize(("gain", "code"), [(0.005, "quiet"), (5, "clipped")])
def test_extreme_levels_give_the_same_words_and_a_warning(gain, code, hear):
    events = hear([pcm16(gain * speak(TEXT, voice="slt"))])
    assert (text_of(events), codes_of(events)) == (TEXT, [code])


def test_digital_silence_adds_no_words(hear, speech, plain):
    silence = np.zeros(48_000, np.float32)
    assert text_of(hear([silence])) == ""
    assert_same_words(hear([silence, speech, silence]), plain, 0.06, delay=3)
    assert text_of(hear([speech, silence, speech])) == f"{TEXT} {TEXT}"
