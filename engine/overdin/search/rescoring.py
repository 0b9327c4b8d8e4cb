"""Ranking the n-best list afresh at the end of an utterance."""

import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import Protocol

from overdin.grammar.grammar import Grammar
from overdin.languages.phones import Pronunciation
from overdin.search.lattice import Lattice, Path
from overdin.search.viterbi import Records

LIST_LENGTH = 24


class WordScorer(Protocol):
    def has_heard(self, frame: int) -> bool:
        """Whether it was listening by then; the method can change in mid-utterance."""

    def gain(self, pronunciation: Pronunciation, start: int, end: int) -> float:
        """A word's score against silence, less any penalty, on these frames of the stream."""


class RescoredLattice(Lattice):
    """Words keep their times and their grammar weights, and get new acoustic scores."""

    def __init__(self, records: Records, grammar: Grammar, scorer: WordScorer, start: int) -> None:
        super().__init__(records, grammar.final_weight)

        @cache
        def word_score(index: int) -> float:
            record = records[index]
            word, hub = record["word"], records[record["previous"]]["hub"]
            if word >= len(grammar.words):
                return 0  # a filler is no better than the pause that it fills
            frames = start + int(record["start"]), start + int(record["end"])
            gain = max(scorer.gain(spoken, *frames) for spoken in grammar.pronunciations[word])
            arcs = (grammar.arc_source == hub) & (grammar.arc_word == word)
            return gain + float(grammar.arc_weight[arcs].max())

        def path_score(path: Path) -> float:
            ending = grammar.final_weight[records[path.records[-1]]["hub"]]
            return sum(map(word_score, path.records)) + float(ending)

        def is_plain(path: Path) -> bool:
            return bool(records["word"][list(path.records)].max() < len(grammar.words))

        # Beyond the best path, those with fillers would only crowd out other readings.
        paths = super().paths()
        readings = itertools.chain(itertools.islice(paths, 1), filter(is_plain, paths))
        listed = (path for path in itertools.islice(readings, LIST_LENGTH) if path.score > 0)
        self._ranked = sorted(((path_score(path), path) for path in listed), reverse=True)

    def best(self, least: float = 0) -> Path | None:
        return next(self.paths(least), None)

    def paths(self, least: float = -math.inf) -> Iterator[Path]:
        """The winner keeps its first-pass score, which word confidences are measured against."""
        for score, path in self._ranked:
            top, winner = self._ranked[0]
            if winner.score + score - top > least:
                yield Path(winner.score + score - top, path.records)
