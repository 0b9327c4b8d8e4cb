"""A lattice's best paths, and choosing among them by other scores or between homophones."""

import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import Protocol

import numpy as np

from overdin.grammar.grammar import Grammar, Position
from overdin.languages.phones import Pronunciation
from overdin.languages.registry import find_language
from overdin.search.lattice import Lattice, Path
from overdin.search.viterbi import Records

LIST_LENGTH = 24
_MAX_PATHS = 200


def without_fillers(lattice: Lattice, path: Path, grammar: Grammar) -> Path:
    """The same path, with the records of its fillers set apart."""
    words = lattice.records["word"]
    fillers = tuple(record for record in path.records if words[record] >= len(grammar.words))
    return Path(path.score, tuple(r for r in path.records if r not in fillers), fillers)


def words_of(lattice: Lattice, path: Path, grammar: Grammar) -> tuple[str, ...]:
    """The path's words, without its fillers."""
    numbers = lattice.records["word"][list(path.records)].tolist()
    return tuple(grammar.words[number] for number in numbers if number < len(grammar.words))


def other_paths(
    lattice: Lattice, best: Path, grammar: Grammar, least: float = -np.inf
) -> Iterator[Path]:
    """Those `distinct_paths` whose values pass their checks."""
    paths = distinct_paths(lattice, best, grammar, least)
    return (path for path in paths if grammar.accepts(words_of(lattice, path, grammar)))


def distinct_paths(lattice: Lattice, best: Path, grammar: Grammar, least: float) -> Iterator[Path]:
    """Paths that score above `least` and differ in more than their fillers, best first."""
    words = lattice.records["word"]
    seen = {words[list(best.records)].tobytes(), b""}
    for path in itertools.islice(lattice.paths(least), _MAX_PATHS):
        path = without_fillers(lattice, path, grammar)
        if (text := words[list(path.records)].tobytes()) not in seen:
            seen.add(text)
            yield path


class WordScorer(Protocol):
    """Scores single words afresh, as the methods that shift states by hypothesis do."""

    def has_heard(self, frame: int) -> bool:
        """Whether it has the audio from this frame on. The method can change in mid-utterance."""

    def gain(self, pronunciation: Pronunciation, start: int, end: int) -> float:
        """A word's score against silence, less any penalty, on these frames of the stream."""


class RescoredLattice(Lattice):
    """Words keep their times and their grammar weights, and get new acoustic scores."""

    def __init__(self, records: Records, grammar: Grammar, scorer: WordScorer, start: int) -> None:
        super().__init__(records, grammar.final_weight)

        @cache
        def word_score(index: int) -> float:
            record = records[index]
            word, before = record["word"], records[record["previous"]]
            if word >= len(grammar.words):
                return 0  # a filler is no better than the pause that it fills
            frames = start + int(record["start"]), start + int(record["end"])
            gain = max(scorer.gain(spoken, *frames) for spoken in grammar.pronunciations[word])
            arcs = grammar.arcs_from(Position(before["hub"], before["return_hub"]), word)
            return gain + max(weight for _, weight, _ in arcs)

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


def settle_homophones(path: Path, records: Records, grammar: Grammar) -> Path:
    """Replace each word by the equally likely one that suits its neighbours.

    No sound tells "oh" from "o", or "two" from "to". But a word among numbers is a number, and one
    among other words is not. Between the two kinds, the search's choice stands.
    """
    scores = records["score"]
    if np.count_nonzero(scores == scores[list(path.records), None]) == len(path.records):
        return path
    words, numbers = grammar.words, find_language(grammar.language).number_words
    choices = [
        {
            words[records["word"][row]] in numbers: row
            for row in (*_homophones(records, index), index)
            if records["word"][row] < len(words)
        }
        for index in path.records
    ]
    certain = {place: True in kinds for place, kinds in enumerate(choices) if len(kinds) == 1}
    settled = list(path.records)
    for place in set(range(len(choices))) - set(certain):
        before = [is_number for other, is_number in certain.items() if other < place]
        after = [is_number for other, is_number in certain.items() if other > place]
        if len(neighbours := {*before[-1:], *after[:1]}) == 1:
            settled[place] = choices[place][neighbours.pop()]
    return path._replace(records=tuple(settled))


def _homophones(records: Records, index: int) -> list[int]:
    """The records that differ from this one in their word at most."""
    word, rows = records[index], np.flatnonzero(records["score"] == records["score"][index])
    fields = "previous", "hub", "return_hub", "end"
    return [row for row in rows.tolist() if all(records[row][f] == word[f] for f in fields)]
