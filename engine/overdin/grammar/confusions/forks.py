"""The places where a grammar's phrases part ways, with the endings that lead on from each.

Any two phrases share their words up to some state, so comparing each state's endings compares all
phrases. Where there are too many, the shortest few after each word stand for the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from overdin.grammar.grammar import Grammar

Label = TypeVar("Label")

Words: TypeAlias = tuple[int, ...]
"""Indices in `Grammar.words`."""

_MOST_ENDINGS = 250_000
_SAMPLE_SIZES = (_MOST_ENDINGS, 40, 12, 4)
_MOST_PAIRS = 2_000_000_000


class Fork(NamedTuple):
    beginning: Words
    branches: list[list[Words]]
    """The endings by each arc. Where the phrase may stop, one branch is the empty ending."""


class Forks:
    def __init__(self, grammar: Grammar) -> None:
        self._is_final: list[bool] = np.isfinite(grammar.final_weight).tolist()
        self._arcs: list[list[tuple[int, int]]] = [[] for _ in self._is_final]
        columns = grammar.arc_source, grammar.arc_word, grammar.arc_target
        for source, word, target in zip(*(column.tolist() for column in columns), strict=True):
            self._arcs[source].append((word, target))
        self._order = self._successors_first()
        counts = self._count_endings()
        self._sample = next((size for size in _SAMPLE_SIZES if self._affords(counts, size)), 1)
        self.is_sampled = max(counts) > self._sample

    def __iter__(self) -> Iterator[Fork]:
        endings = self._endings()
        for state, beginning in shortest_ways(self._arcs, [0]).items():
            branches = [[(word, *rest) for rest in endings[to]] for word, to in self._arcs[state]]
            branches += [[()]] if self._is_final[state] else []
            if len(branches) > 1:
                yield Fork(beginning, branches)

    def shortest_phrase(self) -> Words:
        return self._shortest_endings()[0]

    def _successors_first(self) -> list[int]:
        """Depth first. Only an arc that closes a loop leads to a state that comes later."""
        order, seen, stack = [], {0}, [(0, iter(self._arcs[0]))]
        while stack:
            target = next((to for _, to in stack[-1][1] if to not in seen), None)
            if target is None:
                order.append(stack.pop()[0])
            else:
                seen.add(target)
                stack.append((target, iter(self._arcs[target])))
        return order

    def _count_endings(self) -> list[int]:
        counts = [1] * len(self._arcs)
        for state in self._order:
            onward = sum(counts[to] for _, to in self._arcs[state] if to != state)
            counts[state] = min(self._is_final[state] + onward, _MOST_ENDINGS)
        return counts

    def _affords(self, counts: list[int], sample: int) -> bool:
        sizes = [sum(min(counts[to], sample) for _, to in arcs) for arcs in self._arcs]
        pairs = sum(size**2 for size, arcs in zip(sizes, self._arcs, strict=True) if len(arcs) > 1)
        return sum(sizes) < _MOST_ENDINGS and pairs <= _MOST_PAIRS

    def _endings(self) -> dict[int, list[Words]]:
        """An ending that closes a loop goes on by the shortest way."""
        endings = {state: [ending] for state, ending in self._shortest_endings().items()}
        for state in self._order:
            arcs = [(word, to) for word, to in self._arcs[state] if to != state]
            found: list[Words] = [(word, *rest) for word, to in arcs for rest in endings[to]]
            found += [()] if self._is_final[state] else []
            endings[state] = sorted(found, key=len)[: self._sample]
        return endings

    def _shortest_endings(self) -> dict[int, Words]:
        incoming: list[list[tuple[int, int]]] = [[] for _ in self._arcs]
        for state, arcs in enumerate(self._arcs):
            for word, target in arcs:
                incoming[target].append((word, state))
        finals = [state for state, is_final in enumerate(self._is_final) if is_final]
        return {state: words[::-1] for state, words in shortest_ways(incoming, finals).items()}


def shortest_ways(
    arcs: list[list[tuple[Label, int]]], starts: list[int]
) -> dict[int, tuple[Label, ...]]:
    """The labels on the way to each state. `arcs` holds each state's labels and targets."""
    ways: dict[int, tuple[Label, ...]] = dict.fromkeys(starts, ())
    for state in (queue := list(starts)):  # grows as states are found
        for word, target in arcs[state]:
            if target not in ways:
                ways[target] = (*ways[state], word)
                queue.append(target)
    return ways
