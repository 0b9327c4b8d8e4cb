"""What every comparison shares: the test files, a small training corpus, and kept results."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

from benchmarks.tasks import CLEAN_SNR, print_table, read_task
from overdin import Grammar, Model, Recognizer, Settings
from overdin.model.archive import replacing
from overdin.pipeline.methods import METHOD_TABLE, Method
from overdin.training.corpora.clips import Clip, load_clips
from overdin.training.corpora.corpus import read_corpus
from overdin.training.corpora.noise_files import read_noises
from overdin.training.evaluation.word_errors import TextPair, count_errors, mistakes, recognize_text
from overdin.training.gaussian.train_hmms import clean_bands, label_clips
from overdin.training.jobs import SILENT, cached_record
from overdin.training.scenes.noises import NoiseMaker
from overdin.training.scenes.scene import SceneMaker
from overdin.training.scenes.speech_pool import SpeechPool
from overdin.units import Floats

Record = TypeVar("Record")
Results = Sequence[TextPair]

_CORPORA = "an4", "audiomnist", "speechcommands"
_CLIPS_A_DIGIT = 35


class Lab:
    """The test files, training clips and cached results that the comparisons share."""

    digit_strings: Path | None = None
    """The corpus of Mandarin digit strings."""

    def __init__(
        self, bench: Path, data: Path, work: Path, images: Path, model: Path | None, stride: int
    ) -> None:
        self.bench, self.data, self._work, self._images = bench, data, work, images
        self.model, self.grammar = Model.load(model), Grammar.from_file(bench / "digits.gram")
        self.digits = read_task(bench, "digits")
        self.subset = [file for file in self.digits if file.facts["snr"] < CLEAN_SNR][::stride]
        work.mkdir(parents=True, exist_ok=True)

    def cached(self, name: str, measure: Callable[[], Any]) -> Any:
        """The result of `measure`, which is kept as JSON in the work folder."""
        if not (path := self._work / f"{name}.json").exists():
            with replacing(path) as file:
                file.write(json.dumps(measure()).encode())
        return json.loads(path.read_text())

    def cached_record(self, kind: type[Record], name: str, make: Callable[[], Record]) -> Record:
        """Like `cached`, for a record of arrays."""
        return cached_record(kind, self._work / f"{name}.npz", make)

    def run(
        self,
        name: str,
        method: Method,
        model: Callable[[], Model] | None = None,
        whole: bool = False,
        **settings: Any,
    ) -> Results:
        """Recognize the subset, or the `whole` task, with any variant of a method."""
        files = self.digits if whole else self.subset

        def measure() -> dict[str, str]:
            chosen = model() if model else self.model
            recognizer = Recognizer(self.grammar, model=chosen, settings=Settings(**settings))
            with patch.dict(METHOD_TABLE, full=method):
                return {file.path.name: recognize_text(recognizer, *file.read()) for file in files}

        has_whole = whole or (self._work / f"{name}, whole.json").exists()
        heard = self.cached(f"{name}, {'whole' if has_whole else len(files)}", measure)
        return [TextPair(file.facts["text"], heard[file.path.name]) for file in files]

    @cached_property
    def clips(self) -> list[Clip]:
        """Training strings of digits, and equally many of each digit alone."""
        groups = defaultdict(list)
        for utterance in read_corpus(self.data / "speech/train.jsonl"):
            words = utterance.text.split()
            if utterance.fields["corpus"] in _CORPORA and {*words} <= {*self.grammar.words}:
                groups[utterance.text].append(utterance)
        chosen = [utterance for group in groups.values() for utterance in group[:_CLIPS_A_DIGIT]]
        return load_clips(chosen, self._work, SILENT)

    @cached_property
    def noises(self) -> list[Floats]:
        """The training noises, at 16 kHz."""
        return read_noises([self.data / "noise/train"])

    def scenes(self, model: Model) -> SceneMaker:
        """Labelled with the states of `model`."""
        labels = label_clips(self.clips, clean_bands(self.clips, SILENT), model.hmms, SILENT)
        pool = SpeechPool(self.clips, labels, self.grammar.words)
        return SceneMaker(pool, NoiseMaker(self.noises, pool.draw_voice), 0)

    def save(self, figure: Figure, name: str) -> None:
        """Write a figure among the manual's images."""
        for axes in figure.axes:
            axes.grid(alpha=0.3)
        figure.savefig(self._images / f"methods-{name}.png", dpi=90)


def percent(results: Results) -> float:
    """The word error rate, in percent."""
    return 100 * (count_errors(results).rate or 0)


def difference(first: Results, second: Results) -> tuple[float, float]:
    """The 95% interval of `first`'s error less `second`'s, redrawing utterances in pairs."""
    gaps = np.array(
        [len(mistakes(a)) - len(mistakes(b)) for a, b in zip(first, second, strict=True)]
    )
    words = np.array([len(result.said.split()) for result in first])
    drawn = np.random.default_rng(0).integers(len(gaps), size=(2000, len(gaps)))
    low, high = np.percentile(100 * gaps[drawn].sum(axis=1) / words[drawn].sum(axis=1), [2.5, 97.5])
    return low, high


def print_claims(claims: dict[str, tuple[Results, Results]]) -> None:
    """Each claim is that its first results have fewer errors than its second."""
    rows = []
    for claim, (better, worse) in claims.items():
        low, high = difference(better, worse)
        verdict = "holds" if high < 0 else "reversed" if low > 0 else "no clear difference"
        rows.append([claim, percent(better), percent(worse), f"{low:+.1f} to {high:+.1f}", verdict])
    print_table(["Claim", "First", "Second", "Difference", "Verdict"], rows)
