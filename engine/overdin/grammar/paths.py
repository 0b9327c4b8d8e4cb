"""Paths through a word network: the best one for some words, and random ones as examples."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from overdin.grammar import limits
from overdin.grammar.meaning import meaning_of
from overdin.grammar.word_network import (
    COSTS_PER_NAT,
    FINAL,
    OPEN,
    START,
    Arc,
    Part,
    WordNetwork,
    distances_to_end,
)
from overdin.languages.marks import (
    SKIPPED,
    Close,
    InLanguage,
    LeftOut,
    Mark,
    Prefer,
    Quantity,
    Slot,
)
from overdin.languages.registry import find_language
from overdin.languages.slots.values import CORRECTION_COST, read

_Steps: TypeAlias = tuple[str | Mark, ...]
_Trail: TypeAlias = "tuple[_Trail, _Steps] | None"
"""A path as a linked list, so that paths share their beginnings."""

_FEWEST_INDEXED_ARCS = 16
_MOST_ARCS_AHEAD = 200
_TRIES_FOR_EACH = 12
_MOST_RANDOM_STEPS = 100
_MOST_STEPS = 100_000
_BEST_LENGTH_WORDS = 4
# Read aloud, the numerals of these would not be the grammar's words: "18" is not "one eight".
_LEFT_IN_WORDS = ("digits", "duration")


class _Match(NamedTuple):
    preference: int
    steps: _Steps


class ArcIndex:
    """Finds the arcs that may lead on by a word, at states that have many, as a list's start has.

    It fills as it is used, and serves one network and its parts.
    """

    def __init__(self) -> None:
        self._tables: dict[tuple[int, int], dict[str | None, list[int]]] = {}

    def arcs(self, network: WordNetwork, state: int, word: str | None) -> Sequence[Arc]:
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


def _first_words(network: WordNetwork, arc: Arc) -> set[str | None]:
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
    network: WordNetwork, words: Sequence[str], index: ArcIndex | None = None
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

    def paths(self, network: WordNetwork, first: int) -> dict[int, _Match]:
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


_CORRECTION = round(CORRECTION_COST * COSTS_PER_NAT)


def random_paths(network: WordNetwork, count: int) -> Iterator[tuple[str | Mark, ...]]:
    """The words and marks along some paths, and always the same ones. Fewer if they are long."""
    walker, steps = _Walker(), 0
    for _ in range(count):
        if steps < _MOST_STEPS:
            yield (path := tuple(walker.walk(network)))
            steps += len(path)


def examples(network: WordNetwork, count: int) -> tuple[str, ...]:
    """Up to `count` written forms that repeat few intents and few words, and are easy to read."""
    meanings = []
    with suppress(limits.TooLarge):
        for path in random_paths(network, _TRIES_FOR_EACH * (count + 2)):
            meanings.append(meaning_of(path))
    left = {meaning.written: meaning.intent for meaning in meanings if meaning.written}
    intents: Counter[str | None] = Counter()
    words: set[str] = set()
    chosen: list[str] = []

    def drawbacks(text: str) -> tuple[int, bool, bool, int]:
        tokens = text.split()
        is_stale = 2 * sum(token in words for token in tokens) > len(tokens)
        has_symbols = not "".join(tokens).isalnum()
        return intents[left[text]], is_stale, has_symbols, abs(len(tokens) - _BEST_LENGTH_WORDS)

    while left and len(chosen) < count:
        chosen.append(text := min(left, key=drawbacks))
        intents[left.pop(text)] += 1
        words.update(text.split())
    return tuple(chosen)


def _begins_correction(arc: Arc, network: WordNetwork) -> bool:
    onward = network[arc.target] if arc.label is None else ()
    return arc.cost == _CORRECTION or (len(onward) == 1 and onward[0].cost == _CORRECTION)


class _Walker:
    def __init__(self) -> None:
        self._rng = random.Random(0)
        self._distances: dict[int, dict[int, int]] = {}

    def walk(self, network: WordNetwork) -> Iterator[str | Mark]:
        """Take random arcs up to a limit, and then the shortest way to the end."""
        if id(network) not in self._distances:
            self._distances[id(network)] = distances_to_end(network)
        distances = self._distances[id(network)]
        state, steps = START, 0
        while state != FINAL:
            arcs = network[state]
            arcs = tuple(arc for arc in arcs if not _begins_correction(arc, network)) or arcs
            if (steps := steps + 1) > _MOST_RANDOM_STEPS:
                arcs = tuple(a for a in network[state] if distances[a.target] < distances[state])
            state, label, _, mark = self._rng.choice(arcs)
            if isinstance(mark, Quantity) and mark.kind.startswith(_LEFT_IN_WORDS):
                mark = Close()
            if label is not None and mark is not None:
                yield OPEN
            if isinstance(label, Part):
                yield from self.walk(label.network)
            elif label is not None:
                yield label
            if mark is not None:
                yield mark
