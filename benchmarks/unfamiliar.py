"""What each stage of the front end gives, with both passes on, where the networks should be lost.

    python -m benchmarks.unfamiliar DATA [--split dev]

The speech is the noisy benchmark's digit strings. The machines are synthetic, and are made in
other ways than any noise in training.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.accuracy import BOTH_PASSES_ABLATIONS, Variant, recognizer_of
from benchmarks.noisy.build import digit_strings, read_clips
from benchmarks.noisy.mixing import Clip, Noises, Samples, band_powers, seeded, speech_power
from benchmarks.tasks import finals_of, print_table, text_of, word_error
from overdin import Grammar, Settings

Rng = np.random.Generator
Condition = Callable[[Samples, int, Noises, Rng], tuple[Samples, Samples]]
"""It gives the speech as the microphone gets it, and a noise of unit power."""

_SNRS = 5, 0
_PAUSE = 0.6


def stepper_motors(size: int, rate: int, rng: Rng) -> Samples:
    """Three square waves, each of which jumps to a new pitch several times a second."""
    moves = (np.cumsum(rng.random(size) < 4 / rate) for _ in range(3))
    pitches = (rng.uniform(150, 1200, notes[-1] + 1)[notes] for notes in moves)
    return np.sum([signal.square(2 * np.pi * np.cumsum(pitch) / rate) for pitch in pitches], axis=0)


def impact_wrench(size: int, rate: int, rng: Rng) -> Samples:
    """Some thirty blows a second on metal that rings."""
    blows = np.diff(np.floor(np.arange(size + 1) * rng.uniform(20, 40) / rate))
    times = np.arange(rate // 10) / rate
    modes = np.sin(2 * np.pi * rng.uniform(300, 3600, (12, 1)) * times)
    ring = (modes * np.exp(-times / rng.uniform(0.004, 0.04, (12, 1)))).sum(axis=0)
    return signal.fftconvolve(blows * rng.uniform(0.6, 1, size), ring)[:size]


def gearbox(size: int, rate: int, rng: Rng) -> Samples:
    """A whine with the shaft's sidebands, which speeds up to three times its pitch."""
    turns = 2 * np.pi * np.cumsum(rng.uniform(15, 30) * np.geomspace(1, 3, size)) / rate
    return np.sum([np.sin(teeth * turns + 3 * np.sin(turns)) for teeth in (17, 29, 41)], axis=0)


def _machine(speech: Samples, rate: int, noises: Noises, rng: Rng) -> tuple[Samples, Samples]:
    noise = (stepper_motors, impact_wrench, gearbox)[rng.integers(3)](len(speech), rate, rng)
    return speech, noise / np.sqrt(band_powers(noise, rate).mean())


def _steady(speech: Samples, rate: int, noises: Noises, rng: Rng) -> tuple[Samples, Samples]:
    return speech, noises.cut(noises.pick("unseen", rng), rate, len(speech), rng)


def _sudden(speech: Samples, rate: int, noises: Noises, rng: Rng) -> tuple[Samples, Samples]:
    noise = _steady(speech, rate, noises, rng)[1]
    return speech, noise * np.where(_is_later(len(speech), rng), 1, 0.05)


def _muffled(speech: Samples, rate: int, noises: Noises, rng: Rng) -> tuple[Samples, Samples]:
    """A hand comes over the microphone."""
    is_later, low_pass = _is_later(len(speech), rng), signal.butter(2, 500, fs=rate, output="sos")
    speech, noise = (
        np.where(is_later, signal.sosfilt(low_pass, sound) / 2, sound)
        for sound in _steady(speech, rate, noises, rng)
    )
    return speech, noise


def _is_later(size: int, rng: Rng) -> np.ndarray:
    return np.arange(size) > size * rng.uniform(0.35, 0.55)


CONDITIONS: dict[str, Condition] = {
    "Unseen noise": _steady,
    "Synthetic machines": _machine,
    "Noise jumps by 26 dB": _sudden,
    "Channel is suddenly muffled": _muffled,
}


def mixtures(clips: list[Clip], name: str, noises: Noises) -> Iterator[Clip]:
    for index, clip in enumerate(clips):
        for snr in _SNRS:
            padded = np.pad(clip.samples, round(_PAUSE * clip.rate))
            speech, noise = CONDITIONS[name](padded, clip.rate, noises, seeded(index, snr))
            heard = speech + noise * np.sqrt(speech_power(padded, clip.rate) * 10 ** (-snr / 10))
            yield clip._replace(samples=heard * 0.5 / np.abs(heard).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    given = parser.parse_args()
    clips = [*digit_strings(read_clips(given.data / f"speech/{given.split}.jsonl")["digits"])]
    noises = Noises(given.data / "noise" / given.split)
    conditions, rows = [[*mixtures(clips, name, noises)] for name in CONDITIONS], []
    for name, variant in {"Default": Variant(), **BOTH_PASSES_ABLATIONS}.items():
        # The calibration was fitted with every stage in place, so nothing is rejected.
        variant = variant._replace(settings=Settings(sensitivity=1))
        with recognizer_of(variant, Grammar.builtin("digits")) as recognizer:
            heard = (
                [(c.text, text_of(finals_of(recognizer, c.samples, c.rate))) for c in clips]
                for clips in conditions
            )
            rows.append([name, *map(word_error, heard)])
    words = sum(len(clip.text.split()) for clip in conditions[0])
    print_table([f"Error in {words} words, %", *CONDITIONS], rows)


if __name__ == "__main__":
    main()
