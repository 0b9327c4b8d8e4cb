"""Decoding scores that are all known: as one utterance, as two, or for a phrase inside them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from overdin.confidence.calibration import ConfidenceModel
from overdin.confidence.results import final_of, no_match
from overdin.events import Alternative, Final
from overdin.languages.registry import find_language
from overdin.search.graph import SearchSpace
from overdin.search.lattice import Lattice
from overdin.search.nbest import words_of
from overdin.search.scores import SearchResult, SegmentScores, running_sum
from overdin.search.viterbi import Costs, search_whole
from overdin.settings import Settings
from overdin.units import Floats, seconds_to_frames

_MIN_GAP_FRAMES = 8
"""The shortest silence between two commands."""

_GAPS_TRIED = 2
_MIN_PHRASE_FRAMES = 20

_MIN_FILLER_SHARE = 0.5
"""The share of the free score that fillers must reach, for an utterance to be nothing more."""

_FILLER_MARGIN = 6
"""The lead that fillers need over any phrase, as "on" is much like "um". Where little was said, it
is the phrase that needs this lead."""

_SPOTTING_CONTEXT_FRAMES = 3
_GARBAGE_MARGINS = (1.6, 0.9)
"""As in `overdin.search.spotting`. The first may take in the words beside a phrase too."""


class Candidate(NamedTuple):
    """A phrase that seems to lie inside other speech."""

    frames: range
    words: tuple[str, ...]


class Decoder(NamedTuple):
    """A grammar to search for, and how its paths are scored, accepted and rejected."""

    space: SearchSpace
    costs: Costs
    settings: Settings
    confidence_model: ConfidenceModel

    def search(self, scores: SegmentScores) -> SearchResult:
        """Viterbi search, with all the frames taken as one phrase."""
        lattice = self._lattice(scores, np.zeros_like(scores.best))
        return SearchResult(scores, lattice, running_sum(scores.best))

    def final(self, result: SearchResult, min_score: float = 0) -> Final | None:
        """The best path as a match or a no-match; None if no whole phrase beats `min_score`."""
        if not (best := result.lattice.best(min_score)):
            return None
        first_pass_words = partial(self._first_pass_words, result.scores)
        model = self.confidence_model
        return final_of(result, best, self.space, self.settings, model, first_pass_words)

    def utterance(self, result: SearchResult, has_speech: bool) -> list[Final]:
        """The finals of an utterance: none for a filler or a noise, and two for two commands."""
        if self.settings.sensitivity < 1 and _is_only_fillers(result, has_speech):
            return []
        final = self.final(result)
        if not final and has_speech:
            final = self._forced_final(result.scores)
        if final and not final.matched and has_speech:
            return self._split_in_two(result.scores) or [final]
        return [final] if final else []

    def sure_word(self, result: SearchResult, confidence: float) -> Final | None:
        """A phrase of one word that is no number, if its confidence exceeds `confidence`.

        The first pass can be sure of a wrong number, and of a phrase with one word wrong or missed.
        """
        grammar = self.space.grammar
        if confidence >= 1 or self.space.graph.repeats or not (best := result.lattice.best()):
            return None
        words = words_of(result.lattice, best, grammar)
        if len(words) != 1 or words[0] in find_language(grammar.language).number_words:
            return None
        final = None if _is_only_fillers(result, has_speech=True) else self.final(result)
        if not final or not final.matched:
            return None
        return final if min(final.confidence, final.words[0].confidence) > confidence else None

    def spot(self, scores: SegmentScores) -> Final | None:
        """The best phrase anywhere in these frames, if it is a match."""
        finals = (self.verify(found.frames, scores) for found in self.candidates(scores))
        return next((final for final in finals if final and final.matched), None)

    def candidates(self, scores: SegmentScores) -> Iterator[Candidate]:
        """Where a phrase beats the garbage model: first a weak model, and then a strong one."""
        last = None
        for margin in _GARBAGE_MARGINS:
            lattice = self._lattice(scores, (scores.best - np.float32(margin)).clip(min=0))
            if not (best := lattice.best()):
                break
            start = scores.start + int(lattice.records[best.records[0]]["start"])
            stop = scores.start + int(lattice.records[best.records[-1]]["end"])
            if range(start, stop) != last:
                last = range(start, stop)
                yield Candidate(last, words_of(lattice, best, self.space.grammar))

    def verify(self, frames: range, surroundings: SegmentScores) -> Final | None:
        """Decode a candidate's `frames`. How it fits into its surroundings counts too."""
        scores = _with_context(surroundings, frames.start, frames.stop)
        final = self.final(self.search(scores)._replace(surroundings=surroundings))
        return replace(final, time=final.words[-1].end) if final and final.matched else final

    def interruption(self, frames: range, scores: SegmentScores) -> Final | None:
        """A match for all of the loud `frames`, and for as much beside them as its words take.

        Any talk has its loud moments, so the match is held to half the usual sensitivity.
        """
        for found, _ in self.candidates(scores):
            start, stop = min(found.start, frames.start), max(found.stop, frames.stop)
            final = self.final(self.search(_with_context(scores, start, stop)))
            if final and final.matched and final.confidence >= 1 - self.settings.sensitivity / 2:
                return final
        return None

    def _forced_final(self, scores: SegmentScores) -> Final:
        """The best whole phrase, which fits worse than silence. Only full sensitivity takes it."""
        final = self.final(self.search(scores), -np.inf) or no_match(scores.end)
        if not final.matched or self.settings.sensitivity == 1:
            return final
        return no_match(scores.end, Alternative(final.text, 0.0, final.words))

    def _first_pass_words(self, scores: SegmentScores) -> tuple[str, ...]:
        if scores.first_pass is None:
            return ()
        lattice = self.search(scores._replace(states=scores.first_pass)).lattice
        return words_of(lattice, best, self.space.grammar) if (best := lattice.best()) else ()

    def _lattice(self, scores: SegmentScores, penalties: Floats) -> Lattice:
        graph = self.space.graph
        records = search_whole(graph, self.costs, scores.states, penalties)
        return Lattice(records, graph.final_weight)

    def _split_in_two(self, scores: SegmentScores) -> list[Final]:
        """Two commands in a row; or one, and beyond a whole pause some other speech."""
        gaps, pause_frames = _longest_gaps(scores), seconds_to_frames(max(self.settings.pause, 0.9))
        for gap in gaps:
            middle = (gap.start + gap.stop) // 2
            # Several such pauses are those between the groups of one number.
            is_whole_pause = [other for other in gaps if len(other) >= pause_frames] == [gap]
            finals = []
            for part in scores.part(scores.start, middle), scores.part(middle, scores.end):
                finals.append(self.final(self.search(part)) or no_match(part.end))
                if not (finals[-1].matched or is_whole_pause):
                    break
            else:
                if any(final.matched for final in finals):
                    return finals
        return []


def _with_context(scores: SegmentScores, start: int, stop: int) -> SegmentScores:
    return scores.part(start - _SPOTTING_CONTEXT_FRAMES, stop + _SPOTTING_CONTEXT_FRAMES)


def _is_only_fillers(result: SearchResult, has_speech: bool) -> bool:
    fillers = result.lattice.without_words()
    if not has_speech:
        return not result.lattice.best(fillers + _FILLER_MARGIN)
    fits = fillers > _MIN_FILLER_SHARE * result.free_score[-1] > 0
    return fits and not result.lattice.best(fillers - _FILLER_MARGIN)


def _longest_gaps(scores: SegmentScores) -> list[range]:
    """The longest silences that have enough speech on both sides to be a phrase."""
    inner = scores.speech_frames[_MIN_PHRASE_FRAMES:-_MIN_PHRASE_FRAMES]
    before = np.flatnonzero(np.diff(inner) > _MIN_GAP_FRAMES)
    gaps = [range(inner[k] + 1, inner[k + 1]) for k in before]
    return sorted(gaps, key=len, reverse=True)[:_GAPS_TRIED]
