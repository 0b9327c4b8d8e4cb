"""Word error, rejection, calibration and ablations on a split of the noisy benchmark.

python -m benchmarks.accuracy BENCH [--first-pass] [--plots DIR] [--ablate] [--asterisk DIR]
"""

import argparse
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

from benchmarks.noisy.score_words import (
    Transcript,
    Transcripts,
    errors,
    false_alarms,
    print_conditions,
)
from benchmarks.tasks import WORD_TASKS, Recording, finals_of, print_table, read_task, text_of
from overdin import Final, Grammar, Model, Recognizer, Settings
from overdin.audio.files import read_audio
from overdin.compensate.mixture_votes import NO_VOTE
from overdin.enhance.splice import NO_CORRECTION, Splice
from overdin.model.tuning import Tuning
from overdin.noise.cues import Cues
from overdin.pipeline.methods import METHOD_TABLE, TRACKER_TABLE, WITHOUT_STATE_NETWORK
from overdin.training.calibration.outcomes import words_right
from overdin.units import Floats

DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
SENSITIVITIES = (0.1, 0.3, 0.5, 0.65, 0.75, 0.85, 0.97, 1.0)
FULL = METHOD_TABLE["full"]
TUNING = Model.load().tuning
HYBRID, BLEND = TUNING.hybrid, TUNING.blend
_NETWORK_ALONE = HYBRID._replace(pmc_vote=NO_VOTE, clean_vote=NO_VOTE)


class AnchorAlone:
    def track(self, cues: Cues, channel: Floats, settings: Settings) -> Floats:
        return np.where(cues.audible[:, None] > 0, cues.anchor, cues.bands)


class Variant(NamedTuple):
    settings: Settings = Settings()
    method: Any = FULL
    tracker: Any = TRACKER_TABLE[Settings().tracker]
    tuning: Tuning = TUNING
    cut_lead_in: bool = False


_FIRST = Variant(Settings(second_pass=False))
_BOTH_WEIGHTS = BLEND.encoder_weight + BLEND.first_pass_share * HYBRID.network_weight
_NO_SHARE = TUNING._replace(blend=BLEND._replace(encoder_weight=_BOTH_WEIGHTS, first_pass_share=0))
_NO_SPLICE = FULL._replace(enhancer=lambda _: Splice(NO_CORRECTION))
BOTH_PASSES_ABLATIONS = {
    "Without the first pass's scores": Variant(tuning=_NO_SHARE),
    "Without the mixtures and PMC": Variant(tuning=TUNING._replace(hybrid=_NETWORK_ALONE)),
    "Without SPLICE": Variant(method=_NO_SPLICE),
    "Without recursive EM": Variant(tracker=lambda _: AnchorAlone()),
}
ABLATIONS = {
    "The mixtures and PMC": _FIRST._replace(tuning=TUNING._replace(hybrid=_NETWORK_ALONE)),
    "SPLICE": _FIRST._replace(method=_NO_SPLICE),
    "Recursive EM": _FIRST._replace(tracker=lambda _: AnchorAlone()),
    "The pull toward the anchor": Variant(Settings(second_pass=False, anchor_pull=0)),
    "The state network": _FIRST._replace(method=WITHOUT_STATE_NETWORK),
    "Any audio before the first word": _FIRST._replace(cut_lead_in=True),
}
"""The first pass, by what it is run without."""
VARIANTS = {
    "Default": Variant(),
    "Rejecting nothing": Variant(Settings(sensitivity=1)),
    "The first pass alone": _FIRST,
    **ABLATIONS,
}


class Result(NamedTuple):
    facts: dict[str, Any]
    finals: list[Final]

    def accepted(self, sensitivity: float = Settings().sensitivity) -> list[Final]:
        return [final for final in self.finals if final.confidence >= 1 - sensitivity]


Results = dict[str, list[Result]]


@contextmanager
def recognizer_of(variant: Variant, grammar: Grammar) -> Iterator[Recognizer]:
    with (
        patch.dict(METHOD_TABLE, full=variant.method),
        patch.dict(TRACKER_TABLE, {variant.settings.tracker: variant.tracker}),
    ):
        model = Model.load()._replace(tuning=variant.tuning)
        yield Recognizer(grammar, model=model, settings=variant.settings)


def recognize(bench: Path, name: str, task: str, stride: int) -> list[Result]:
    variant = VARIANTS[name]
    with recognizer_of(variant, Grammar.from_file(bench / f"{task}.gram")) as recognizer:
        read = partial(without_lead_in, recognizer) if variant.cut_lead_in else Recording.read
        recordings = read_task(bench, task, stride)
        return [Result(r.facts, finals_of(recognizer, *read(r))) for r in recordings]


