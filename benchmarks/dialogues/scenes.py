"""Voices, playback, and the paths by which playback reaches a microphone. All audio is 16 kHz."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy.signal import butter, fftconvolve, sosfilt

from benchmarks.commands.material import Material, across_a_room
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.training.corpora.corpus import read_corpus
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Decibels, Floats, Seconds, frames_to_seconds

DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_DEV_ROOMS = "meeting", "bathroom", "stairway2"
_TEST_ROOMS = "kitchen", "office", "lecture"
VOICE_LEVEL_DB = -38
"""Of the person at the microphone. It leaves room for an echo that is 20 dB louder."""


class Speech(NamedTuple):
    text: str
    samples: Floats
    """With no pause at either end."""
    speaker: str = ""


@dataclass
class Sounds:
    """The recordings of one split."""

    material: Material
    prompts: Path
    """Asterisk's English prompts, which one professional speaker recorded."""

    @cached_property
    def words(self) -> dict[str, list[Speech]]:
        """Single words by their text."""
        return _by_text(self._speech("speechcommands") + self._speech("fsdd"))

    @cached_property
    def wake_words(self) -> dict[str, list[Speech]]:
        takes = self.material.takes("wake")[self.material.is_test :: 2]
        return _by_text([Speech(facts["text"], trimmed(samples)) for samples, facts in takes])

    @cached_property
    def orders(self) -> list[Speech]:
        """Coffee orders. Each text is the values of the slots, with commas between."""
        takes = self.material.takes("orders")[self.material.is_test :: 2]
        return [Speech(",".join(facts["slots"].values()), trimmed(take)) for take, facts in takes]

    @cached_property
    def talk(self) -> Floats:
        return np.concatenate([speech.samples for speech in self._speech("librispeech")])

    @cached_property
    def rooms(self) -> list[Floats]:
        """The Aachen responses of hands-free telephones. No room is in both splits."""
        names = _TEST_ROOMS if self.material.is_test else _DEV_ROOMS
        folder = self.material.gathered / "rooms"
        paths = [path for name in names for path in sorted(folder.glob(f"*_{name}*_hfrp_*"))]
        return [read_audio(path)[0] for path in paths]

    def prompt(self, *names: str) -> Floats:
        """The named prompts in a row. A digit may be named by its word."""
        files = [f"digits/{DIGITS.index(name)}" if name in DIGITS else name for name in names]
        parts = [resample(*read_audio(self.prompts / f"{f}.wav"), SAMPLE_RATE) for f in files]
        return np.concatenate(parts)

    def room(self, rng: np.random.Generator) -> Floats:
        """Half are measured. The others decay in 0.4 s, with twice the direct sound's power."""
        if rng.random() < 0.5:
            return self.rooms[rng.integers(len(self.rooms))]
        return across_a_room(np.ones(1, np.float32), 0.4, int(rng.integers(2**31)))

    def noise(self, length: int, snr: Decibels, rng: np.random.Generator) -> Floats:
        noises = self.material.noises
        return at_level(excerpt(noises[rng.integers(len(noises))], length, rng), -snr)

    def _speech(self, corpus: str) -> list[Speech]:
        rows = read_corpus(self.material.data / f"speech/{self.material.split}.jsonl")
        takes = self.material.read([row for row in rows if row.fields["corpus"] == corpus])
        return [
            Speech(facts["text"], trimmed(samples), facts["speaker"]) for samples, facts in takes
        ]


class EchoPath(NamedTuple):
    response: Floats
    delay: Seconds
    drift_ppm: float = 0
    loudspeaker: str = "linear"
    """Or "soft", which is tanh at full scale, or "hard", which clips at half of it."""

    def echo_of(self, playback: Floats) -> Floats:
        curves = {"linear": playback, "soft": np.tanh(playback), "hard": playback.clip(-0.5, 0.5)}
        sound = curves[self.loudspeaker]
        if self.drift_ppm:
            sound = soxr.resample(sound, SAMPLE_RATE, SAMPLE_RATE * (1 + self.drift_ppm / 1e6))
        return placed(fftconvolve(sound, self.response), self.delay, len(playback))


def hybrid(rng: np.random.Generator) -> Floats:
    """The response of a telephone line: a few milliseconds of ringing, in 300-3400 Hz."""
    ringing = np.pad(rng.standard_normal(64) * np.geomspace(1, 0.01, 64), (0, 192))
    band = butter(2, (300, 3400), "bandpass", fs=SAMPLE_RATE, output="sos")
    return np.asarray(sosfilt(band, ringing), np.float32)


def placed(sound: Floats, start: Seconds, length: int) -> Floats:
    """`length` samples of silence, with as much of `sound` as fits from `start` on."""
    return np.pad(sound, (round(start * SAMPLE_RATE), length))[:length].astype(np.float32)


def excerpt(recording: Floats, length: int, rng: np.random.Generator) -> Floats:
    start = rng.integers(max(1, len(recording) - length))
    return np.resize(recording[start : start + length], length)


def at_level(sound: Floats, level: Decibels = 0) -> Floats:
    """Scaled to `level` above the person's voice, over the frames within 25 dB of the loudest."""
    powers = _frame_powers(sound)
    power = powers[powers > powers.max() / 10**2.5].mean()
    return sound * np.float32(10 ** ((VOICE_LEVEL_DB + level) / 20) / np.sqrt(power))


def trimmed(speech: Floats) -> Floats:
    """From 150 ms before the first frame within 25 dB of the loudest, to 100 ms after the last."""
    powers = _frame_powers(speech)
    first, last = np.flatnonzero(powers > powers.max() / 10**2.5)[[0, -1]]
    return speech[max(0, first - 15) * FRAME_SAMPLES : (last + 11) * FRAME_SAMPLES]


def onset(speech: Floats) -> Seconds:
    """The first frame within 15 dB of the loudest. Home recordings have noise before that."""
    powers = _frame_powers(speech)
    return frames_to_seconds(int((powers > powers.max() / 10**1.5).argmax()))


def _frame_powers(sound: Floats) -> Floats:
    frames = sound[: len(sound) // FRAME_SAMPLES * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)
    return np.asarray((frames**2).mean(axis=1))


def _by_text(speeches: list[Speech]) -> dict[str, list[Speech]]:
    grouped = defaultdict(list)
    for speech in speeches:
        grouped[speech.text].append(speech)
    return dict(grouped)
