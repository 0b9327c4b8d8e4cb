"""Some frames of a stream whose scores are all known."""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import NEAREST_ENGLISH
from overdin.search.viterbi import FrameScores
from overdin.search.voices.bystanders import bystander_shares
from overdin.units import Floats


class Stretch(NamedTuple):
    """One pass's scores of the frames from `start` on."""

    start: int
    states: Floats
    """(frames, states), as in `FrameScores`."""
    best: Floats
    quiet: Floats
    phones: Floats
    bigram: Floats | None = None
    """What ordinary speech, as a bigram of states, gains on each frame."""
    first_pass: Floats | None = None
    """After the second pass, the first's `states`."""

    @classmethod
    def of(cls, start: int, scores: FrameScores) -> "Stretch":
        """The first pass's scores, less what a bystander's voice gave them."""
        shares = bystander_shares(scores.loudness, scores.quiet)
        tolls = shares * scores.best
        states = scores.states - tolls[:, None]
        states[:, SILENCE_STATE] = 0
        quiet = np.maximum(scores.quiet, shares)
        return cls(start, states, scores.best - tolls, quiet, scores.phones)

    @property
    def end(self) -> int:
        return self.start + len(self.states)

    def in_language(self, tag: str) -> "Stretch":
        """Give the first pass's stretch a column for each of that language's phones."""
        if not find_language(tag).has_shared_phones:
            return self
        return self._replace(phones=np.ascontiguousarray(self.phones[:, NEAREST_ENGLISH]))

    def part(self, start: int, stop: int) -> "Stretch":
        start = max(start, self.start)
        rows = slice(start - self.start, max(stop, start) - self.start)
        bigram, first_pass = (None if own is None else own[rows] for own in self[-2:])
        columns = self.states[rows], self.best[rows], self.quiet[rows], self.phones[rows]
        return Stretch(start, *columns, bigram, first_pass)


def running_sum(gains: Floats) -> Floats:
    """Before each frame and after the last."""
    return np.concatenate((np.zeros(1, np.float32), gains.cumsum()))