def without_lead_in(recognizer: Recognizer, recording: Recording) -> tuple[Any, int]:
    """From where the recognizer, given the whole file, starts its first word (model-labelled)."""
    samples, rate = recording.read()
    starts = [word.start for final in finals_of(recognizer, samples, rate) for word in final.words]
    return samples[round(min(starts, default=0.3) * rate) :], rate


def transcripts(results: Results, sensitivity: float = Settings().sensitivity) -> Transcripts:
    return {
        task: [Transcript(r.facts, text_of(r.accepted(sensitivity))) for r in files]
        for task, files in results.items()
    }


def reliability(results: Results) -> list[tuple[float, float, int]]:
    """For each tenth of the confidence range: the mean confidence, the share right, the count."""
    confidences, right = [], []
    for result in (result for task in WORD_TASKS for result in results[task]):
        confidences += [word.confidence for final in result.accepted() for word in final.words]
        right += words_right(result.facts["text"], text_of(result.accepted())).tolist()
    bins = np.minimum(np.array(confidences) * 10, 9).astype(int)
    return [
        (np.mean(confidences, where=bins == b), np.mean(right, where=bins == b), (bins == b).sum())
        for b in np.unique(bins)
    ]


def plot(trade_off: Sequence[Sequence[Any]], bins: Sequence[Sequence[Any]], path: Path) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot([row[3] for row in trade_off], [row[1] for row in trade_off], "o-")
    for sensitivity, error, _, alarms in trade_off:
        left.annotate(sensitivity, (alarms, error), xytext=(5, 4), textcoords="offset points")
    left.set(title="Sensitivity", xlabel="Other speech that gave a word, %")
    left.set(ylabel="Mean word error over 0-20 dB, %")
    left.margins(0.1)
    right.plot([0, 1], [0, 1], ":", color="grey")
    right.plot([row[0] for row in bins], [row[1] for row in bins], "o-")
    for confidence, share, count in bins:
        right.annotate(count, (confidence, share), xytext=(4, -11), textcoords="offset points")
    right.set(title="Reliability, with the words in each bin", xlim=(0, 1.12))
    right.set(xlabel="Word confidence", ylabel="Share of words right")
    figure.savefig(path, dpi=100)


def asterisk_digits(folder: Path) -> None:
    prompts = {**{str(number): word for number, word in enumerate(DIGITS)}, "oh": "oh"}
    recognizer = Recognizer("digits")
    heard = {n: text_of(finals_of(recognizer, *read_audio(folder / f"{n}.wav"))) for n in prompts}
    wrong = {prompts[name]: text for name, text in heard.items() if text != prompts[name]}
    print(f"Asterisk digits: {len(prompts) - len(wrong)} of {len(prompts)} right {wrong or ''}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("--stride", type=int, default=1, help="use every Nth file")
    parser.add_argument(
        "--plots", type=Path, help="try each sensitivity, and write confidence.png here"
    )
    parser.add_argument("--first-pass", action="store_true", help="with no second pass")
    parser.add_argument("--ablate", action="store_true")
    parser.add_argument("--asterisk", type=Path, help="Asterisk's sounds/en/digits folder")
    arguments = parser.parse_args()

    with ProcessPoolExecutor() as pool:

        def run(name: str, tasks: Sequence[str] = WORD_TASKS) -> Results:
            work = partial(recognize, arguments.bench, name, stride=arguments.stride)
            longest_first = tasks[::-1]
            return dict(zip(longest_first, pool.map(work, longest_first), strict=True))

        every_task = ("reject", *WORD_TASKS)
        default = run("The first pass alone" if arguments.first_pass else "Default", every_task)
        print_conditions(transcripts(default))
        print_table(
            ["Noise that gave a word, %", "Other speech"], [false_alarms(transcripts(default))]
        )
        bins = reliability(default)
        gap = np.average([abs(b[0] - b[1]) for b in bins], weights=[b[2] for b in bins])
        print(f"Expected calibration error: {gap:.3f}\n")
        if arguments.plots:
            # One run serves every sensitivity, which is applied to its finals afterward.
            everything = run("Rejecting nothing", every_task)
            heard = {s: transcripts(everything, s) for s in SENSITIVITIES}
            trade_off = [[f"{s:g}", errors(h)[-1], *false_alarms(h)] for s, h in heard.items()]
            print_table(["Sensitivity", "Mean error, 0-20 dB", "Noise", "Other speech"], trade_off)
            plot(trade_off, bins, arguments.plots / "confidence.png")
        if arguments.asterisk:
            asterisk_digits(arguments.asterisk)
        if arguments.ablate:
            whole = errors(transcripts(run("The first pass alone")))[-1]
            changes = ((name, errors(transcripts(run(name)))[-1] - whole) for name in ABLATIONS)
            header = "The first pass without", "Change in mean word error at 0-20 dB, points"
            print_table(header, ([name, f"{change:+.1f}"] for name, change in changes))


if __name__ == "__main__":
    main()
