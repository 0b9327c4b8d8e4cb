"""Reading the word records of a finished search: the best paths, and how close their rivals came.

Pauses are free, so a word may follow any word that reached its hub no later than it started.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from overdin.kernels.jit import kernel
from overdin.search.viterbi import NO_TEXT, Records
from overdin.units import Floats, Ints

_MAX_EXPANSIONS = 5000


class Path(NamedTuple):
    score: float
    records: tuple[int, ...]
    fillers: tuple[int, ...] = ()
    """Their records, once they have been taken out of `records`."""


class Lattice:
    def __init__(self, records: Records, final_weight: Floats) -> None:
        self.records = records
        self._final_weight = final_weight
        self._ending: Floats = records["score"] + final_weight[records["hub"]]
        self._ending[records["text_hash"] == NO_TEXT] = -np.inf

    def best(self, least: float = 0) -> Path | None:
        """None unless some whole sentence of the grammar scores above `least`; silence has 0."""
        last = int(self._ending.argmax())
        score = float(self._ending[last])
        return Path(score, trace(self.records, last)) if score > least else None

    def without_words(self) -> float:
        """The score of the best path that has nothing but fillers."""
        return float(self.records["score"][self.records["text_hash"] == NO_TEXT].max())

    def gains(self, records: tuple[int, ...]) -> Floats:
        """By how much each word beats silence."""
        own, scores = self.records[list(records)], self.records["score"]
        return np.asarray(own["score"] - scores[own["previous"]])

    def margins(self, path: Path) -> Floats:
        """The lead of `path` over the best with another word, or none, in each word's place."""
        rivals = _bigram_scores(self.records, self._final_weight, np.array(path.records, np.int32))
        return np.asarray(np.minimum(path.score - rivals, self.gains(path.records)))

    def paths(self, least: float = -np.inf) -> Iterator[Path]:
        """Distinct sentences that score above `least`, best first.

        It is A* from the end, guided by the exact forward scores.
        """
        records, order = self.records, itertools.count()
        queue: list[tuple[float, int, tuple[int, ...]]] = []

        def extend(suffix: tuple[int, ...], totals: Floats) -> None:
            rows = np.flatnonzero(totals > least)
            rows = rows[np.argsort(-totals[rows], kind="stable")]
            _, best_of_word = np.unique(records[["word", "hub"]][rows], return_index=True)
            for row in np.sort(best_of_word).tolist():
                heapq.heappush(
                    queue, (-float(totals[rows[row]]), -next(order), (int(rows[row]), *suffix))
                )

        extend((), self._ending)
        seen = set()
        for _ in range(_MAX_EXPANSIONS):
            if not queue:
                return
            cost, _, suffix = heapq.heappop(queue)
            if suffix[0]:
                first = records[suffix[0]]
                before = records[first["previous"]]
                fits = (records["hub"] == before["hub"]) & (records["end"] <= first["start"])
                extend(suffix, np.where(fits, records["score"] - before["score"] - cost, -np.inf))
            elif (words := records["word"][list(suffix)].tobytes()) not in seen:
                seen.add(words)
                yield Path(-cost, suffix[1:])


def trace(records: Records, last: int) -> tuple[int, ...]:
    """The records on the way to `last`, in order."""
    previous, path = records["previous"], []
    while last:
        path.append(last)
        last = int(previous[last])
    return tuple(reversed(path))


@kernel
def _bigram_scores(records: Records, final_weight: Floats, path: Ints) -> Floats:
    # Going backward in time: the best score from each hub to the end, among words yet to start.
    onward = final_weight.copy()
    first_starting = np.zeros(records[-1].end + 1, np.int32)
    next_starting = np.zeros(len(records), np.int32)
    remainder = np.empty(len(records), np.float32)
    rivals = np.full(len(path), -np.inf, np.float32)
    time = records[-1].end
    for r in range(len(records) - 1, 0, -1):
        record = records[r]
        while time > record.end:
            time -= 1
            later = first_starting[time]
            while later:
                before = records[records[later].previous]
                through = records[later].score - before.score + remainder[later]
                onward[before.hub] = max(onward[before.hub], through)
                later = next_starting[later]
        remainder[r] = onward[record.hub]
        next_starting[r], first_starting[record.start] = first_starting[record.start], r
        for k in range(len(path)):
            own = records[path[k]]
            # A word that sounds the same is no reason to doubt what was heard.
            is_twin = record.score == own.score and record.previous == own.previous
            is_rival = record.word != own.word and not is_twin
            if is_rival and record.start <= (own.start + own.end) // 2 < record.end:
                rivals[k] = max(rivals[k], record.score + remainder[r])
    return rivals
