"""Noise, music and rooms, at 16 kHz."""

from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.io import loadmat

from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.units import SAMPLE_RATE

# The benchmark has the same helicopters and chainsaws, and the two clips have another licence.
LEFT_OUT_NOISES = ("Helicopter", "Chainsaw", "1-40730-A", "2-96460-A")

_MUSIC = ("superpowers-asset-packs/*/music*/*.ogg", "free-music/mp3/*.mp3")
_SHORTEST_SONG_SAMPLES = 10 * SAMPLE_RATE
_MUSIC_USES = {0: "held-out-music", 1: "test-music"}


def write_noises(data: Path, checkouts: Path, out: Path) -> None:
    """Each kind in ESC-10 becomes one recording, so that it counts as much as any other."""
    out.mkdir(exist_ok=True)
    for recording in (data / "noise/train").iterdir():
        (out / recording.name).write_bytes(recording.read_bytes())
    for kind in sorted(checkouts.glob("ESC-10/0*")):
        clips = []
        for path in sorted(kind.glob("*.ogg")):
            if not any(name in f"{kind.name}/{path.name}" for name in LEFT_OUT_NOISES):
                samples, rate = soundfile.read(path, always_2d=True)
                clip = np.trim_zeros(soxr.resample(samples[:, 0], rate, SAMPLE_RATE).round(4))
                clips.append(clip / max(20 * clip.std(), np.abs(clip).max()))
        if clips:
            soundfile.write(out / f"esc10-{kind.name[:3]}.flac", np.concatenate(clips), SAMPLE_RATE)


def write_rooms(checkouts: Path, out: Path) -> None:
    """Write the impulse responses of the Aachen database as WAV files."""
    out.mkdir(exist_ok=True)
    for path in sorted(checkouts.glob("creating_sofa_air/data/air_*.mat")):
        fields = loadmat(path)
        rate = int(fields["air_info"]["fs"].item().item())
        response = soxr.resample(fields["h_air"].ravel(), rate, SAMPLE_RATE)
        soundfile.write(out / f"{path.stem}.wav", response, SAMPLE_RATE, "FLOAT")


def write_music(checkouts: Path, out: Path) -> None:
    """Of every ten pieces, one calibrates and one measures."""
    pieces = (path for pattern in _MUSIC for path in sorted(checkouts.glob(pattern)))
    for number, path in enumerate(pieces):
        samples = np.trim_zeros(resample(*read_audio(path), SAMPLE_RATE).round(4))
        (folder := out / _MUSIC_USES.get(number % 10, "music")).mkdir(exist_ok=True)
        if len(samples) >= _SHORTEST_SONG_SAMPLES:
            soundfile.write(folder / f"{number}.flac", samples / np.abs(samples).max(), SAMPLE_RATE)
