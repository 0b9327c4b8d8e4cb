"""Searching a stretch whose scores are all known: as one utterance, as several, or for a phrase."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from overdin.events import Alternative, Final
from overdin.languages.registry import find_language
from overdin.search.graph import Target
from overdin.search.judging.evidence import Searched
from overdin.search.judging.judge import Judge
from overdin.search.lattice import Lattice
from overdin.search.results import final_of, no_match, words_of
from overdin.search.stretch import Stretch, running_sum
from overdin.search.viterbi import Costs, search_whole
from overdin.settings import Settings
from overdin.units import Floats, frames_to_seconds, seconds_to_frames

_SHORTEST_BREAK = 8
"""Frames of quiet that can lie between two commands."""

_BREAKS_TRIED = 2
_SHORTEST_PHRASE = 20
_NOTHING_BUT_FILLERS = 0.5
"""The share of the free score that fillers must reach, for an utterance to be nothing more."""

_FILLER_LEAD = 6
"""Their lead over any phrase, as "on" is much like "um"; where little was said, a phrase's."""

_SPOTTING_MARGIN = 3
_SPOTTING_SLACKS = (1.6, 0.9)
"""As in `overdin.search.spotter`. The first may take in the words beside a phrase too."""


class Sighting(NamedTuple):
    frames: range
    words: tuple[str, ...]


