"""The acoustic scores that the searches read: frame by frame, buffered, and for a whole segment.

A score is a scaled log likelihood ratio against silence. So a pause scores 0, and a word that fits
scores above 0.
"""

from collections import deque
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import NEAREST_ENGLISH
from overdin.search.lattice import Lattice
from overdin.search.voices import bystander_shares
from overdin.units import Floats

Rows = TypeVar("Rows", bound=tuple[Floats, ...])


class FrameScores(NamedTuple):
    """What the first pass gives for each frame. A field is (frames,) unless it says otherwise."""

    states: Floats
    """The score of each tied state, (frames, states)."""
    best: Floats
    """The score of the likeliest state, in the grammar or not."""
    silence: Floats
    """The probability of non-speech."""
    phones: Floats
    """The log posterior of each phone, (frames, phones); zeros without a state network."""
    loudness: Floats
    """The highest log level of speech within the look-ahead, to either side."""
    silence_ahead: Floats
    """A rougher `silence`, of the newest frame that the front end has given."""


class SegmentScores(NamedTuple):
    """One pass's scores of a stream's frames from `start` on. Fields are as in `FrameScores`."""

    start: int
    states: Floats
    best: Floats
    silence: Floats
    phones: Floats
    bigram: Floats | None = None
    """The score of the background model, a bigram of states, on each frame; second pass only."""
    first_pass: Floats | None = None
    """The first pass's `states`; second pass only."""
    bands: Floats | None = None
    """The log densities that rescoring takes, (frames, FINE_BANDS); second pass only."""

    @classmethod
    def of(cls, start: int, scores: FrameScores) -> "SegmentScores":
        """The first pass's scores, less what a bystander's voice added to them."""
        shares = bystander_shares(scores.loudness, scores.silence)
        penalties = shares * scores.best
        states = scores.states - penalties[:, None]
        states[:, SILENCE_STATE] = 0
        silence = np.maximum(scores.silence, shares)
        return cls(start, states, scores.best - penalties, silence, scores.phones)

    @property
    def end(self) -> int:
        return self.start + len(self.states)

    @property
    def speech_frames(self) -> NDArray[np.intp]:
        """The numbers in the stream of the frames that are more likely speech than not."""
        return self.start + np.flatnonzero(self.silence <= 0.5)

    def in_language(self, tag: str) -> "SegmentScores":
        """Give the first pass's `phones`, which are English, a column for each of a language's."""
        if not find_language(tag).has_shared_phones:
            return self
        return self._replace(phones=np.ascontiguousarray(self.phones[:, NEAREST_ENGLISH]))

    def part(self, start: int, stop: int) -> "SegmentScores":
        """The scores of those frames of the stream, as far as they are here."""
        start = max(start, self.start)
        rows = slice(start - self.start, max(stop, start) - self.start)
        second_pass = (None if field is None else field[rows] for field in self[-3:])
        fields = self.states[rows], self.best[rows], self.silence[rows], self.phones[rows]
        return SegmentScores(start, *fields, *second_pass)


class SearchResult(NamedTuple):
    """A finished search, with what its paths are measured against."""

    scores: SegmentScores
    lattice: Lattice
    free_score: Floats
    """The running score of a path that no grammar binds, (frames + 1,), starting from 0."""
    surroundings: SegmentScores | None = None
    """For a phrase that was spotted, the scores that include the speech around it."""


def running_sum(gains: Floats) -> Floats:
    """The sum before each frame and after the last: (frames,) -> (frames + 1,)."""
    return np.concatenate((np.zeros(1, np.float32), gains.cumsum()))


class RowBuffer(Generic[Rows]):
    """The recent rows of a stream, which are frames or samples, by their numbers in the stream.

    It takes named tuples of arrays of one length, and keeps them as they came.
    """

    def __init__(self) -> None:
        self.start = 0
        """The number of the oldest row that is kept."""
        self.end = 0
        self._pieces: deque[Rows] = deque()

    def append(self, rows: Rows) -> None:
        if len(rows[0]):
            self._pieces.append(rows)
            self.end += len(rows[0])

    def forget_before(self, row: int) -> None:
        while self._pieces and self.start + len(self._pieces[0][0]) <= row:
            self.start += len(self._pieces.popleft()[0])

    def rows(self, start: int, stop: int) -> Rows:
        """The rows in this range, of which at least one must be kept. Do not write to them."""
        pieces, end = [], self.end
        for piece in reversed(self._pieces):
            first = end - len(piece[0])
            if start <= first and end <= stop:
                pieces.append(piece)
            elif first < stop:
                wanted = slice(max(0, start - first), stop - first)
                pieces.append(type(piece)(*[field[wanted] for field in piece]))
            if first <= start:
                break
            end = first
        if len(pieces) == 1:
            return pieces[0]
        return type(piece)(*map(np.concatenate, zip(*reversed(pieces), strict=True)))
