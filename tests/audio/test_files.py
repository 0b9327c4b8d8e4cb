import io
import os
import threading

import numpy as np
import pytest

from overdin.audio.files import open_audio, read_audio
from overdin.audio.resample import resample
from overdin.errors import AudioError
from tests.support.recordings import LOSSLESS, LOSSY, from_ffmpeg, stereo, with_length
from tests.support.requirements import require_program
from tests.support.speech import speak, wav_bytes

KINDS = LOSSLESS | LOSSY


@pytest.fixture(scope="module")
def speech():
    return speak("four one five")


def read(content, **options):
    return read_audio(io.BytesIO(content), **options)


def pipe_of(content):
    reader, writer = os.pipe()

    def write():
        with os.fdopen(writer, "wb") as file:
            file.write(content)

    threading.Thread(target=write, daemon=True).start()
    return os.fdopen(reader, "rb", buffering=0)


@pytest.mark.filterwarnings("ignore:.*the audio is cut short")
@pytest.mark.parametrize("kind", LOSSLESS)
def test_lossless_files_give_the_same_samples(kind, speech):
    samples, rate = read(LOSSLESS[kind](speech))
    assert (rate, samples.dtype) == (16_000, np.float32)
    np.testing.assert_allclose(samples, speech, atol=1e-4)


@pytest.mark.parametrize("kind", LOSSY)
def test_lossy_files_give_the_same_sound_at_the_same_time(kind, speech):
    samples = resample(*read(LOSSY[kind](speech)), 16_000)
    assert -2 <= len(samples) - len(speech) < 1_000
    assert np.corrcoef(samples[: len(speech) - 2], speech[:-2])[0, 1] > 0.95


@pytest.mark.parametrize("options", ["-f mp3", "-write_id3v1 1 -metadata title=x -f mp3", "-f ogg"])
def test_files_joined_end_to_end_are_read_whole(options, speech, monkeypatch):
    joined = from_ffmpeg(options, speech) + from_ffmpeg(options, speech[:24_000])
    assert -500 < len(read(joined)[0]) - len(speech) - 24_000 < 4_000
    monkeypatch.setenv("PATH", "")
    with pytest.raises(AudioError, match="joined in one file need ffmpeg"):
        read(joined)


@pytest.mark.parametrize("options", ["-q:a 4", "-b:a 64k"])
def test_mp3_without_a_length_header_is_read_to_its_end(options, speech):
    # Loud at first and silent later: a length guessed from the first frame would be far too short.
    loud = np.random.default_rng(0).uniform(-0.5, 0.5, 8_000)
    sound = np.concatenate([loud, np.zeros(48_000), speech])
    samples, _ = read(from_ffmpeg(f"{options} -f mp3", sound, piped=True))
    assert 0 <= len(samples) - len(sound) < 2_500


def test_mp3_with_a_large_tag_and_a_cut_frame_is_read(speech):
    content = from_ffmpeg(f"-b:a 64k -metadata comment={'a' * 100_000} -f mp3", speech, piped=True)
    assert abs(len(read(content[:-100])[0]) - len(speech)) < 2_500


@pytest.mark.parametrize("name", ["A.WAV", "wrong.mp3", "a.raw", "none", "café au lait; $1.wav"])
@pytest.mark.parametrize("kind", ["flac", "m4a"])
def test_the_name_does_not_matter(name, kind, speech, tmp_path):
    content = KINDS[kind](speech)
    (tmp_path / name).write_bytes(content)
    np.testing.assert_array_equal(read_audio(tmp_path / name)[0], read(content)[0])


@pytest.mark.parametrize("kind", ["wav-24", "wav-length-0", "flac", "mp3", "m4a"])
def test_a_pipe_gives_what_the_file_does(kind, speech):
    content = KINDS[kind](speech)
    with pipe_of(content) as pipe:
        np.testing.assert_array_equal(read_audio(pipe)[0], read(content)[0])


def test_an_open_ended_wav_is_given_out_before_its_pipe_closes(speech):
    reader, writer = os.pipe()
    os.write(writer, with_length(0xFFFFFFFF, speech[:2_000]))
    with os.fdopen(reader, "rb", buffering=0) as pipe, open_audio(pipe) as audio:
        assert len(next(iter(audio))) >= 1_000
    os.close(writer)


def test_blocks_are_bounded():
    with open_audio(io.BytesIO(wav_bytes(np.zeros(500_000)))) as audio:
        sizes = [len(block) for block in audio]
    assert sum(sizes) == 500_000
    assert max(sizes) < 20_000


def test_a_channel_can_be_chosen(speech):
    content = stereo(1, 0.5, speech)
    np.testing.assert_allclose(read(content, channel=1)[0], speech / 2, atol=1e-4)
    with pytest.raises(AudioError, match=r"2-channel .* 0 to 1, not 2"):
        read(content, channel=2)


@pytest.mark.parametrize("kind", ["wav-24", "wav-length-0", "flac", "flac-from-pipe", "webm"])
def test_long_audio_is_refused_before_any_is_given_out(kind, speech):
    content = KINDS[kind](speech)
    with (
        pytest.raises(AudioError, match="limit of 2 s"),
        open_audio(io.BytesIO(content), max_seconds=2),
    ):
        pytest.fail("the file was opened")
    np.testing.assert_array_equal(read(content, max_seconds=4)[0], read(content)[0])


def test_a_file_without_samples_is_empty_audio():
    assert len(read(wav_bytes(np.zeros(0)))[0]) == 0


def test_unreadable_files_name_the_cause(tmp_path):
    with pytest.raises(AudioError, match="No such file"):
        read_audio(tmp_path / "absent.wav")
    with pytest.raises(AudioError, match="directory"):
        read_audio(tmp_path)
    with pytest.raises(AudioError, match="empty"):
        read(b"")
    with pytest.raises(AudioError, match=r"not (a )?WAV"):
        read(b"This is a letter, not a recording.\n" * 50)
    with pytest.raises(AudioError, match="sample rate"):
        read(wav_bytes(np.zeros(100), rate=10))


def test_a_damaged_file_says_where(speech):
    content = LOSSLESS["flac"](speech)
    with pytest.raises(AudioError, match=r"damaged or cut short after \d"):
        read(content[: len(content) * 3 // 4])


def test_without_ffmpeg_the_message_says_so(speech, monkeypatch, tmp_path):
    content = LOSSY["m4a"](speech)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(AudioError, match="need ffmpeg, which is not installed"):
        read(content)


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile {name}\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\nfile:{path}\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_cannot_reach_another_file(playlist, speech, tmp_path, monkeypatch):
    require_program("ffmpeg")
    other = tmp_path / "other.mp3"
    other.write_bytes(LOSSY["mp3"](speech))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AudioError, match="no audio found"):
        read(playlist.format(name=other.name, path=other).encode())
