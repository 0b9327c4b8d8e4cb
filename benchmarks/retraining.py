"""What SPLICE gives a first pass that has had the chance to learn to do without it.

    python -m benchmarks.retraining BENCH GATHERED --work DIR [--steps N] [--stride N]

The shipped state network is trained on twice, on the same scenes: with SPLICE, and without it.
GATHERED is what recipes/gather_data.py wrote. A run goes on from what the work folder holds.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.noisy.score_words import Transcript, errors
from benchmarks.tasks import WORD_TASKS, finals_of, print_table, read_task, text_of
from overdin import Grammar, Model, Recognizer, Settings
from overdin.compensate.mixture_votes import NO_VOTE
from overdin.enhance.splice import NO_CORRECTION
from overdin.pipeline.methods import METHOD_TABLE
from overdin.training.build import network_labels, scene_factory
from overdin.training.corpora.clips import load_clips
from overdin.training.corpora.corpus import read_corpus
from overdin.training.corpora.noise_files import read_noises, read_rooms
from overdin.training.jobs import SILENT
from overdin.training.neural.loop import train
from overdin.training.neural.module import TrainableNetwork
from overdin.training.neural.state_task import state_task
from overdin.training.plan import Material
from overdin.training.scenes.scene import SceneMaker
from overdin.training.scenes.speech_pool import SpeechPool
from recipes.train_model import FAVOURED

_LEARNING_RATE = 6e-4


def training_scenes(model: Model, gathered: Path, work: Path) -> Callable[[int], SceneMaker]:
    noises, rooms = read_noises([gathered / "noise"]), read_rooms([gathered / "rooms"])
    material = Material(read_corpus(gathered / "train.jsonl"), noises, rooms)
    clips = load_clips(material.utterances, work, SILENT)
    labels = network_labels(clips, model, work / "labels.npz", SILENT)
    return scene_factory(SpeechPool(clips, labels, FAVOURED.split(), model.hmms.tying), material)


def retrained(
    model: Model, scenes: Callable[[int], SceneMaker], steps: int, checkpoint: Path
) -> Model:
    assert model.state_network and model.second_pass
    bigram, network = model.second_pass.rival, TrainableNetwork.of(model.state_network.network)
    task = state_task(bigram, model)
    train(
        task._replace(network=network, learning_rate=_LEARNING_RATE),
        scenes,
        steps,
        checkpoint,
        SILENT,
    )
    trained = model.state_network._replace(
        network=network.export(), log_priors=np.log(bigram.priors)
    )
    return model._replace(state_network=trained)


def word_errors(model: Model, bench: Path, stride: int) -> list[float]:
    """Nothing is rejected, since the calibration is not fitted again."""
    heard, settings = {}, Settings(second_pass=False, sensitivity=1)
    for task in WORD_TASKS:
        grammar = Grammar.from_file(bench / f"{task}.gram")
        recognizer = Recognizer(grammar, model=model, settings=settings)
        files = read_task(bench, task, stride)
        heard[task] = [
            Transcript(f.facts, text_of(finals_of(recognizer, *f.read()))) for f in files
        ]
    return errors(heard)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("gathered", type=Path)
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=400)
    parser.add_argument("--stride", type=int, default=1)
    args, shipped = parser.parse_args(), Model.load()
    args.work.mkdir(parents=True, exist_ok=True)
    scenes, full = training_scenes(shipped, args.gathered, args.work), METHOD_TABLE["full"]
    assert full.hybrid
    # The clean mixtures have nothing to vote on without SPLICE.
    pmc_alone = full._replace(hybrid=full.hybrid._replace(clean_vote=NO_VOTE))
    arms = {"with": (shipped, full), "without": (shipped._replace(splice=NO_CORRECTION), pmc_alone)}
    rows = []
    for name, (start, method) in arms.items():
        model = retrained(start, scenes, args.steps, args.work / f"{name}-splice.pt")
        with patch.dict(METHOD_TABLE, full=method):
            rows.append([f"Retrained {name} SPLICE", *word_errors(model, args.bench, args.stride)])
    print_table(["Word error over 0-20 dB, %", *WORD_TASKS, "Mean"], rows)


if __name__ == "__main__":
    main()
