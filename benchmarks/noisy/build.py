"""Build one split of the noisy benchmark, with the same samples on every run.

    python -m benchmarks.noisy.build DATA dev|test OUT

docs/evaluation/benchmark.md describes the folder DATA. OUT gets each task's recordings, manifest
and grammar.
"""

import argparse
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
import soundfile

from benchmarks.noisy.mixing import Clip, Noises, Samples, faded, mix, seeded, speech_power
from benchmarks.tasks import CLEAN_SNR

Item: TypeAlias = tuple[Samples, int, dict[str, object]]
"""A recording, its sample rate, and the facts for its line of the manifest."""

SNRS_DB = (CLEAN_SNR, 20, 15, 10, 5, 0)
SETS = ("seen", "unseen", "channel", "changing")
DIGITS = ["zero", "oh", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
COMMANDS = ["yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go"]
WORDS = [
    "backward",
    "bed",
    "bird",
    "cat",
    "dog",
    "follow",
    "forward",
    "happy",
    "house",
    "learn",
    "marvin",
    "sheila",
    "tree",
    "visual",
    "wow",
]


def digit_strings(clips: list[Clip]) -> Iterator[Clip]:
    """Join each speaker's single digits into strings of one to seven."""
    for speaker in sorted({c.speaker for c in clips}):
        rng = seeded(speaker)
        spoken = [c for c in clips if c.speaker == speaker]
        order = list(rng.permutation(len(spoken)))
        while order:
            count = rng.integers(1, 8)
            parts, order = [spoken[i] for i in order[:count]], order[count:]
            rate = parts[0].rate
            gaps = (rng.uniform(0.02, 0.25, len(parts)) * rate).astype(int)
            x = [np.pad(faded(p.samples, rate), (0, g)) for p, g in zip(parts, gaps, strict=True)]
            yield Clip(np.concatenate(x), rate, " ".join(p.text for p in parts), speaker)


def read_clips(manifest: Path) -> dict[str, list[Clip]]:
    tasks: dict[str, list[Clip]] = {}
    for row in map(json.loads, manifest.read_text().splitlines()):
        path = manifest.parent / row["audio_filepath"]
        rate = soundfile.info(path).samplerate
        x, _ = soundfile.read(path, round(row["duration"] * rate), round(row["offset"] * rate))
        tasks.setdefault(row["task"], []).append(Clip(x, rate, row["text"], row["speaker"]))
    return tasks


def write_task(out: Path, task: str, rule: str, items: Iterable[Item]) -> None:
    (out / task).mkdir(parents=True, exist_ok=True)
    (out / f"{task}.gram").write_text(f"#JSGF V1.0;\ngrammar {task};\npublic <top> = {rule};\n")
    with (out / f"{task}.jsonl").open("w") as manifest:
        for index, (x, rate, facts) in enumerate(items):
            name = f"{task}/{index:04}.wav"
            soundfile.write(out / name, x, rate, "PCM_16")
            row = {"audio_filepath": name, "duration": round(len(x) / rate, 3), **facts}
            print(json.dumps(row), file=manifest)


def write_tracking(out: Path, reading: list[Clip], noises: Noises) -> None:
    """Thirty seconds of nearly unbroken speech per noise, with the true noise beside it."""
    (out / "tracking").mkdir(exist_ok=True)
    rate, size = 16000, 30 * 16000
    for index, name in enumerate([*noises.names, "changing-a", "changing-b", "changing-c"]):
        rng = seeded("tracking", name)
        parts = [reading[i].samples for i in rng.permutation(len(reading))]
        parts = [faded(x, rate) / np.sqrt(speech_power(x, rate)) for x in parts]
        speech = np.concatenate([np.zeros(rate // 2), *parts])[:size]
        if name.startswith("changing"):
            noise = np.concatenate([noises.changing(rate, size // 5, rng) for _ in range(5)])
        else:
            noise = noises.cut(name, rate, size, rng)
        noise = noise * 10 ** (-(0, 5, 10, 15)[index % 4] / 20)
        gain = 0.5 / np.abs(speech + noise).max()
        soundfile.write(out / f"tracking/{name}.wav", (speech + noise) * gain, rate, "PCM_16")
        soundfile.write(out / f"tracking/{name}.truth.flac", noise * gain, rate, "PCM_24")


def at_every_snr(task: str, utterances: list[Clip], noises: Noises) -> Iterator[Item]:
    for row, snr_db in enumerate(SNRS_DB):
        for index, clip in enumerate(utterances):
            group = SETS[(index + row) % len(SETS)]
            y, name = mix(clip, snr_db, group, noises, seeded(task, index, snr_db))
            yield y, clip.rate, {"text": clip.text, "snr": snr_db, "set": group, "noise": name}


def without_commands(utterances: list[Clip], noises: Noises) -> Iterator[Item]:
    """Noise alone, and then speech that holds no command."""
    for name in noises.names:
        for part in np.array_split(noises.clips[name, 16000], 5):
            yield part, 16000, {"text": "", "set": "noise"}
    for index, clip in enumerate(utterances):
        if not set(clip.text.split()) & set(COMMANDS):
            y, _ = mix(clip, 15, "unseen", noises, seeded("reject", index))
            yield y, clip.rate, {"text": "", "set": "speech"}


def build(data: Path, split: str, out: Path) -> None:
    clips = read_clips(data / "speech" / f"{split}.jsonl")
    noises = Noises(data / "noise" / split)
    spoken = [c for c in clips["census"] if set(c.text.split()) <= set(DIGITS)]
    census = (Path(__file__).parent / "census-words.txt").read_text().split()
    commands = " | ".join(COMMANDS)
    tasks = {
        "digits": (f"({' | '.join(DIGITS)})+", [*digit_strings(clips["digits"]), *spoken]),
        "commands": (commands, clips["commands"]),
        "words": (" | ".join(WORDS), clips["words"]),
        "census": (f"({' | '.join(census)})+", clips["census"]),
    }
    for task, (rule, utterances) in tasks.items():
        write_task(out, task, rule, at_every_snr(task, utterances, noises))
    write_task(out, "reject", commands, without_commands(clips["words"] + clips["reading"], noises))
    write_tracking(out, clips["reading"], noises)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("split", choices=("dev", "test"))
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    for part in (f"speech/{arguments.split}.jsonl", f"noise/{arguments.split}"):
        if not (arguments.data / part).exists():
            parser.error(f"{arguments.data} has no {part}; see docs/evaluation/benchmark.md")
    build(arguments.data, arguments.split, arguments.out)


if __name__ == "__main__":
    main()
