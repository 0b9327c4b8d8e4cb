"""Fitting the confidence models to trials on held-out speech."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import jiwer
import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.errors import CorpusError
from overdin.language.grammar import Grammar
from overdin.model import Model
from overdin.pipeline.listening.hearing import CONTEXT_FRAMES
from overdin.pipeline.methods import find_method
from overdin.pipeline.scorer import Scorer, Scoring
from overdin.pipeline.second_pass import Sound
from overdin.search.fillers import fillers_for
from overdin.search.graph import Target, build_graph
from overdin.search.judging.confidence import Calibration, Perceptron, judged_inputs
from overdin.search.judging.evidence import Evidence
from overdin.search.stretch import Reader, Stretch
from overdin.search.viterbi import Costs, Scores
from overdin.settings import Settings
from overdin.training.calibration.perceptron import fit_perceptron
from overdin.training.calibration.trials import Question, Trial
from overdin.training.enhancers.pairs import analyzed
from overdin.units import FRAME_SAMPLES, Doubles, Floats

_FALSE_MATCH_WEIGHTS = {"digits": 2.0, "noise": 2.0, "spot": 4.0}
"""How common each kind of false match is taken to be in use, against its share of the trials."""

_NEAR_MISS_WEIGHT = 10
"""Divided by the words of the phrase: the shorter it is, the more one wrong word matters."""


class Outcome(NamedTuple):
    """What one pass made of one question."""

    kind: str
    evidence: Evidence
    in_grammar: bool
    right: NDArray[np.bool_]
    """Of each word."""

    @property
    def is_good(self) -> bool:
        return bool(self.right.all() if self.kind == "spot" else self.right.any())

    @property
    def importance(self) -> float:
        if self.kind == "near miss":
            return _NEAR_MISS_WEIGHT / len(self.right)
        return 1 if self.is_good else _FALSE_MATCH_WEIGHTS.get(self.kind, 1)


def words_right(said: str, heard: str) -> NDArray[np.bool_]:
    """Which of the words heard match those said, by the alignment of fewest errors."""
    right = np.zeros(len(heard.split()), bool)
    if said and heard:
        for chunk in jiwer.process_words(said, heard).alignments[0]:
            right[chunk.hyp_start_idx : chunk.hyp_end_idx] = chunk.type == "equal"
    return right


class Examiner:
    """Puts trials to a model, and keeps the outcomes of its first pass and of both together."""

    def __init__(self, model: Model) -> None:
        self._model, self._scoring = model, Scoring(model, find_method("full", model))
        self._target = lru_cache(maxsize=32)(self._new_target)
        self.first_pass: list[Outcome] = []
        self.both_passes: list[Outcome] = []

    def run(self, trial: Trial) -> None:
        stretch, sound = self._first_pass(trial.samples)
        self.first_pass += self._outcomes(trial, stretch, self._scoring.stretch_costs)
        if second := self._scoring.second_pass:
            self.both_passes += self._outcomes(trial, second.hear(sound, stretch), second.costs)

    def calibrated(self, practice: Mapping[str, float]) -> Model:
        """The model, with confidences that fit the trials so far."""
        second = self._model.second_pass
        return self._model._replace(
            calibration=fit_calibration(self.first_pass, practice),
            second_pass=second
            and second._replace(calibration=fit_calibration(self.both_passes, practice)),
        )

    def _first_pass(self, samples: Floats) -> tuple[Stretch, Sound]:
        """The speech with its surroundings, as a stream would cut them."""
        model, count = self._model, len(samples) // FRAME_SAMPLES
        frames = analyzed(model, samples)
        scores = Scorer(self._scoring).feed(frames, np.ones(len(model.hmms.stay), bool))
        stretch = Stretch.of(0, Scores(*(part[LOOK_AHEAD:][:count] for part in scores)))
        if len(spoken := np.flatnonzero(stretch.quiet <= 0.5)):
            stretch = stretch.part(
                int(spoken[0]) - CONTEXT_FRAMES, int(spoken[-1]) + CONTEXT_FRAMES
            )
        rows = slice(stretch.start, stretch.end)
        own = samples[rows.start * FRAME_SAMPLES : rows.stop * FRAME_SAMPLES]
        return stretch, Sound(stretch.start, own, frames.enhanced[rows], frames.noise[rows])

    def _outcomes(self, trial: Trial, stretch: Stretch, costs: Costs) -> Iterator[Outcome]:
        for question in trial.questions:
            if evidence := self._evidence(question, stretch, costs):
                right = words_right(" ".join(question.answer), " ".join(evidence.words))
                yield Outcome(question.kind, evidence, bool(question.answer), right)

    def _evidence(self, question: Question, stretch: Stretch, costs: Costs) -> Evidence | None:
        seen: list[Evidence] = []

        def judge(evidence: Evidence) -> tuple[float, Doubles]:
            seen.append(evidence)
            return 0.0, np.zeros(len(evidence.words))

        reader = Reader(
            self._target(question.grammar, question.courtesies), costs, Settings(), judge
        )
        if question.kind == "spot":
            reader.spotted(stretch)
        else:
            reader.final(reader.search(stretch))
        return seen[0] if seen else None

    def _new_target(self, grammar: Grammar, courtesies: tuple[str, ...]) -> Target:
        fillers = fillers_for(grammar.words, courtesies, self._model.hmms)
        return Target(grammar, build_graph(grammar, self._model.hmms, fillers))


def fit_calibration(outcomes: Sequence[Outcome], practice: Mapping[str, float]) -> Calibration:
    """An utterance counts as good if it was in the grammar and any of its words is right."""
    whole = [outcome for outcome in outcomes if outcome.kind != "spot"]
    spotted = [outcome for outcome in outcomes if outcome.kind == "spot"]
    if not whole:
        raise CorpusError("nothing was recognized in the held-out speech, so it cannot calibrate")
    utterance = _fit_utterances(whole, practice)
    # A word's confidence is about utterances that are in the grammar and are accepted.
    wholes, words = zip(*(judged_inputs(o.evidence, practice) for o in whole), strict=True)
    accepted = utterance.probabilities(np.array(wholes)) >= 1 - Settings().sensitivity
    kept = [k for k, outcome in enumerate(whole) if accepted[k] and outcome.in_grammar]
    kept = kept or list(range(len(whole)))
    right = np.concatenate([whole[k].right for k in kept])
    word = fit_perceptron(np.concatenate([words[k] for k in kept]), right)
    for_spotting = _fit_utterances(spotted, practice) if spotted else None
    return Calibration(utterance, word, dict(practice), for_spotting)


def _fit_utterances(outcomes: Sequence[Outcome], practice: Mapping[str, float]) -> Perceptron:
    inputs = np.array([judged_inputs(outcome.evidence, practice)[0] for outcome in outcomes])
    good = np.array([outcome.is_good for outcome in outcomes])
    return fit_perceptron(inputs, good, np.array([outcome.importance for outcome in outcomes]))
