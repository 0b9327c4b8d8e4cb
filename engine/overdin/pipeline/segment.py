"""A segment: speech that the first pass has closed, with all that it takes to decode it."""

import threading
from typing import NamedTuple

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.dictation import Dictation
from overdin.pipeline.prepared import PreparedMethod
from overdin.pipeline.second_pass import Audio, SecondPass
from overdin.search.live import Span
from overdin.search.scores import FrameScores, SegmentScores
from overdin.settings import Settings

CONTEXT_FRAMES = 36
"""The second pass gets this much on either side of the speech, since the first may have missed a
soft beginning or ending."""

LENGTHY_FRAMES = 100
"""The second pass takes long enough over this much speech to hold up other streams' finals."""


class Segment(NamedTuple):
    """It shares nothing that changes with its stream, so any thread may decode it at any time."""

    span: Span
    """Its frames, its grammar, and why it was closed."""
    audio: Audio
    """The samples of the span, and a little to either side."""
    scores: FrameScores
    """The first pass's, from `span.start` to `span.end`."""
    method: PreparedMethod
    settings: Settings
    second_pass: SecondPass | None
    """None if the first pass's scores are all that there will be."""
    dictation: Dictation | None
    speculation: "Speculation | None" = None
    """Its second-pass scores, if they were begun before it was closed."""

    @property
    def is_lengthy(self) -> bool:
        """Whether the second pass has much left to do."""
        is_scored = self.speculation and self.speculation.is_done
        return len(self.span.speech) >= LENGTHY_FRAMES and not is_scored

    def first_pass_scores(self, start: int, stop: int) -> SegmentScores:
        """Those of these frames of the stream, which lie within the span."""
        rows = slice(start - self.span.start, stop - self.span.start)
        return SegmentScores.of(start, FrameScores(*(field[rows] for field in self.scores)))

    def second_pass_scores(self) -> SegmentScores:
        """Run the encoder over the speech and its context, and add the first pass's scores."""
        assert self.second_pass
        if self.speculation:
            return self.speculation.scores()
        encoded, scored = second_pass_frames(self.span)
        audio = self.audio.part(encoded.start, encoded.stop)
        return self.second_pass.score(audio, self.first_pass_scores(scored.start, scored.stop))


def second_pass_frames(span: Span) -> tuple[range, range]:
    """The frames that the encoder is given, and those of them where words may lie."""
    first, last = span.speech.start - CONTEXT_FRAMES, span.speech.stop + CONTEXT_FRAMES
    if not span.speech:
        first, last = span.start - CONTEXT_FRAMES, span.end + CONTEXT_FRAMES
    # Audio up to the look-ahead has surely arrived. More than that depends on the caller's chunks.
    encoded = range(first, min(last, span.end + LOOK_AHEAD))
    return encoded, range(max(first, span.start), min(last, span.end))


class Speculation:
    """The second-pass scores of an utterance, begun in the pause that will probably end it.

    They are worked out once, by the first thread that asks. Any other waits for that one.
    """

    def __init__(self, segment: Segment) -> None:
        self._segment, self._lock = segment, threading.Lock()
        self._scores: SegmentScores | None = None
        self.is_wanted = True

    @property
    def is_done(self) -> bool:
        return self._scores is not None

    def serves(self, span: Span, second_pass: SecondPass | None) -> bool:
        """Whether a segment with this span would get the very same scores."""
        same_frames = second_pass_frames(span) == second_pass_frames(self._segment.span)
        return same_frames and second_pass is self._segment.second_pass

    def run(self) -> None:
        """Do the work now, unless the speaker has gone on meanwhile."""
        if self.is_wanted:
            self.scores()

    def scores(self) -> SegmentScores:
        with self._lock:
            self._scores = self._scores or self._segment.second_pass_scores()
            return self._scores
