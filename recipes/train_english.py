"""Rebuild the shipped model. It takes about four hours on two cores, and resumes if interrupted.

    python recipes/train_english.py DATA WORK

DATA holds speech/{train,dev}.jsonl and noise/{train,dev}/, as the model card describes.
WORK needs 2 GB. Scenes are random, so the result is a like model rather than the same bits.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

from overdin.model import SHIPPED_MODEL
from overdin_clients.cli import app

# Read books are most of the hours, but short commands and spelling are most of the use.
CORPUS_WEIGHTS = {"speechocean762": 1.5, "speechcommands": 3.5, "an4": 5, "audiomnist": 5}
FAVOURED = "zero oh one two three four five six seven eight nine on off"
AMPLE_REPEATS = 100


def write_weighted(source: Path, target: Path) -> None:
    rows = [json.loads(line) for line in source.read_text().splitlines()]
    repeats = Counter(row["text"] for row in rows)
    with target.open("w") as manifest:
        for row in rows:
            row["audio_filepath"] = str((source.parent / row["audio_filepath"]).resolve())
            # Otherwise a word recorded very often is heard in place of its rarer neighbours.
            damping = min(1, AMPLE_REPEATS / repeats[row["text"]]) ** 0.5
            row["weight"] = CORPUS_WEIGHTS.get(row["corpus"], 1) * damping
            print(json.dumps(row), file=manifest)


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
        "state-steps": 13_000,
        "favour": FAVOURED,
        "held-out": data / "speech/dev.jsonl",
        "held-out-noise": data / "noise/dev",
    }
    app(["train", str(work / "train.jsonl"), *(f"--{k}={v}" for k, v in options.items())])


if __name__ == "__main__":
    main()
