"""The live search: it follows one utterance after another, and tells when each is over."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from overdin.events import Partial
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.languages.registry import find_language
from overdin.search import viterbi
from overdin.search.endpoint import ACCEPTABLE, ASTRAY, COMPLETE, UNFINISHED, Timing, is_over
from overdin.search.graph import NEVER, Graph, Target
from overdin.search.history import History
from overdin.search.lattice import trace
from overdin.search.viterbi import NO_TEXT, Costs, FrameScores, Records, Search
from overdin.search.voices.bystanders import bystander_share
from overdin.units import (
    DB_PER_NAT,
    MAX_UTTERANCE,
    STEP_FRAMES,
    Floats,
    Ints,
    frames_to_seconds,
    seconds_to_frames,
)

SPEECH_WORTH_REPORTING = 15
"""With fewer frames of speech and no words, an utterance passes without a no-match."""

_OVERLAP_FRAMES = 30
_LONGER = 1.2
_LOUDER = 3 / DB_PER_NAT
_GOOD_FIT = 0.55
"""The share of the free score that an unfinished phrase needs, to be waited for."""

_FIRST_WORDS_ALLOWANCE = 12
"""The free score pays no word penalties, which weigh most against a phrase's first short words."""

_COUNTS = (
    "progress",
    "fits",
    "quiet",
    "quiet_ahead",
    "spoken",
    "first_spoken",
    "longest_gap",
    "best",
    "shown",
    "known",
)
_STATUS = np.dtype([*((name, "i4") for name in _COUNTS), ("loudest", "f4"), ("assumed", "f4")])
"""`known` frames were searched before, with `assumed` for the loudest level."""

_GOING_ON, _TEXT_CHANGED, _GOT_LOUDER, _ENDED = range(4)


class Utterance(NamedTuple):
    """A stretch that the live search has closed, in frames of the stream."""

    start: int
    end: int
    speech: range
    """From the first frame of speech to the last; empty if there was none."""
    is_worth_reporting: bool
    partial: str
    """The last that was given."""
    records: Records
    free_score: Floats
    """Before each frame and after the last: what a path bound by no grammar has scored."""


class _Memory(NamedTuple):
    search: Search
    graph: Graph
    status: Records
    free_score: Floats


class Decoder:
    def __init__(self, target: Target, start: int) -> None:
        self.target = target
        free_score = np.zeros(seconds_to_frames(MAX_UTTERANCE) + 1, np.float32)
        self._memory = _Memory(viterbi.new_search(), target.graph, np.zeros(1, _STATUS), free_score)
        self._pinned, self._status = pin(self._memory), self._memory.status[0]
        self.restart(start)

    def restart(self, frame: int) -> None:
        """Drop any utterance in progress, and begin another at `frame`."""
        self.start = self.frame = frame
        self._partial = ""
        self._begin(-np.inf, 0, NO_TEXT)

    def overlap(self, empty: Utterance) -> None:
        """Go back into an utterance that gave nothing, which may have ended on a soft onset."""
        if empty.end - empty.start >= 2 * _OVERLAP_FRAMES and not empty.is_worth_reporting:
            self.start = self.frame = empty.end - _OVERLAP_FRAMES
            self._begin(-np.inf, _OVERLAP_FRAMES, NO_TEXT)

    @property
    def speech_start(self) -> int | None:
        """Where the speech of the present utterance began, if it has any to speak of."""
        if self._partial or self._status["spoken"] >= SPEECH_WORTH_REPORTING:
            return self.start + int(self._status["first_spoken"])
        return None

    @property
    def is_amid_speech(self) -> bool:
        """Whether some speech goes on that the grammar does not explain."""
        return bool(self._status["spoken"] >= SPEECH_WORTH_REPORTING and not self._status["fits"])

    def speech_before_pause(self, frames: int) -> range | None:
        """The speech so far, if a pause of `frames` has followed that is clearly its longest."""
        status = self._status
        if not status["spoken"] or status["quiet"] < max(frames, _LONGER * status["longest_gap"]):
            return None
        return self._speech

    def advance(
        self, history: History[FrameScores], stop: int, costs: Pinned[Costs], rules: Ints
    ) -> Iterator[Partial | Utterance]:
        """Search on to frame `stop`."""
        while self.frame < stop:
            first, scores, news = self.frame, history.rows(self.frame, stop), _GOING_ON
            while self.frame < stop and news in (_GOING_ON, _TEXT_CHANGED):
                reached, news = follow_utterance(
                    self._pinned, costs, rules, scores, self.frame - first
                )
                self.frame = first + reached
                if news == _TEXT_CHANGED:
                    yield self._new_partial()
                elif news == _ENDED:
                    yield self.close()
            if news == _GOT_LOUDER:
                # What came before may have been a bystander, so the search starts over.
                self._begin(self._status["loudest"], self.frame - self.start, self._status["shown"])
                self.frame = self.start

    def close(self) -> Utterance:
        """End the utterance here."""
        memory = self._memory
        utterance = Utterance(
            self.start,
            self.frame,
            self._speech,
            self.speech_start is not None,
            self._partial,
            memory.search.records.copy(),
            memory.free_score[: self.frame - self.start + 1].copy(),
        )
        self.restart(self.frame)
        return utterance

    @property
    def _speech(self) -> range:
        status = self._status
        stop = self.frame - int(status["quiet"]) if status["spoken"] else 0
        return range(self.start + int(status["first_spoken"]), stop)

    def _begin(self, loudest: float, known: int, shown: int) -> None:
        viterbi.restart(self._memory.search)
        self._memory.status[0] = ASTRAY, 0, 0, 0, 0, 0, 0, 0, shown, known, loudest, loudest

    def _new_partial(self) -> Partial:
        records, words = self._memory.search.word_ends, self.target.grammar.words
        numbers = records["word"][list(trace(records, self._status["best"]))]
        join = find_language(self.target.grammar.language).join
        self._partial = join(words[number] for number in numbers if number < len(words))
        return Partial(frames_to_seconds(self.frame), self._partial)


