"""Files that are cut short or damaged. The commands and the server are in tests/clients/."""

import io
import re
from functools import partial

import numpy as np
import pytest
import soundfile

from overdin.audio.files import open_audio, read_audio
from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Intake
from overdin.errors import AudioError
from tests.support.recordings import LOSSLESS, LOSSY, cut, from_ffmpeg, saved, with_length
from tests.support.speech import wav_bytes

SOUND = np.random.default_rng(0).uniform(-0.1, 0.1, 32_000).astype(np.float32)


def big_endian_wav(samples):
    file = io.BytesIO()
    soundfile.write(file, samples, 16_000, format="WAV", endian="BIG")
    return file.getvalue()


KINDS = {
    **{kind: LOSSLESS[kind] for kind in ("wav-24", "wav-extra-chunks", "rf64", "aiff", "stereo")},
    **{kind: LOSSY[kind] for kind in ("wav-mulaw", "wav-adpcm", "mp3")},
    "au": partial(saved, "AU", "PCM_16"),
    "caf": partial(saved, "CAF", "PCM_16"),
    "rifx": big_endian_wav,
}


def warnings_of_file(content, **options):
    with open_audio(io.BytesIO(content), **options) as audio:
        assert sum(map(len, audio)) > 0
    return audio.warnings


def warnings_of_stream(content):
    intake = Intake(AudioFormat())
    for piece in cut(content, 4_097):
        assert intake.feed(piece)[1] == intake.drain()[1] == []
    return intake.finish()[1]


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_that_ends_early_gives_what_it_has_and_a_warning(kind):
    content = KINDS[kind](SOUND)
    assert warnings_of_file(content) == []
    (warning,) = warnings_of_file(content[: len(content) // 2], max_seconds=10)
    assert (warning.code, warning.time) == ("cut_short", pytest.approx(1, abs=0.15))


@pytest.mark.parametrize("warnings_of", [warnings_of_file, warnings_of_stream])
def test_the_warning_says_how_much_there_is(warnings_of):
    (warning,) = warnings_of(wav_bytes(SOUND)[:-16_000])
    assert "after 1.5 s, at 75% of the length" in warning.message


@pytest.mark.parametrize("warnings_of", [warnings_of_file, warnings_of_stream])
@pytest.mark.parametrize("length", [0, 64_000, 64_044, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_length_from_a_pipe_is_no_fault(warnings_of, length):
    assert warnings_of(with_length(length, SOUND)) == []


def test_reading_at_once_warns_in_pythons_way():
    with pytest.warns(UserWarning, match="cut short"):
        assert len(read_audio(io.BytesIO(wav_bytes(SOUND)[:-16_000]))[0]) == 24_000


FRAGMENTS = "-movflags empty_moov -frag_duration 250000 -f mp4"
COMPRESSED = {
    **{kind: (LOSSLESS | LOSSY)[kind] for kind in ("flac", "ogg", "opus", "mp3", "m4a", "webm")},
    "m4a-index-first": partial(from_ffmpeg, "-movflags faststart -f ipod"),
    "mp4-of-a-browser": partial(from_ffmpeg, f"-codec:a libopus -strict -2 {FRAGMENTS}"),
    "aac": partial(from_ffmpeg, "-f adts"),
    "mp3-without-a-length": partial(from_ffmpeg, "-b:a 64k -f mp3", piped=True),
}


def complaint_about(content):
    try:
        return "".join(warning.message for warning in warnings_of_file(content))
    except AudioError as error:
        return str(error)


@pytest.mark.parametrize("kind", COMPRESSED)
def test_damage_to_a_compressed_file_is_told(kind):
    content = COMPRESSED[kind](np.tile(SOUND, 3))
    place = len(content) * 3 // 5
    assert complaint_about(content) == ""
    assert re.search("damaged|cut short", complaint_about(content[:place]))
    for first in 0, 30, place:
        assert "damaged" in complaint_about(content[:first] + bytes(4096) + content[first + 4096 :])


@pytest.mark.parametrize("kind", ["ogg", "aac", "mp3-without-a-length"])
def test_a_tag_at_the_end_is_no_damage(kind):
    assert complaint_about(COMPRESSED[kind](SOUND) + b"TAG" + bytes(125)) == ""


def test_padding_after_an_mp3s_tag_is_no_damage():
    content = COMPRESSED["mp3-without-a-length"](SOUND)
    first_frame = content.index(b"\xff")
    assert complaint_about(content[:first_frame] + bytes(4096) + content[first_frame:]) == ""


def test_an_ogg_whose_recorder_never_marked_the_last_page_is_no_damage():
    content = COMPRESSED["opus"](SOUND)
    assert complaint_about(content[: content.rindex(b"OggS")]) == ""
