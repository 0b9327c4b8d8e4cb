"""The word lattice of a finished search: its best paths, and how close competing words came.

Pauses are free, so a word may follow any word that reached its hub no later than it started.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from overdin.grammar.grammar import NO_CALL
from overdin.kernels.jit import kernel
from overdin.search.viterbi import NO_TEXT, Records
from overdin.units import Floats, Ints

_MAX_EXPANSIONS = 5000


class Path(NamedTuple):
    """A sentence in the lattice, as the indices of its words' records."""

    score: float
    records: tuple[int, ...]
    fillers: tuple[int, ...] = ()
    """Their records, once they have been taken out of `records`."""


class Lattice:
    """Word records of type `WORD_END`, with the final weight of each hub."""

    def __init__(self, records: Records, final_weight: Floats) -> None:
        self.records = records
        self._final_weight = final_weight
        self._positions = _positions(records, len(final_weight))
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
        words, scores = self.records[list(records)], self.records["score"]
        return np.asarray(words["score"] - scores[words["previous"]])

    def margins(self, path: Path) -> Floats:
        """The lead of `path` over the best with another word, or none, in each word's place."""
        indices = np.array(path.records, np.int32)
        competing = _competing_scores(self.records, self._positions, self._final_weight, indices)
        return np.asarray(np.minimum(path.score - competing, self.gains(path.records)))

    def paths(self, least: float = -np.inf) -> Iterator[Path]:
        """Distinct sentences that score above `least`, best first.

        It is A* from the end, guided by the exact forward scores.
        """
        records, positions, order = self.records, self._positions, itertools.count()
        arcs = (positions.astype(np.int64) << 32) + records["word"]
        queue: list[tuple[float, int, tuple[int, ...]]] = []

        def extend(suffix: tuple[int, ...], totals: Floats) -> None:
            rows = np.flatnonzero(totals > least)
            rows = rows[np.argsort(-totals[rows], kind="stable")]
            _, best_of_word = np.unique(arcs[rows], return_index=True)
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
                before, position = records[first["previous"]], positions[first["previous"]]
                fits = (positions == position) & (records["end"] <= first["start"])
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


def _positions(records: Records, hubs: int) -> Ints:
    """Each record's hub, or inside a list, a higher number for that hub and its return hub."""
    positions: Ints = records["hub"].copy()
    if (inside := np.flatnonzero(records["return_hub"] != NO_CALL)).size:
        pairs = records["return_hub"][inside].astype(np.int64) * hubs + positions[inside]
        positions[inside] = hubs + np.unique(pairs, return_inverse=True)[1]
    return positions


@kernel
def _competing_scores(
    records: Records, positions: Ints, final_weight: Floats, path: Ints
) -> Floats:
    """For each record of `path`, the score of the best sentence with another word at its middle."""
    # Going backward in time: the best score from each hub to the end, among words yet to start.
    onward = np.full(len(final_weight) + len(records), -np.inf, np.float32)
    onward[: len(final_weight)] = final_weight
    first_starting = np.zeros(records[-1].end + 1, np.int32)
    next_starting = np.zeros(len(records), np.int32)
    remainder = np.empty(len(records), np.float32)
    competing = np.full(len(path), -np.inf, np.float32)
    time = records[-1].end
    for r in range(len(records) - 1, 0, -1):
        record = records[r]
        while time > record.end:
            time -= 1
            later = first_starting[time]
            while later:
                before = records[later].previous
                through = records[later].score - records[before].score + remainder[later]
                onward[positions[before]] = max(onward[positions[before]], through)
                later = next_starting[later]
        remainder[r] = onward[positions[r]]
        next_starting[r], first_starting[record.start] = first_starting[record.start], r
        for k in range(len(path)):
            chosen = records[path[k]]
            # A word that sounds the same is no reason to doubt what was heard.
            is_homophone = record.score == chosen.score and (
                records[record.previous].text_hash == records[chosen.previous].text_hash
            )
            competes = record.word != chosen.word and not is_homophone
            if competes and record.start <= (chosen.start + chosen.end) // 2 < record.end:
                competing[k] = max(competing[k], record.score + remainder[r])
    return competing
