"""Putting trials to a model, and keeping the evidence that each pass found."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import jiwer
import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.grammar.grammar import Grammar
from overdin.languages.common_words import CommonWord
from overdin.model import Model
from overdin.pipeline.listening.hearing import CONTEXT_FRAMES
from overdin.pipeline.methods import find_method
from overdin.pipeline.scorer import PreparedMethod, Scorer
from overdin.pipeline.second_pass import Sound
from overdin.search.fillers import fillers_for
from overdin.search.graph import Target, build_graph
from overdin.search.judging.evidence import Evidence
from overdin.search.judging.judge import Judge
from overdin.search.reader import Reader
from overdin.search.stretch import Stretch
from overdin.search.viterbi import FrameScores
from overdin.settings import Settings
from overdin.training.calibration.trial_words import TrialWords, Words
from overdin.training.calibration.trials import SPOTTING, Question, Trial
from overdin.training.enhancers.pairs import analyzed
from overdin.units import FRAME_SAMPLES, Doubles, Floats

_SETTLING_FRAMES = 12
"""About how far past a phrase the live search has come when it is confirmed."""


class Outcome(NamedTuple):
    """What one pass made of one question."""

    kind: str
    evidence: Evidence
    in_grammar: bool
    right: NDArray[np.bool_]
    """Whether each word that was heard had been said."""


class Outcomes(NamedTuple):
    first_pass: list[Outcome]
    both_passes: list[Outcome]


def words_right(said: str, heard: str) -> NDArray[np.bool_]:
    """Which of the words heard match those said, by the alignment of fewest errors."""
    right = np.zeros(len(heard.split()), bool)
    if said and heard:
        for chunk in jiwer.process_words(said, heard).alignments[0]:
            right[chunk.hyp_start_idx : chunk.hyp_end_idx] = chunk.type == "equal"
    return right


class Examiner:
    """For one language."""

    def __init__(self, model: Model, words: TrialWords, common: Sequence[CommonWord]) -> None:
        self._model, self._scoring = model, PreparedMethod(model, find_method("full", model))
        self._words = words
        self._second = self._scoring.second_pass(words.language.tag)
        self._rivals = self._second.rivals_among(common) if self._second else None
        self._target = lru_cache(maxsize=32)(self._new_target)

    def outcomes(self, trial: Trial) -> Outcomes:
        stretch, sound = self._first_pass(trial.samples)
        alone = stretch.in_language(self._words.language.tag)
        both = self._second and self._second.hear(sound, stretch)
        return Outcomes(
            [*self._answers(trial, alone, is_second_pass=False)],
            [*self._answers(trial, both, is_second_pass=True)] if both else [],
        )

    def _first_pass(self, samples: Floats) -> tuple[Stretch, Sound]:
        """The speech with its surroundings, as a stream would cut them."""
        model, count = self._model, len(samples) // FRAME_SAMPLES
        frames = analyzed(model, samples)
        scores = Scorer(self._scoring).feed(frames, np.ones(len(model.hmms.stay), bool))
        stretch = Stretch.of(0, FrameScores(*(part[LOOK_AHEAD:][:count] for part in scores)))
        if len(spoken := np.flatnonzero(stretch.quiet <= 0.5)):
            first, last = int(spoken[0]), int(spoken[-1])
            stretch = stretch.part(first - CONTEXT_FRAMES, last + CONTEXT_FRAMES)
        rows = slice(stretch.start, stretch.end)
        own = samples[rows.start * FRAME_SAMPLES : rows.stop * FRAME_SAMPLES]
        return stretch, Sound(stretch.start, own, frames.enhanced[rows], frames.noise[rows])

    def _answers(self, trial: Trial, stretch: Stretch, is_second_pass: bool) -> Iterator[Outcome]:
        for question in trial.questions:
            if evidence := self._evidence(question, stretch, is_second_pass):
                heard = " ".join(evidence.words)
                right = words_right(" ".join(question.answer or trial.said), heard)
                is_spotted = question.kind in SPOTTING
                # What was really said is no false match, whatever the question expected.
                if question.answer or not (
                    is_spotted and f" {heard} " in f" {' '.join(trial.said)} "
                ):
                    yield Outcome(question.kind, evidence, bool(question.answer), right)

    def _evidence(
        self, question: Question, stretch: Stretch, is_second_pass: bool
    ) -> Evidence | None:
        seen: list[Evidence] = []

        def note(evidence: Evidence) -> tuple[float, Doubles]:
            seen.append(evidence)
            return 1.0, np.ones(len(evidence.words))

        def reader_of(grammar: Grammar) -> Reader:
            target = self._target(grammar, question.courtesies)
            if self._second and is_second_pass:
                return self._second.reader(target, Settings(), Judge(note, self._rivals))
            return Reader(target, self._scoring.stretch_costs, Settings(), Judge(note))

        reader = reader_of(question.grammar)
        part = (stretch.start + round(share * len(stretch.best)) for share in question.part)
        if question.kind not in SPOTTING:
            reader.final(reader.search(stretch))
        elif found := next(reader.candidates(stretch.part(*part)), None):
            if question.kind == "decoy":
                # Among so many others, it would seem less sure than it does in a user's short list.
                reader = reader_of(self._words.listing([found.words]))
            start, stop = found.frames.start - CONTEXT_FRAMES, found.frames.stop + _SETTLING_FRAMES
            reader.confirmed(found.frames, stretch.part(start, stop))
        return seen[0] if seen else None

    def _new_target(self, grammar: Grammar, courtesies: Words) -> Target:
        fillers = fillers_for(grammar, courtesies, self._model.hmms)
        return Target(grammar, build_graph(grammar, self._model.hmms, fillers))
