"""Train the shipped model on, or rebuild it. It resumes if it is interrupted.

    python -m recipes.train_model DATA GATHERED WORK [--keep PART...] [--from-nothing]

DATA holds noise/{train,dev}/, as the model card describes, and GATHERED is what `gather_data.py`
wrote. WORK needs 10 GB. Scenes are random, so the result is a like model and not the same bits.
"""

import argparse
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from overdin.languages.common_words import common_words
from overdin.model.file import Model, ship
from overdin.model.tuning import Blend, Tuning
from overdin.training.build import build_model
from overdin.training.corpora.corpus import read_corpus
from overdin.training.corpora.noise_files import read_noises, read_rooms
from overdin.training.jobs import Progress
from overdin.training.plan import Material, Plan
from overdin_clients.display.progress import progress_bars

FAVOURED = "zero oh one two three four five six seven eight nine on off"
_SMALLEST = Plan(favoured_words=tuple(FAVOURED.split()))

FIRST_PASS = replace(_SMALLEST, noise_steps=3400, state_steps=13_000)
BOTH_PASSES = replace(
    _SMALLEST,
    noise_steps=2500,
    encoder_steps=4600,
    taught_steps=1600,
    cleaner_steps=16_000,
)
TRAINING_ON = replace(
    _SMALLEST,
    noise_steps=3000,
    encoder_steps=6000,
    taught_steps=900,
    cleaner_steps=4000,
    training_trials=4000,
)
_STEPS_OF = {
    "tracker": "noise_steps",
    "encoder": "encoder_steps",
    "first-pass": "taught_steps",
    "cleaner": "cleaner_steps",
}
WHISPER_STEPS = 3000
TUNING = Tuning(blend=Blend(speech_boost=0, sure_enough=0.97))


def training_material(gathered: Path) -> Material:
    """Read the speech, noise, rooms and music that train the networks."""
    return Material(
        read_corpus(gathered / "train.jsonl"),
        read_noises([gathered / "noise"]),
        read_rooms([gathered / "rooms"]),
        read_noises([gathered / "music"]),
    )


def held_out_material(data: Path, gathered: Path) -> Material:
    """Read the speech, noise and music that calibrate the confidences."""
    speech = [
        *read_corpus(gathered / "held-out.jsonl"),
        *read_corpus(gathered / "accented-held-out.jsonl"),
    ]
    tags = {str(utterance.fields.get("language", "en")) for utterance in speech}
    if unshipped := [tag for tag in tags if not common_words(tag)]:
        from recipes.build_common_words import listed
    return Material(
        speech,
        read_noises([data / "noise/dev"]),
        songs=read_noises([gathered / "held-out-music"]),
        common_words={tag: listed(tag) for tag in unshipped},
    )


def from_nothing(data: Path, gathered: Path, work: Path, progress: Progress) -> Model:
    """A first pass from the base corpus, which then labels all the speech for both passes."""
    base = Material(read_corpus(gathered / "base.jsonl"), read_noises([data / "noise/train"]))
    first_pass = build_model(base, FIRST_PASS, work / "first-pass", None, progress)
    material = training_material(gathered)
    return build_model(material, BOTH_PASSES, work / "both-passes", None, progress, first_pass)


def trained_on(
    base: Model,
    data: Path,
    gathered: Path,
    work: Path,
    progress: Progress,
    keep: Collection[str] = (),
) -> Model:
    """Train `base` further and calibrate it, but for the parts named in `keep`."""
    material = training_material(gathered)
    held_out = None if "calibration" in keep else held_out_material(data, gathered)
    no_steps: dict[str, Any] = {steps: 0 for part, steps in _STEPS_OF.items() if part in keep}
    plan, base = replace(TRAINING_ON, **no_steps), base._replace(tuning=TUNING)
    if "whisper" not in keep:
        from recipes.rescoring.train import with_whisper

        base = with_whisper(base, material, plan, WHISPER_STEPS, work / "training-on", progress)
    return build_model(material, plan, work / "training-on", held_out, progress, base)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "data", "gathered", "work":
        parser.add_argument(name, type=Path)
    parts = *_STEPS_OF, "whisper", "calibration"
    parser.add_argument("--keep", nargs="+", choices=parts, default=(), help="not to train")
    parser.add_argument("--from-nothing", action="store_true", help="use no shipped part")
    parser.add_argument("--out", type=Path, help="a file to write, instead of the package's own")
    args = parser.parse_args()
    if args.from_nothing and {"whisper", "calibration"} & {*args.keep}:
        parser.error("--from-nothing cannot keep Whisper or the calibration")
    folders = args.data, args.gathered, args.work
    with progress_bars() as progress:
        base = from_nothing(*folders, progress) if args.from_nothing else Model.load()
        model = trained_on(base, *folders, progress, args.keep)
    if args.out:
        model.save(args.out)
    else:
        print("Changed:", *ship(model))


if __name__ == "__main__":
    main()
