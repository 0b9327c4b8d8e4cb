"""One recording, saved in the many ways that users' tools save it."""

import io
import struct
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from overdin.audio.resample import resample
from overdin.units import SAMPLE_RATE
from tests.support.requirements import require_program
from tests.support.speech import wav_bytes


def saved(container, subtype, samples, rate=SAMPLE_RATE):
    file = io.BytesIO()
    soundfile.write(file, resample(samples, SAMPLE_RATE, rate), rate, subtype, format=container)
    return file.getvalue()


def cut(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def with_extra_chunks(samples):
    plain = wav_bytes(samples)
    tags = chunk(b"LIST", b"INFO" + chunk(b"ICMT", b"a loud comment " * 200))
    body = b"WAVE" + chunk(b"JUNK", b"odd") + plain[12:36] + tags + plain[36:] + tags
    return chunk(b"RIFF", body)


def with_length(length, samples):
    plain, field = wav_bytes(samples), struct.pack("<I", length)
    return plain[:4] + field + plain[8:40] + field + plain[44:]


def stereo(left, right, samples):
    return wav_bytes(np.column_stack([left * samples, right * samples]))


def from_ffmpeg(arguments, samples, piped=False):
    """Piped, ffmpeg cannot go back to fill in lengths and indexes, as a browser cannot."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "out")
        command = [require_program("ffmpeg"), "-v", "error", "-i", "-", *arguments.split()]
        done = subprocess.run(
            [*command, "-" if piped else path],
            input=wav_bytes(samples),
            stdout=subprocess.PIPE,
            check=True,
        )
        return done.stdout if piped else path.read_bytes()


LOSSLESS = {
    "wav-24": partial(saved, "WAV", "PCM_24"),
    "wav-32": partial(saved, "WAV", "PCM_32"),
    "wav-float": partial(saved, "WAV", "FLOAT"),
    "wav-double": partial(saved, "WAV", "DOUBLE"),
    "wav-extensible": partial(saved, "WAVEX", "PCM_24"),
    "wav-extra-chunks": with_extra_chunks,
    "wav-length-0": partial(with_length, 0),
    "wav-length-too-large": partial(with_length, 50_000_000),
    "wav-length-from-pipe": partial(with_length, 0xFFFFFFFF),
    "rf64": partial(saved, "RF64", "PCM_16"),
    "aiff": partial(saved, "AIFF", "PCM_16"),
    "flac": partial(saved, "FLAC", "PCM_16"),
    "flac-from-pipe": partial(from_ffmpeg, "-f flac", piped=True),
    "stereo": partial(stereo, 1, 1),
    "stereo-left-silent": partial(stereo, 0, 1),
    "stereo-right-silent": partial(stereo, 1, 0),
    "stereo-opposite-phase": partial(stereo, 1, -1),
}
"""Each takes 16 kHz samples and gives a file's bytes."""

LOSSY = {
    "wav-8": partial(saved, "WAV", "PCM_U8"),
    "wav-mulaw": partial(saved, "WAV", "ULAW", rate=8_000),
    "wav-alaw": partial(saved, "WAV", "ALAW", rate=8_000),
    "wav-adpcm": partial(saved, "WAV", "IMA_ADPCM"),
    **{
        f"wav-{rate}": partial(saved, "WAV", "PCM_16", rate=rate)
        for rate in (8_000, 11_025, 22_050, 44_100, 48_000, 96_000)
    },
    "ogg": partial(saved, "OGG", "VORBIS"),
    "opus": partial(saved, "OGG", "OPUS", rate=48_000),
    "mp3": partial(saved, "MP3", "MPEG_LAYER_III", rate=44_100),
    "m4a": partial(from_ffmpeg, "-ar 44100 -f ipod"),
    "webm": partial(from_ffmpeg, "-ac 2 -codec:a libopus -f webm", piped=True),
}
