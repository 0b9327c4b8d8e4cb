import contextlib
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin.audio.files import read_audio
from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Intake
from overdin.errors import AudioError
from tests.support.recordings import LOSSLESS, LOSSY, chunk, cut, saved, stereo, with_length
from tests.support.speech import pcm16, speak, wav_bytes

WAVS = {
    kind: save
    for kind, save in (LOSSLESS | LOSSY).items()
    if kind.startswith(("wav", "stereo", "rf64")) and kind != "wav-adpcm"
}
NOISE = np.random.default_rng(0).integers(-3_000, 3_000, 2_000).astype(np.float32) / 32_768


def take(chunks, *audio_format, **named):
    intake = Intake(AudioFormat(*audio_format, **named))
    results = [*map(intake.feed, chunks), intake.drain()]
    samples = np.concatenate([samples for samples, _ in results])
    return samples, [warning for _, warnings in results for warning in warnings]


@pytest.mark.parametrize("kind", WAVS)
@pytest.mark.parametrize("size", [5, 100_000])
@pytest.mark.filterwarnings("ignore:.*the audio is cut short")
def test_a_wav_header_is_honoured_and_not_heard(kind, size):
    content = WAVS[kind](NOISE)
    samples, rate = read_audio(io.BytesIO(content))
    heard, warnings = take(cut(content, size), 32_000, "alaw")
    np.testing.assert_array_equal(heard, take([samples], rate)[0])
    assert warnings == []


def test_a_header_keeps_the_chosen_channel():
    heard, _ = take([stereo(0, 1, NOISE)], channels=2, channel=0)
    np.testing.assert_array_equal(heard, np.zeros_like(NOISE))


@pytest.mark.parametrize("sequel", [wav_bytes(NOISE), pcm16(NOISE)], ids=["file", "raw"])
def test_audio_after_the_declared_length_is_kept(sequel):
    heard, _ = take(cut(wav_bytes(NOISE) + sequel, 7))
    np.testing.assert_array_equal(heard, np.tile(NOISE, 2))


def test_samples_that_begin_like_a_header_are_kept():
    data = b"RIFF\0\0\0\0WAVX" + pcm16(NOISE)
    assert pcm16(take(cut(data, 1))[0]) == data


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved("WAV", "IMA_ADPCM", NOISE), "not supported"),
        (wav_bytes(NOISE, rate=100), "sample rate"),
        (b"RIFF\0\0\0\0WAVEJUNK\xff\xff\xff\x7f", "limit of 65536 bytes"),
        (b"RIFF\0\0\0\0WAVE" + chunk(b"JUNK", b"") * 40, "limit of 32 chunks"),
        (b"RIFF\0\0\0\0WAVE" + chunk(b"data", b"12"), "no format chunk"),
        (b"RIFF\0\0\0\0WAVE" + chunk(b"fmt ", b"12"), "cut short"),
        (wav_bytes(NOISE) + wav_bytes(NOISE, rate=8_000), "changes the format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_headers_name_the_cause(content, cause):
    with pytest.raises(AudioError, match=cause):
        take([content])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.dictionaries(st.integers(0, 60), st.integers(0, 255), max_size=4), st.integers(1, 60))
def test_a_damaged_header_gives_an_error_or_sound_however_it_is_cut(damage, size):
    content = bytearray(with_length(100, NOISE[:100]))
    for place, value in damage.items():
        content[place] = value
    outcomes = [None, None]
    for index, chunks in enumerate([[content], cut(content, size)]):
        with contextlib.suppress(AudioError):
            samples, _ = take(chunks)
            assert np.isfinite(samples).all()
            outcomes[index] = samples.tobytes()
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("size", [333, 4_097])
def test_chunking_changes_neither_samples_nor_warnings(size):
    loud = np.clip(10 * speak("one two", 44_100), -1, 1)
    frames = np.column_stack([loud, np.roll(loud, 3)])
    frames[50_000] = np.nan
    data = frames.astype("<f4").tobytes()
    whole, warnings = take([data], 44_100, "f32le", 2)
    pieces = take([b"", *cut(data[:99], 1), b"", *cut(data[99:], size)], 44_100, "f32le", 2)
    np.testing.assert_array_equal(pieces[0], whole)
    assert pieces[1] == warnings
    assert [warning.code for warning in warnings] == ["clipped", "invalid_samples"]


@pytest.mark.parametrize(
    "array",
    [
        NOISE,
        NOISE.astype(np.float64)[:, None],
        (NOISE * 2**15).astype(np.int16),
        (NOISE * 2**15).astype(">i2"),
        (NOISE * 2**31).astype(np.int32),
    ],
    ids=lambda array: str(array.dtype),
)
def test_arrays_are_scaled_by_their_type(array):
    np.testing.assert_array_equal(take([array[:0], array])[0], NOISE)


def test_channels_come_as_columns_or_interleaved():
    frames = np.column_stack([NOISE / 2, NOISE])
    for array in frames, frames.ravel():
        np.testing.assert_array_equal(take([array], channels=2, channel=1)[0], NOISE)
    with pytest.raises(AudioError, match=r"shape \(2, 2000\) is not \(frames, 2\)"):
        take([frames.T], channels=2)


def test_text_is_not_audio():
    with pytest.raises(AudioError, match="bytes or a numpy array, not str"):
        take(["speech.wav"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300, 20_000])
def test_invalid_samples_become_silence_with_one_warning(value):
    damaged, mended = NOISE.astype(np.float64), NOISE.copy()
    damaged[800], mended[800] = value, 0
    samples, (warning,) = take([damaged, damaged], 8_000)
    np.testing.assert_array_equal(samples, take([mended, mended], 8_000)[0])
    assert (warning.code, warning.time) == ("invalid_samples", 0.1)
    assert damaged[800] != 0, "the caller's array was changed"


def test_position_counts_whole_frames():
    intake = Intake(AudioFormat(8_000, channels=2))
    intake.feed(bytes(16_003))
    assert intake.position == 0.5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sample_rate": 0}, "sample rate"),
        ({"sample_rate": 16_000.5}, "whole number"),
        ({"encoding": "mp3"}, "use s16le"),
        ({"channels": 1_000}, "from 1 to 64"),
        ({"channel": 1}, "from 0 to 0"),
    ],
)
def test_impossible_formats_are_refused(arguments, cause):
    with pytest.raises(AudioError, match=cause):
        AudioFormat(**arguments)
