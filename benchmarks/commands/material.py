"""Recordings for the command benchmarks, and the ways in which they are made harder."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from overdin import Grammar, Model, Recognizer, Settings
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.training.corpora.corpus import Utterance, load_audio, read_corpus
from overdin.training.corpora.noise_files import read_noises
from overdin.training.scenes.isolated_words import retime
from overdin.training.scenes.mixing import noisy_pair
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

VOICES = ("slt", "rms", "awb", "kal16")
PIPER_VOICES = ("en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high")


class Take(NamedTuple):
    samples: Floats
    facts: dict[str, Any]


@dataclass
class Material:
    data: Path
    split: str
    gathered: Path
    stride: int
    model: Model
    settings: Settings
    dictation: str | None = None

    def recognizer(self, grammar: Grammar, **options: Any) -> Recognizer:
        return Recognizer(grammar, model=self.model, **{"settings": self.settings, **options})

    def takes(self, name: str) -> list[Take]:
        folder = self.data / "commands"
        rows = list(map(json.loads, (folder / f"{name}.jsonl").read_text().splitlines()))
        samples, rate = read_audio(folder / rows[0]["audio_filepath"])
        return [
            Take(samples[round(row["offset"] * rate) :][: round(row["duration"] * rate)], row)
            for row in rows[:: self.stride]
        ]

    @cached_property
    def kitchen(self) -> Floats:
        return read_audio(self.data / f"noise/{self.split}/unseen-kitchen.flac")[0]

    @cached_property
    def noises(self) -> list[Floats]:
        return read_noises([self.data / "noise" / self.split])

    @cached_property
    def songs(self) -> list[Floats]:
        return read_noises([self.gathered / ("test-music" if self.is_test else "held-out-music")])

    @cached_property
    def talk(self) -> list[Take]:
        """Transcribed sentences. Neither training nor calibration heard those of `test`."""
        utterances = read_corpus(
            self.gathered / ("talk.jsonl" if self.is_test else "held-out.jsonl")
        )
        english = (u for u in utterances if "phones" not in u.fields)
        return self.read([u for u in english if len(u.text.split()) > 5])

    @cached_property
    def accented_talk(self) -> list[Take]:
        """Common Voice's volunteers, with no transcripts."""
        name = "accented-talk.jsonl" if self.is_test else "accented-held-out.jsonl"
        return self.read(read_corpus(self.gathered / name))

    @cached_property
    def single_words(self) -> list[Take]:
        """Those of the noisy benchmark's two tasks of single words, as they were recorded."""
        utterances = read_corpus(self.data / f"speech/{self.split}.jsonl")
        return self.read([u for u in utterances if u.fields["task"] in ("commands", "words")])

    @property
    def is_test(self) -> bool:
        return self.split == "test"

    def read(self, utterances: Sequence[Utterance]) -> list[Take]:
        chosen = utterances[:: self.stride]
        return [
            Take(
                samples * (0.5 / np.abs(samples).max()),
                {"text": chosen[k].text, "speaker": chosen[k].speaker, **chosen[k].fields},
            )
            for k, samples in load_audio(chosen)
        ]

    def spoken(self, text: str, voice: str) -> Floats:
        """By a voice of flite's or Piper's. Piper varies at random, so its takes are kept."""
        if voice in VOICES:
            return synthetic(text, voice)
        path = self.gathered / "piper" / voice / f"{text}.flac"
        if not path.exists():
            (sentence,) = _piper(voice).synthesize(text)
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, sentence.audio_int16_array, sentence.sample_rate)
        return resample(*read_audio(path), SAMPLE_RATE)

    def in_noise(self, speech: Floats, snr: float, seed: int) -> Floats:
        """In one of the split's noises, with the SNR of active speech, and a pause on each side."""
        rng = np.random.default_rng(seed)
        noise = self.noises[seed % len(self.noises)]
        mixture = noisy_pair(speech, np.resize(noise, max(len(noise), 2 * len(speech))), snr, rng)[
            1
        ]
        return mixture * np.float32(0.5 / np.abs(mixture).max())


@cache
def _piper(voice: str) -> Any:
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    files = (f"en/{voice.replace('-', '/')}/{voice}.onnx{suffix}" for suffix in ("", ".json"))
    return PiperVoice.load(*(hf_hub_download("rhasspy/piper-voices", file) for file in files))


@cache
def synthetic(text: str, voice: str) -> Floats:
    """As one of flite's voices says it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        subprocess.run(["flite", "-voice", voice, "-t", text, "-o", path], check=True)
        return resample(*read_audio(path), SAMPLE_RATE)


def loudest(samples: Floats, frame: int = 2048) -> float:
    frames = samples[: len(samples) // frame * frame].reshape(-1, frame)
    return float(np.sqrt((frames**2).mean(axis=1).max()))


def mixed(speech: Floats, noise: Floats, snr: float, seed: int, frame: int = 2048) -> Floats:
    """As Picovoice's benchmarks mix: the loudest frame of each, then a peak of one half."""
    start = np.random.default_rng(seed).integers(len(noise))
    noise = np.resize(np.roll(noise, -start), len(speech))
    mixture = speech + noise * (loudest(speech, frame) / loudest(noise, frame) / 10 ** (snr / 20))
    return (mixture * (0.5 / np.abs(mixture).max())).astype(np.float32)


def across_a_room(speech: Floats, decay: float, seed: int) -> Floats:
    """The echoes die by 60 dB in `decay` seconds, and have twice the direct sound's power."""
    length = round(decay * SAMPLE_RATE)
    response = np.random.default_rng(seed).standard_normal(length) * np.geomspace(1, 1e-3, length)
    response *= np.sqrt(2) / np.linalg.norm(response)
    response[0] = 1
    size = len(speech) + length
    return np.fft.irfft(np.fft.rfft(speech, size) * np.fft.rfft(response, size)).astype(np.float32)


def at_pace(speech: Floats, pace: float) -> Floats:
    return retime(speech, np.arange(0, len(speech) // FRAME_SAMPLES - 1, pace))


def percent(outcomes: Sequence[bool]) -> str:
    return f"{100 * np.mean(outcomes):.0f}% of {len(outcomes)}"
