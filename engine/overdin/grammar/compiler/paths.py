"""Finding the path through a network that spells some words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from overdin.grammar import limits
from overdin.grammar.compiler.network import FINAL, OPEN, START, Arc, Network, Part
from overdin.languages.marks import SKIPPED, InLanguage, LeftOut, Mark, Prefer, Quantity, Slot
from overdin.languages.registry import find_language
from overdin.languages.slots.values import read

_Steps: TypeAlias = tuple[str | Mark, ...]
_Trail: TypeAlias = "tuple[_Trail, _Steps] | None"
"""A path as a linked list, so that paths share their beginnings."""

_FEWEST_INDEXED_ARCS = 16
_MOST_ARCS_AHEAD = 200


class _Match(NamedTuple):
    preference: int
    steps: _Steps


class ArcIndex:
    """Finds the arcs that may lead on by a word, at states that have many, as a list's start has.

    It fills as it is used, and serves one network and its parts.
    """

    def __init__(self) -> None:
        self._tables: dict[tuple[int, int], dict[str | None, list[int]]] = {}

    def arcs(self, network: Network, state: int, word: str | None) -> Sequence[Arc]:
        """Those of the state's arcs, in order, that are not known to need another word."""
        arcs = network[state]
        if len(arcs) < _FEWEST_INDEXED_ARCS:
            return arcs
        if (table := self._tables.get((id(network), state))) is None:
            table = defaultdict(list)
            for number, arc in enumerate(arcs):
                for first_word in _first_words(network, arc):
                    table[first_word].append(number)
            self._tables[id(network), state] = table
        return [arcs[number] for number in sorted({*table.get(word, ()), *table.get(None, ())})]


def _first_words(network: Network, arc: Arc) -> set[str | None]:
    """The words that paths by an arc begin with, or None alone if that is not quickly known."""
    words: set[str | None] = set()
    for target, label, _, _ in (ahead := [arc]):  # grows as empty arcs are followed
        if isinstance(label, Part) or (label is None and target == FINAL):
            return {None}
        if label is not None:
            words.add(label)
        elif len(ahead) + len(network[target]) > _MOST_ARCS_AHEAD:
            return {None}
        else:
            ahead += network[target]
    return words


def best_path(
    network: Network, words: Sequence[str], index: ArcIndex | None = None
) -> _Steps | None:
    """The words and marks on the most preferred path, and of equals the first as written.

    A path does not count if a ready-made slot on it has no value, as 30 February has none.
    Calls for one network are quicker if they share an `index`.
    """
    index = index or ArcIndex()
    matcher = _Matcher(words, index)
    path = matcher.paths(network, 0).get(len(words))
    # Checking every slot at every length is slow, so that waits until the best path has failed.
    if path and not matcher.has_values(path.steps):
        path = _Matcher(words, index, checks_values=True).paths(network, 0).get(len(words))
    if path is None:
        return None
    # A skip word may have split a name, which the other words alone would show.
    kept = _unskipped(path.steps)
    if len(kept) < len(words) and (steps := best_path(network, [words[at] for at in kept], index)):
        return tuple(_with_left_out(steps, kept))
    return path.steps


def _unskipped(steps: _Steps) -> list[int]:
    """The positions of the words that are not skip words."""
    positions: list[int] = []
    said = span_start = 0
    for step in steps:
        if isinstance(step, str):
            positions.append(said)
            said += 1
        elif step == OPEN:
            span_start = len(positions)
        elif step == SKIPPED:
            del positions[span_start:]
    return positions


def _with_left_out(steps: _Steps, positions: list[int]) -> Iterator[str | Mark]:
    """Mark where words were taken out, so that the others keep the positions that they had."""
    gaps = (after - before - 1 for before, after in pairwise([-1, *positions]))
    for step in steps:
        if isinstance(step, str | LeftOut):
            yield from [LeftOut()] * next(gaps)
        yield step


class _Matcher:
    def __init__(self, words: Sequence[str], index: ArcIndex, checks_values: bool = False) -> None:
        self._index = index
        self._checks_values = checks_values
        self._words = tuple(words)
        self._language = find_language(None)
        self._through_parts: dict[tuple[Part, int], dict[int, _Match]] = {}
        self._steps = limits.Tally(limits.MATCHING_STEPS)

    def paths(self, network: Network, first: int) -> dict[int, _Match]:
        """The best path for each run of words from `first` on, by where the run ends.

        The search is depth first, and enters a state again only by a more preferred way.
        """
        ends: dict[int, tuple[int, _Trail]] = {}
        best: dict[tuple[int, int], int] = {}
        stack: list[tuple[int, int, int, _Trail]] = [(START, first, 0, None)]
        while stack:
            state, position, preference, trail = stack.pop()
            if best.get((state, position), preference - 1) >= preference:
                continue
            best[state, position] = preference
            self._steps.add(1)
            if state == FINAL:
                ends[position] = preference, trail
            word = self._words[position] if position < len(self._words) else None
            for target, label, _, mark in reversed(self._index.arcs(network, state, word)):
                if label is None:
                    if isinstance(mark, InLanguage):
                        self._language = find_language(mark.tag)
                    gain = mark.amount if isinstance(mark, Prefer) else 0
                    onward = trail if mark is None else (trail, (mark,))
                    stack.append((target, position, preference + gain, onward))
                elif label == word or type(label) is Part:
                    for end, (gain, steps) in self._across(label, position).items():
                        if self._checks_values and not self._has_value(mark, position, end):
                            continue
                        if isinstance(mark, Slot):
                            gain += mark.preference * len(" ".join(self._words[position:end]))
                        steps = steps if mark is None else (OPEN, *steps, mark)
                        stack.append((target, end, preference + gain, (trail, steps)))
        return {
            end: _Match(preference, _unwind(trail)) for end, (preference, trail) in ends.items()
        }

    def has_values(self, steps: _Steps) -> bool:
        """Whether every range and ready-made slot on a path has a value. They hold no spans."""
        start = position = 0
        for step in steps:
            if isinstance(step, str):
                position += 1
            elif step == OPEN:
                start = position
            elif not self._has_value(step, start, position):
                return False
        return True

    def _has_value(self, mark: Mark | None, start: int, end: int) -> bool:
        if not isinstance(mark, Quantity):
            return True
        self._steps.add(end - start)
        return bool(read(mark.kind, self._language, self._words[start:end]))

    def _across(self, label: str, position: int) -> dict[int, _Match]:
        if not isinstance(label, Part):
            return {position + 1: _Match(0, (label,))}
        if (label, position) not in self._through_parts:
            self._through_parts[label, position] = self.paths(label.network, position)
        return self._through_parts[label, position]


def _unwind(trail: _Trail) -> _Steps:
    backwards: list[str | Mark] = []
    while trail is not None:
        trail, steps = trail
        backwards += reversed(steps)
    return tuple(reversed(backwards))
