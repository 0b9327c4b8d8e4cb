"""Decoding trials, and keeping the features that each pass found."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.confidence.calibration import ConfidenceModel
from overdin.confidence.features import Features
from overdin.confidence.rescoring import MIN_CONFIDENCE, Rescorer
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
from overdin.training.calibration.trial_grammars import TrialWords, Words
from overdin.training.calibration.trials import SPOTTING, Question, Trial
from overdin.units import FRAME_SAMPLES, Doubles, Floats

_SETTLING_FRAMES = 12
"""About how far past a phrase the live search has come when it is confirmed."""


class Outcome(NamedTuple):
    """What one pass made of one question."""

    kind: str
    features: Features
    in_grammar: bool
    right: NDArray[np.bool_]
    """Whether each word that was heard had been said."""

    @property
    def is_true(self) -> bool:
        return self.in_grammar and bool(self.right.all())


class Outcomes(NamedTuple):
    first_pass: list[Outcome]
    both_passes: list[Outcome]


def words_right(said: str, heard: str) -> NDArray[np.bool_]:
    """Which of the words heard match those said, by the alignment of fewest errors."""
    right = np.zeros(len(heard.split()), bool)
    for edit in Levenshtein.opcodes(said.split(), heard.split()):
        right[edit.dest_start : edit.dest_end] = edit.tag == "equal"
    return right


class TrialDecoder:
    """Decodes the trials of one language, as a stream would but without its endpointing."""

    def __init__(self, model: Model, words: TrialWords, common: Sequence[CommonWord]) -> None:
        self._model, self._method = model, PreparedMethod(model, find_method("full", model))
        self._words = words
        self._second = self._method.second_pass_for(words.language.tag, Settings())
        self._competitors = self._second.competing_words(common) if self._second else None
        self._rescorer = None
        # The words of other languages have made-up names here, which Whisper could not score.
        whisper = model.second_pass and model.second_pass.whisper
        if whisper and self._competitors and words.language.tag == "en":
            weights = model.tuning.rescoring
            self._rescorer = Rescorer(whisper, words.language, self._competitors, weights)
        self._space = lru_cache(maxsize=32)(self._new_space)

    def outcomes(self, trial: Trial) -> Outcomes:
        scores, audio = self._first_pass(trial.samples)
        alone = scores.in_language(self._words.language.tag)
        both = self._second and self._second.score(audio, scores)
        return Outcomes(
            [*self._outcomes(trial, alone, is_second_pass=False)],
            [*self._outcomes(trial, both, is_second_pass=True)] if both else [],
        )

    def _first_pass(self, samples: Floats) -> tuple[SegmentScores, Audio]:
        """The speech with its surroundings, as a stream would cut them."""
        model, count = self._model, len(samples) // FRAME_SAMPLES
        frames = frames_of(model, samples)
        rows = self._method.new_scorer().score(frames, np.ones(len(model.hmms.stay), bool))
        scores = SegmentScores.of(0, FrameScores(*(part[LOOK_AHEAD:][:count] for part in rows)))
        if len(spoken := scores.speech_frames):
            first, last = int(spoken[0]), int(spoken[-1])
            scores = scores.part(first - CONTEXT_FRAMES, last + CONTEXT_FRAMES)
        return scores, Audio(0, samples).part(scores.start, scores.end)

    def _outcomes(
        self, trial: Trial, scores: SegmentScores, is_second_pass: bool
    ) -> Iterator[Outcome]:
        for question in trial.questions:
            if features := self._features(question, scores, is_second_pass):
                heard = " ".join(features.words)
                right = words_right(" ".join(question.answer or trial.said), heard)
                is_spotted = question.kind in SPOTTING
                # What was really said is no false match, whatever the question expected.
                if question.answer or not (
                    is_spotted and f" {heard} " in f" {' '.join(trial.said)} "
                ):
                    yield Outcome(question.kind, features, bool(question.answer), right)

    def _features(
        self, question: Question, scores: SegmentScores, is_second_pass: bool
    ) -> Features | None:
        seen: list[Features] = []

        def note(features: Features) -> tuple[float, Doubles]:
            seen.append(features)
            # One half is neither hopeless nor sure, so that the path is rescored.
            is_rescored = is_second_pass and self._is_worth_rescoring(question, features)
            return 0.5 * is_rescored, np.ones(len(features.words))

        def note_rescored(features: Features, confidence: float) -> tuple[float, Doubles]:
            seen[:] = [features]
            return confidence, np.ones(len(features.words))

        def decoder_of(grammar: Grammar) -> Decoder:
            space = self._space(grammar, question.courtesies)
            if self._second and is_second_pass:
                judges = self._competitors, None, self._rescorer
                model = ConfidenceModel(note, *judges, note_rescored)
                return Decoder(self._second.space_for(space), self._second.costs, Settings(), model)
            return Decoder(space, self._method.segment_costs, Settings(), ConfidenceModel(note))

        decoder = decoder_of(question.grammar)
        part = (scores.start + round(share * len(scores.best)) for share in question.part)
        if question.kind not in SPOTTING:
            decoder.final(decoder.search(scores))
        elif found := next(decoder.candidates(scores.part(*part)), None):
            if question.kind == "decoy":
                # Among so many others, it would seem less sure than it does in a user's short list.
                decoder = decoder_of(self._words.listing([found.words]))
            start, stop = found.frames.start - CONTEXT_FRAMES, found.frames.stop + _SETTLING_FRAMES
            decoder.verify(found.frames, scores.part(start, stop))
        return seen[0] if seen else None

    def _is_worth_rescoring(self, question: Question, features: Features) -> bool:
        """Rescoring is most of a trial's cost. Any earlier calibration tells what is hopeless.

        No rescoring model is fitted to spotted phrases.
        """
        assert self._second
        earlier = self._second.confidence_models.utterance.confidences
        return question.kind not in SPOTTING and earlier(features)[0] > MIN_CONFIDENCE / 10

    def _new_space(self, grammar: Grammar, courtesies: Words) -> SearchSpace:
        fillers = fillers_for(grammar, courtesies, self._model.hmms)
        return SearchSpace(
            grammar, build_graph(grammar, self._model.hmms, fillers), fillers=fillers
        )
