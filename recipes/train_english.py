"""Rebuild the shipped model. It takes about eleven hours on two cores, and resumes if interrupted.

    python recipes/train_english.py DATA GATHERED WORK

DATA holds speech/train.jsonl and noise/{train,dev}/, as the model card describes, and GATHERED is
what `gather_data.py` wrote. WORK needs 8 GB. Scenes are random, so the result is a like model
rather than the same bits.
"""

import argparse
from pathlib import Path

from overdin.model.file import Model, ship
from overdin_clients.cli import app

FAVOURED = "zero oh one two three four five six seven eight nine on off"
FIRST_PASS = {"noise-steps": 3400, "state-steps": 13_000}
BOTH_PASSES = {
    "noise-steps": 2500,
    "encoder-steps": 9000,
    "taught-steps": 1600,
    "gain-steps": 3000,
    "refiner-steps": 8500,
    "trials": 4000,
}


def train(corpus: Path, options: dict[str, object]) -> None:
    flags = (f"--{name}={value}" for name, value in {"favour": FAVOURED, **options}.items())
    app(["train", str(corpus), *flags], standalone_mode=False)


def rebuild(data: Path, gathered: Path, work: Path, out: Path, **changes: object) -> None:
    """A first pass from the base corpus, which then labels all the speech for both passes."""
    work.mkdir(parents=True, exist_ok=True)
    first_pass = work / "first-pass.npz"
    options = {"out": first_pass, "noise": data / "noise/train"}
    train(gathered / "base.jsonl", options | FIRST_PASS | changes)
    options = {
        "out": out,
        "work": work / "both-passes",
        "base": first_pass,
        "noise": gathered / "noise",
        "rooms": gathered / "rooms",
        "held-out": gathered / "held-out.jsonl",
        "held-out-noise": data / "noise/dev",
    }
    train(gathered / "train.jsonl", options | BOTH_PASSES | changes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "data", "gathered", "work":
        parser.add_argument(name, type=Path)
    parser.add_argument("--out", type=Path, help="a file to write, instead of the package's own")
    args = parser.parse_args()
    out = args.out or args.work / "english.npz"
    rebuild(args.data, args.gathered, args.work, out)
    if not args.out:
        ship(Model.load(out))


if __name__ == "__main__":
    main()
