"""The live search for phrases inside other speech. What it finds are candidates, to be judged.

Other speech is scored as the likeliest state less some slack, the on-line garbage model of
Bourlard et al. (1994). A phrase may begin at any frame, and is a candidate if it beats that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.search import viterbi
from overdin.search.graph import NEVER, Graph, Target
from overdin.search.history import History
from overdin.search.lattice import trace
from overdin.search.viterbi import NO_TEXT, Costs, FrameScores, Records, Search
from overdin.units import MAX_UTTERANCE, seconds_to_frames

_SLACK = 1.65
"""More finds more of what was said, and gives the judge more to refuse."""

_SETTLING_FRAMES = 9
_BEATEN_BY = 14
"""A phrase that could go on is over once every continuation has fallen this far behind it."""

_RENEWAL_FRAMES, _OVERLAP_FRAMES = 400, 100
"""With nothing in sight the search starts afresh, a little way back, which bounds its memory."""

_MAX_FRAMES = seconds_to_frames(MAX_UTTERANCE)
_GOING_ON, _FOUND, _STALE = range(3)


class Candidate(NamedTuple):
    earliest: int
    """The frame before which no word may start."""
    speech: range
    end: int
    """How far the search had come."""


class _Memory(NamedTuple):
    search: Search
    graph: Graph
    found: Records
    """The record that ends the best whole phrase so far, and that phrase's score."""


class Spotter:
    def __init__(self, target: Target, start: int) -> None:
        self.target = target
        found = np.zeros(1, [("record", "i4"), ("score", "f4")])
        self._memory = _Memory(viterbi.new_search(), target.graph, found)
        self._pinned = pin(self._memory)
        self.restart(start)

    def restart(self, frame: int, earliest: int | None = None) -> None:
        """Search from `frame`. A closer look may move a phrase's start back to `earliest`."""
        self.frame = self._origin = frame
        self.start = frame if earliest is None else earliest
        viterbi.restart(self._memory.search)
        self._memory.found[0] = 0, 0

    @property
    def speech_start(self) -> int | None:
        """Where the phrase that is being followed began, if there is one."""
        search = self._memory.search
        tokens = search.tokens[0, : search.status[0]["tokens"]]
        leader = tokens[tokens["score"].argmax()]
        if record := int(self._memory.found[0]["record"] or leader["history"]):
            return self._span(record).start
        return self._origin + int(leader["start"]) if leader["node"] else None

    def advance(
        self, history: History[FrameScores], stop: int, costs: Pinned[Costs], pause: int
    ) -> Iterator[Candidate]:
        """Search on to frame `stop`. After each candidate, the caller may `restart` elsewhere."""
        while self.frame < stop:
            count, news = _follow_phrases(
                self._pinned, costs, history.rows(self.frame, stop), pause
            )
            self.frame += count
            if news != _GOING_ON and (candidate := self.close()):
                yield candidate
            elif news == _STALE:
                again = self.frame - _OVERLAP_FRAMES
                self.restart(again, max(self.start, again - _OVERLAP_FRAMES))

    def close(self) -> Candidate | None:
        """Give up waiting for a better phrase."""
        if not (record := int(self._memory.found[0]["record"])):
            return None
        candidate = Candidate(self.start, self._span(record), self.frame)
        # If it is refused, it may have hidden the beginning of a true one.
        middle = (candidate.speech.start + candidate.speech.stop + 1) // 2
        self.restart(middle, max(self.start, middle - _OVERLAP_FRAMES))
        return candidate

    def _span(self, last: int) -> range:
        records = self._memory.search.word_ends
        start, end = records[trace(records, last)[0]]["start"], records[last]["end"]
        return range(self._origin + int(start), self._origin + int(end))


@kernel
def _follow_phrases(
    pinned: Pinned[_Memory], costs: Pinned[Costs], scores: FrameScores, pause: int
) -> tuple[int, int]:
    """Consume frames until there is news; return how many, and the news."""
    search, graph, founds = pinned.record
    status, found = search.status[0], founds[0]
    for t in range(len(scores.states)):
        garbage, known = max(scores.best[t] - f32(_SLACK), f32(0)), status.word_ends
        leader = viterbi.step(
            search, graph, costs.record, scores.states[t], garbage, garbage, np.int64(NEVER)
        )
        for number in range(known, status.word_ends):
            record = search.word_ends[number]
            score = record.score + graph.final_weight[record.hub]
            if score > found.score and record.text_hash != NO_TEXT:
                found.record, found.score = number, score

        lead, last = search.tokens[0, leader].score, search.word_ends[found.record]
        if found.record and status.frames - last.end >= _SETTLING_FRAMES and lead <= last.score:
            is_beaten = lead <= max(0, last.score - _BEATEN_BY)
            if graph.is_last[last.hub] or is_beaten or status.frames - last.end >= pause:
                return t + 1, _FOUND
        is_idle = not found.record and lead <= 0 and status.frames >= _RENEWAL_FRAMES
        if is_idle or status.frames >= _MAX_FRAMES or viterbi.is_full(search):
            return t + 1, _STALE
    return len(scores.states), _GOING_ON
