"""The live search for phrases inside other speech. What it finds still has to be decoded.

Other speech is scored as the likeliest state less a margin, the on-line garbage model of Bourlard
et al. (1994). A phrase may begin at any frame, and is a candidate if it beats that model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overdin.events import Final
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.search import viterbi
from overdin.search.graph import NEVER, Graph, SearchSpace
from overdin.search.lattice import trace
from overdin.search.live import Reason, Span
from overdin.search.scores import FrameScores, RowBuffer
from overdin.search.viterbi import NO_TEXT, Costs, Records, Search
from overdin.settings import Settings
from overdin.units import MAX_UTTERANCE, seconds_to_frames

_GARBAGE_MARGIN = 1.65
"""A score for each frame. More finds more of what was said, and more that has to be rejected."""

_SETTLING_FRAMES = 9
"""How long a phrase must have been over before it is a candidate."""

_CONTINUATION_BEAM = 14
"""A phrase that could go on is over once every continuation scores this far below it."""

_RENEWAL_FRAMES, _OVERLAP_FRAMES = 400, 100
"""With nothing in sight the search starts afresh, a little way back, which bounds its memory."""

_MAX_FRAMES = seconds_to_frames(MAX_UTTERANCE)

_GOING_ON, _FOUND, _STALE = range(3)
"""Why `_follow_phrases` returned."""


class _KernelState(NamedTuple):
    search: Search
    graph: Graph
    found: Records
    """The record that ends the best whole phrase so far, and that phrase's score."""


class PhraseSearch:
    """A `LiveSearch` that spots phrases. It gives no partials, and ignores other speech."""

    is_astray = False

    def __init__(self, space: SearchSpace, start: int, reason: Reason = Reason.SPOTTED) -> None:
        """`reason` is the one that its spans give."""
        self.space, self._reason = space, reason
        found = np.zeros(1, [("record", "i4"), ("score", "f4")])
        self._state = _KernelState(viterbi.new_search(), space.graph, found)
        self._pinned = pin(self._state)
        self.restart(start)

    @property
    def speech_start(self) -> int | None:
        search = self._state.search
        tokens = search.tokens[0, : search.status[0]["tokens"]]
        leader = tokens[tokens["score"].argmax()]
        if record := int(self._state.found[0]["record"] or leader["history"]):
            return self._frames_of(record).start
        return self._origin + int(leader["start"]) if leader["node"] else None

    def restart(self, frame: int) -> None:
        self.start = self.frame = self._origin = frame
        viterbi.restart(self._state.search)
        self._state.found[0] = 0, 0

    def advance(
        self,
        scores: RowBuffer[FrameScores],
        stop: int,
        costs: Pinned[Costs],
        settings: Settings,
        closing: bool,
    ) -> Span | None:
        while self.frame < stop:
            rows, pause_frames = scores.rows(self.frame, stop), seconds_to_frames(settings.pause)
            frames, outcome = _follow_phrases(self._pinned, costs, rows, pause_frames)
            self.frame += frames
            if outcome != _GOING_ON and (span := self._candidate()):
                return span
            if outcome == _STALE:
                self._go_back_to(self.frame - _OVERLAP_FRAMES)
        if not closing:
            return None
        if not (span := self._candidate()):
            self.restart(self.frame)
        return span

    def resume(self, span: Span, finals: Sequence[Final]) -> Sequence[Final]:
        if finals:
            self.restart(seconds_to_frames(finals[-1].time))
        return finals

    def _candidate(self) -> Span | None:
        if not (record := int(self._state.found[0]["record"])):
            return None
        speech = self._frames_of(record)
        span = Span(self._reason, self.space, self.start, speech, self.frame)
        # If it is rejected, it may have hidden the beginning of a true phrase.
        self._go_back_to((speech.start + speech.stop + 1) // 2)
        return span

    def _go_back_to(self, frame: int) -> None:
        """Search from `frame`, but keep earlier frames, to which decoding may move a start."""
        start = max(self.start, frame - _OVERLAP_FRAMES)
        self.restart(frame)
        self.start = start

    def _frames_of(self, last_record: int) -> range:
        records = self._state.search.word_ends
        start, end = records[trace(records, last_record)[0]]["start"], records[last_record]["end"]
        return range(self._origin + int(start), self._origin + int(end))


@kernel
def _follow_phrases(
    pinned: Pinned[_KernelState], costs: Pinned[Costs], scores: FrameScores, pause_frames: int
) -> tuple[int, int]:
    """Search the frames of `scores` until something happens. Return how many, and what happened."""
    search, graph, founds = pinned.record
    status, found = search.status[0], founds[0]
    for t in range(len(scores.states)):
        garbage, known = max(scores.best[t] - f32(_GARBAGE_MARGIN), f32(0)), status.word_ends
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
            is_beaten = lead <= max(0, last.score - _CONTINUATION_BEAM)
            if graph.is_last[last.hub] or is_beaten or status.frames - last.end >= pause_frames:
                return t + 1, _FOUND
        is_idle = not found.record and lead <= 0 and status.frames >= _RENEWAL_FRAMES
        if is_idle or status.frames >= _MAX_FRAMES or viterbi.is_full(search):
            return t + 1, _STALE
    return len(scores.states), _GOING_ON