class Reader(NamedTuple):
    """What to look for in stretches, and how."""

    target: Target
    costs: Costs
    settings: Settings
    judge: Judge

    def search(self, stretch: Stretch) -> Searched:
        lattice = self._lattice(stretch, np.zeros_like(stretch.best))
        return Searched(stretch, lattice, running_sum(stretch.best))

    def final(self, searched: Searched, least: float = 0) -> Final | None:
        """None if no whole phrase scores above `least`."""
        if not (best := searched.lattice.best(least)):
            return None
        first_pass_words = partial(self._first_pass_words, searched.stretch)
        return final_of(searched, best, self.target, self.settings, self.judge, first_pass_words)

    def utterance(self, searched: Searched, has_speech: bool) -> list[Final]:
        """The finals of a stretch that was `searched` as one utterance."""
        if self.settings.sensitivity < 1 and _is_a_filler(searched, has_speech):
            return []
        final = self.final(searched)
        if not final and has_speech:
            final = self._far_fetched(searched.stretch)
        if final and not final.matched and has_speech:
            return self._in_two(searched.stretch) or [final]
        return [final] if final else []

    def sure_word(self, searched: Searched, confidence: float) -> Final | None:
        """A phrase of one word that is no number, if its confidence exceeds `confidence`.

        The first pass can be sure of a wrong number, and of a phrase with one word wrong or missed.
        """
        grammar = self.target.grammar
        if confidence >= 1 or self.target.graph.repeats or not (best := searched.lattice.best()):
            return None
        words = words_of(searched.lattice, best, grammar)
        if len(words) != 1 or words[0] in find_language(grammar.language).number_words:
            return None
        final = None if _is_a_filler(searched, has_speech=True) else self.final(searched)
        if not final or not final.matched:
            return None
        return final if min(final.confidence, final.words[0].confidence) > confidence else None

    def spotted(self, stretch: Stretch) -> Final | None:
        """The best phrase anywhere in the stretch, if it is believed."""
        finals = (self.confirmed(own.frames, stretch) for own in self.candidates(stretch))
        return next((final for final in finals if final and final.matched), None)

    def candidates(self, stretch: Stretch) -> Iterator[Sighting]:
        """Where a phrase seems to be, loosely and then strictly."""
        last = None
        for slack in _SPOTTING_SLACKS:
            lattice = self._lattice(stretch, (stretch.best - np.float32(slack)).clip(min=0))
            if not (best := lattice.best()):
                break
            start = stretch.start + int(lattice.records[best.records[0]]["start"])
            stop = stretch.start + int(lattice.records[best.records[-1]]["end"])
            if range(start, stop) != last:
                last = range(start, stop)
                yield Sighting(last, words_of(lattice, best, self.target.grammar))

    def confirmed(self, frames: range, surroundings: Stretch) -> Final | None:
        """A phrase is judged on its own frames, and on how it fits into what is around them."""
        own = surroundings.part(frames.start - _SPOTTING_MARGIN, frames.stop + _SPOTTING_MARGIN)
        final = self.final(self.search(own)._replace(surroundings=surroundings))
        return replace(final, time=final.words[-1].end) if final and final.matched else final

    def amid_other_speech(self, frames: range, stretch: Stretch) -> Final | None:
        """A match for all of `frames`, and for as much beside them as its words take.

        Any talk has its loud moments, so the match may have only half the usual doubt.
        """
        for found, _ in self.candidates(stretch):
            start, stop = min(found.start, frames.start), max(found.stop, frames.stop)
            own = stretch.part(start - _SPOTTING_MARGIN, stop + _SPOTTING_MARGIN)
            final = self.final(self.search(own))
            if final and final.matched and final.confidence >= 1 - self.settings.sensitivity / 2:
                return final
        return None

    def _far_fetched(self, stretch: Stretch) -> Final:
        """The best whole phrase, which fits worse than silence. Only full sensitivity takes it."""
        final = self.final(self.search(stretch), -np.inf) or no_match(stretch.end)
        if not final.matched or self.settings.sensitivity == 1:
            return final
        return no_match(stretch.end, Alternative(final.text, 0.0, final.words))

    def _first_pass_words(self, stretch: Stretch) -> tuple[str, ...]:
        if stretch.first_pass is None:
            return ()
        lattice = self.search(stretch._replace(states=stretch.first_pass)).lattice
        return words_of(lattice, best, self.target.grammar) if (best := lattice.best()) else ()

    def _lattice(self, stretch: Stretch, tolls: Floats) -> Lattice:
        graph = self.target.graph
        return Lattice(search_whole(graph, self.costs, stretch.states, tolls), graph.final_weight)

    def _in_two(self, stretch: Stretch) -> list[Final]:
        """Two commands in a row; or one, and beyond a whole pause some other speech."""
        for pause in _longest_pauses(stretch):
            middle = (pause.start + pause.stop) // 2
            stands_apart = len(pause) >= seconds_to_frames(max(self.settings.pause, 0.9))
            finals = []
            for part in stretch.part(stretch.start, middle), stretch.part(middle, stretch.end):
                finals.append(self.final(self.search(part)) or no_match(part.end))
                if not (finals[-1].matched or stands_apart):
                    break
            else:
                if any(final.matched for final in finals):
                    return finals
        return []


def closed_at(finals: list[Final], frame: int) -> list[Final]:
    """`finals`, the last of which is the end of an utterance that was closed at `frame`."""
    return [*finals[:-1], *(replace(own, time=frames_to_seconds(frame)) for own in finals[-1:])]


def _is_a_filler(searched: Searched, has_speech: bool) -> bool:
    alone = searched.lattice.without_words()
    if not has_speech:
        return not searched.lattice.best(alone + _FILLER_LEAD)
    fits = alone > _NOTHING_BUT_FILLERS * searched.free_score[-1] > 0
    return fits and not searched.lattice.best(alone - _FILLER_LEAD)


def _longest_pauses(stretch: Stretch) -> list[range]:
    """Those with enough speech on both sides to be a phrase."""
    spoken = stretch.start + np.flatnonzero(stretch.quiet <= 0.5)
    inner = spoken[_SHORTEST_PHRASE:-_SHORTEST_PHRASE]
    before = np.flatnonzero(np.diff(inner) > _SHORTEST_BREAK)
    pauses = [range(inner[k] + 1, inner[k + 1]) for k in before]
    return sorted(pauses, key=len, reverse=True)[:_BREAKS_TRIED]
