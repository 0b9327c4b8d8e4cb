"""Short commands over an echo, over music, and after a denoiser."""

import subprocess
from collections.abc import Iterator

import numpy as np

from benchmarks.commands.material import Material, mixed, percent
from benchmarks.commands.orders import matches
from benchmarks.tasks import print_table
from overdin import Grammar, Recognizer
from overdin.training.scenes.mixing import noisy_pair
from overdin.units import SAMPLE_RATE, Floats

_DENOISERS = {"afftdn": "afftdn=nr=30:nf=-30:tn=1", "anlmdn": "anlmdn=s=0.05"}
"""Filters of ffmpeg's."""


def report(material: Material) -> None:
    rows = []
    for depth in 15, 10:
        right, waits = zip(*_over_an_echo(material, depth), strict=True)
        rows.append([f"Yes or no over another voice {depth} dB down", percent(right)])
        rows.append(
            [
                "Of those, final within 2 s",
                percent([w <= 2 for w in waits if w is not None] or [False]),
            ]
        )
    wakings = {"in quiet": (40, 1), "over music at 0 dB": (0, 1), "woken twice, in quiet": (40, 2)}
    for name, (snr, times) in wakings.items():
        woken = percent([*_woken(material, snr, times)])
        rows.append([f"A wake word and a one-word command, {name}", woken])
    words = material.recognizer(
        Grammar.from_phrases({t.facts["text"] for t in material.single_words})
    )
    for name, effect in {"no denoiser": "anull", **_DENOISERS}.items():
        rows.append(
            [f"Single words at 10 dB, {name}", percent([*_denoised(material, words, effect)])]
        )
    print_table(["Real speakers", "Right"], rows)


def _over_an_echo(material: Material, depth: float) -> Iterator[tuple[bool, float | None]]:
    """The other voice begins three seconds before the answer, and goes on for four after it."""
    recognizer = material.recognizer(Grammar.builtin("yesno"))
    prompt = np.concatenate([take.samples for take in material.talk[:60]])
    answers = [take for take in material.single_words if take.facts["text"] in ("yes", "no")]
    for seed, (speech, facts) in enumerate(answers * 2):
        longer = np.pad(speech, (3 * SAMPLE_RATE, 4 * SAMPLE_RATE))
        heard = noisy_pair(longer, prompt, depth, np.random.default_rng(seed), 0)[1]
        finals = matches(recognizer, mixed(heard, material.kitchen, 45, seed))
        is_right = [final.text for final in finals] == [facts["text"]]
        yield is_right, finals[0].time - finals[0].words[-1].end if is_right else None


def _woken(material: Material, snr: float, times: int) -> Iterator[bool]:
    commands = [take for take in material.single_words if take.facts["task"] == "commands"]
    takes, grammar = (
        material.takes("wake")[::2],
        Grammar.from_phrases({t.facts["text"] for t in commands}),
    )
    recognizer = material.recognizer(grammar, wake=sorted({take.facts["text"] for take in takes}))
    for seed, (wake_word, _) in enumerate(takes):
        command, facts = commands[seed * 7 % len(commands)]
        speech = np.concatenate(
            [part / np.abs(part).max() for part in [wake_word] * times + [command]]
        )
        song = material.songs[seed % len(material.songs)]
        heard = noisy_pair(speech, song, snr, np.random.default_rng(seed), 1)[1]
        finals = matches(recognizer, heard * np.float32(0.5 / np.abs(heard).max()))
        yield [final.text for final in finals] == [facts["text"]]


def _denoised(material: Material, recognizer: Recognizer, effect: str) -> Iterator[bool]:
    raw = ["-f", "f32le", "-ar", str(SAMPLE_RATE)]
    command = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", effect, *raw, "-"]
    for seed, (speech, facts) in enumerate(material.single_words[::2]):
        noisy: Floats = material.in_noise(speech, 10, seed)
        cleaned = subprocess.run(command, input=noisy.tobytes(), capture_output=True, check=True)
        finals = matches(recognizer, np.frombuffer(cleaned.stdout, np.float32))
        yield [final.text for final in finals] == [facts["text"]]
