"""Putting trials to a model, and keeping the evidence that each pass found."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import jiwer
import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.confidence.calibration import ConfidenceModel
from overdin.confidence.features import Features
from overdin.grammar.grammar import Grammar
from overdin.languages.common_words import CommonWord
from overdin.model import Model
from overdin.pipeline.decoder import Decoder
from overdin.pipeline.front_end import frames_of
from overdin.pipeline.methods import find_method
from overdin.pipeline.prepared import PreparedMethod
from overdin.pipeline.second_pass import Audio
from overdin.pipeline.segment import CONTEXT_FRAMES
from overdin.search.graph import SearchSpace, build_graph, fillers_for
from overdin.search.scores import FrameScores, SegmentScores
from overdin.settings import Settings
from overdin.training.calibration.trial_words import TrialWords, Words
from overdin.training.calibration.trials import SPOTTING, Question, Trial
from overdin.units import FRAME_SAMPLES, Doubles, Floats

_SETTLING_FRAMES = 12
"""About how far past a phrase the live search has come when it is confirmed."""


class Outcome(NamedTuple):
    """What one pass made of one question."""

    kind: str
    evidence: Features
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
        self._second = self._scoring.second_pass_for(words.language.tag, Settings())
        self._rivals = self._second.competing_words(common) if self._second else None
        self._target = lru_cache(maxsize=32)(self._new_target)

    def outcomes(self, trial: Trial) -> Outcomes:
        stretch, audio = self._first_pass(trial.samples)
        alone = stretch.in_language(self._words.language.tag)
        both = self._second and self._second.score(audio, stretch)
        return Outcomes(
            [*self._answers(trial, alone, is_second_pass=False)],
            [*self._answers(trial, both, is_second_pass=True)] if both else [],
        )

    def _first_pass(self, samples: Floats) -> tuple[SegmentScores, Audio]:
        """The speech with its surroundings, as a stream would cut them."""
        model, count = self._model, len(samples) // FRAME_SAMPLES
        frames = frames_of(model, samples)
        scores = self._scoring.new_scorer().score(frames, np.ones(len(model.hmms.stay), bool))
        stretch = SegmentScores.of(0, FrameScores(*(part[LOOK_AHEAD:][:count] for part in scores)))
        if len(spoken := stretch.speech_frames):
            first, last = int(spoken[0]), int(spoken[-1])
            stretch = stretch.part(first - CONTEXT_FRAMES, last + CONTEXT_FRAMES)
        return stretch, Audio(0, samples).part(stretch.start, stretch.end)

    def _answers(
        self, trial: Trial, stretch: SegmentScores, is_second_pass: bool
    ) -> Iterator[Outcome]:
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
        self, question: Question, stretch: SegmentScores, is_second_pass: bool
    ) -> Features | None:
        seen: list[Features] = []

        def note(evidence: Features) -> tuple[float, Doubles]:
            seen.append(evidence)
            return 1.0, np.ones(len(evidence.words))

        def decoder_of(grammar: Grammar) -> Decoder:
            target = self._target(grammar, question.courtesies)
            if self._second and is_second_pass:
                model = ConfidenceModel(note, self._rivals)
                return Decoder(
                    self._second.space_for(target), self._second.costs, Settings(), model
                )
            return Decoder(target, self._scoring.segment_costs, Settings(), ConfidenceModel(note))

        decoder = decoder_of(question.grammar)
        part = (stretch.start + round(share * len(stretch.best)) for share in question.part)
        if question.kind not in SPOTTING:
            decoder.final(decoder.search(stretch))
        elif found := next(decoder.candidates(stretch.part(*part)), None):
            if question.kind == "decoy":
                # Among so many others, it would seem less sure than it does in a user's short list.
                decoder = decoder_of(self._words.listing([found.words]))
            start, stop = found.frames.start - CONTEXT_FRAMES, found.frames.stop + _SETTLING_FRAMES
            decoder.verify(found.frames, stretch.part(start, stop))
        return seen[0] if seen else None

    def _new_target(self, grammar: Grammar, courtesies: Words) -> SearchSpace:
        fillers = fillers_for(grammar, courtesies, self._model.hmms)
        return SearchSpace(grammar, build_graph(grammar, self._model.hmms, fillers))
