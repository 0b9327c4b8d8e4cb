"""Rebuild the shipped model. It takes about two hours on two cores, and resumes if interrupted.

    python recipes/train_english.py DATA WORK

DATA holds speech/{train,dev}.jsonl and noise/{train,dev}/, as the model card describes.
WORK needs 2 GB. Scenes are random, so the result is a like model rather than the same bits.
"""

import argparse
import json
from pathlib import Path

from overdin.model import SHIPPED_MODEL
from overdin_clients.cli import app

# Read books are most of the hours, but short commands and spelling are most of the use.
CORPUS_WEIGHTS = {"speechocean762": 1.5, "speechcommands": 2, "an4": 5, "audiomnist": 5}
DIGITS = "zero oh one two three four five six seven eight nine"


def write_weighted(source: Path, target: Path) -> None:
    with target.open("w") as manifest:
        for row in map(json.loads, source.read_text().splitlines()):
            row["audio_filepath"] = str((source.parent / row["audio_filepath"]).resolve())
            print(
                json.dumps({**row, "weight": CORPUS_WEIGHTS.get(row["corpus"], 1)}), file=manifest
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--out", type=Path, default=SHIPPED_MODEL)
    arguments = parser.parse_args()
    data, work = arguments.data, arguments.work
    work.mkdir(parents=True, exist_ok=True)
    write_weighted(data / "speech/train.jsonl", work / "train.jsonl")
    options = {
        "out": arguments.out,
        "work": work,
        "noise": data / "noise/train",
        "noise-steps": 3400,
        "state-steps": 4200,
        "favour": DIGITS,
        "held-out": data / "speech/dev.jsonl",
        "held-out-noise": data / "noise/dev",
    }
    app(["train", str(work / "train.jsonl"), *(f"--{k}={v}" for k, v in options.items())])


if __name__ == "__main__":
    main()
