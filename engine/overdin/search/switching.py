"""Changing the grammar of a live search without losing or cutting any speech.

A phrase is recognized under the grammar that was in force when it began. At a change nobody knows
yet whether the speech in progress is such a phrase, or only background talk. So for a while there
are two searches. The old one finishes its utterance, and the new one starts from the beginning of
that same utterance, so that it never takes the rest of a word for a word.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from overdin.events import Final, Partial
from overdin.kernels.pinned import Pinned
from overdin.search.live import LiveSearch, Span
from overdin.search.scores import FrameScores, RowBuffer
from overdin.search.viterbi import Costs
from overdin.settings import Settings
from overdin.units import frames_to_seconds, seconds_to_frames

_ONSET_TOLERANCE_FRAMES = 10
"""The start of a word is known only roughly, so a new grammar also applies this long before."""

_ONSET_DELAY_FRAMES = 20
"""Speech that began just before a change has shown in the search by this long after it."""

_PRECEDENCE_FRAMES = 150
"""For this long after a change, the new search waits while the old grammar explains the speech.
It must not wait for ever, because a grammar that loops can explain any talk."""


@dataclass
class _Period:
    """A search, and the frame from which its grammar is in force."""

    search: LiveSearch
    since: int


class SwitchingSearch:
    """A stream's search for commands. Its methods are those of a `LiveSearch`, and `switch`."""

    def __init__(self, search: LiveSearch) -> None:
        self._new = _Period(search, 0)
        self._old: _Period | None = None

    @property
    def searches(self) -> list[LiveSearch]:
        """The one search, or during a change the old and then the new."""
        return [self._old.search, self._new.search] if self._old else [self._new.search]

    @property
    def start(self) -> int:
        start = self._new.search.start
        return min(start, self._old.search.start) if self._old else start

    @property
    def speech_start(self) -> int | None:
        starts = (search.speech_start for search in self.searches)
        return next((start for start in starts if start is not None), None)

    def switch(self, new_search: Callable[[int], LiveSearch], frame: int) -> None:
        """Change the grammar at `frame`. `new_search` makes its search from a first frame.

        Each search must have a `space` object of its own, by which its spans are known.
        """
        search = new_search(self._new.search.start)
        if self._old and frame < self._new.since + _PRECEDENCE_FRAMES:
            # Changes in quick succession count as one, so that there are never three searches.
            self._new.search = search
        else:
            self._old, self._new = self._new, _Period(search, frame)

    def restart(self, frame: int, since: int = 0) -> None:
        """Search on from `frame` under the newest grammar, for phrases that begin after `since`."""
        self._old, self._new.since = None, since
        self._new.search.restart(frame)

    def advance(
        self,
        scores: RowBuffer[FrameScores],
        stop: int,
        costs: Pinned[Costs],
        settings: Settings,
        closing: bool,
    ) -> Partial | Span | None:
        if self._old:
            old, change = self._old.search, self._new.since
            while found := old.advance(scores, stop, costs, settings, closing):
                if isinstance(found, Span) or not old.is_astray:
                    return found
            began = old.speech_start
            is_needed = stop < change + _ONSET_DELAY_FRAMES or (
                began is not None and began < change
            )
            if closing or not is_needed:
                self._old = None
            elif not old.is_astray and stop < change + _PRECEDENCE_FRAMES:
                return None
        return self._new.search.advance(scores, stop, costs, settings, closing)

    def resume(self, span: Span, finals: Sequence[Final]) -> list[Final]:
        """As `LiveSearch.resume`. Return the finals that stand, given when each began."""
        old, new = self._old, self._new
        if old and span.space is old.search.space:
            finals = old.search.resume(span, finals)
            return self._finals_of_old(span, _begun_within(finals, old.since, new.since, span))
        finals = _begun_within(new.search.resume(span, finals), new.since, span.end, span)
        if any(final.matched for final in finals):
            self._old = None
            return finals
        # The old search answers for speech that it is still following, or that ended in its time.
        return [] if old or span.end <= new.since else finals

    def _finals_of_old(self, span: Span, finals: list[Final]) -> list[Final]:
        new = self._new
        if span.end > new.since and span.utterance and new.search.start < span.speech.stop:
            # What the old grammar did not match may have begun under the new one.
            while finals and not finals[-1].matched:
                finals.pop()
        if finals:
            new.search.restart(max(new.search.start, seconds_to_frames(finals[-1].time)))
        if span.end > new.since and (span.utterance or finals):
            self._old = None
        return finals


def _begun_within(finals: Sequence[Final], since: int, until: int, span: Span) -> list[Final]:
    """A match that began outside these frames becomes a no-match, or nothing amid other speech."""
    earliest, latest = frames_to_seconds(since - _ONSET_TOLERANCE_FRAMES), frames_to_seconds(until)
    kept = []
    for final in finals:
        if not final.matched or earliest <= final.words[0].start < latest:
            kept.append(final)
        elif span.utterance:
            kept.append(Final(final.time, "", matched=False, confidence=0.0))
    return kept