@kernel
def follow_utterance(
    pinned: Pinned[_Memory], costs: Pinned[Costs], rules: Ints, scores: FrameScores, first: int
) -> tuple[int, int]:
    """Consume frames from `first` until there is news; return the next frame and the news."""
    search, graph, statuses, free_score = pinned.record
    status = statuses[0]
    for t in range(first, len(scores.states)):
        frames = search.status[0].frames + 1
        if scores.quiet[t] <= 0.5:
            status.loudest = max(status.loudest, scores.loudness[t])
        if status.spoken < SPEECH_WORTH_REPORTING:
            status.assumed = status.loudest
        elif status.loudest > status.assumed + _LOUDER:
            return t, _GOT_LOUDER
        # People trail off, so a phrase that is well under way is followed however soft it gets.
        is_under_way = status.progress == UNFINISHED
        bystander = f32(0) if is_under_way else bystander_share(scores.loudness[t], status.loudest)
        toll = bystander * scores.best[t]
        # A bare constant would have the whole step compiled once more, for its value.
        no_end = np.int64(NEVER)
        leader = viterbi.step(search, graph, costs.record, scores.states[t], toll, f32(0), no_end)
        free_score[frames] = free_score[frames - 1] + (scores.best[t] - toll)

        if scores.quiet[t] > 0.5 or bystander > 0.5:
            status.quiet += 1
        else:
            status.first_spoken = status.first_spoken if status.spoken else frames - 1
            status.longest_gap = max(status.longest_gap, status.quiet) if status.spoken else 0
            status.quiet, status.spoken = 0, status.spoken + 1
        status.quiet_ahead = status.quiet_ahead + 1 if scores.quiet_ahead[t] > 0.5 else 0

        token = search.tokens[0, leader]
        last, status.best = search.word_ends[token.history], token.history
        at_hub = token.node < len(graph.final_weight)
        allowance = _FIRST_WORDS_ALLOWANCE if last.text_hash != NO_TEXT else 0
        status.fits = token.score + allowance > _GOOD_FIT * free_score[frames]
        progress = UNFINISHED if status.fits else ASTRAY
        if at_hub and last.text_hash == NO_TEXT:
            progress = ASTRAY
        elif at_hub and graph.final_weight[token.node] > -np.inf:
            progress = COMPLETE if graph.is_last[token.node] else ACCEPTABLE
        status.progress = progress
        # Someone who has paused before, or has been talking for long, may well go on.
        usual_gap = max(status.longest_gap, min(status.spoken // 12, 18))
        timing = Timing(
            np.int64(frames - last.end if at_hub else 0),
            np.int64(status.quiet),
            np.int64(status.quiet_ahead),
            np.int64(max(0, status.quiet - usual_gap)),
            np.int64(frames),
        )
        if viterbi.is_full(search):
            return t + 1, _ENDED
        if frames > status.known:
            if is_over(rules, progress, timing):
                return t + 1, _ENDED
            if frames % STEP_FRAMES == 0 and last.text_hash != status.shown:
                status.shown = last.text_hash
                return t + 1, _TEXT_CHANGED
    return len(scores.states), _GOING_ON
