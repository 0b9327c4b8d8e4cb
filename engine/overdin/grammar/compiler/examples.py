"""A few varied phrases of a grammar, to show people what they can say."""

import random
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from overdin.grammar import limits
from overdin.grammar.compiler.network import (
    COSTS_PER_NAT,
    FINAL,
    OPEN,
    START,
    Arc,
    Network,
    Part,
    distances_to_end,
)
from overdin.grammar.meaning import meaning_of
from overdin.languages.marks import Close, Mark, Quantity
from overdin.languages.slots.values import CORRECTION_COST

_CORRECTION = round(CORRECTION_COST * COSTS_PER_NAT)
_TRIES_FOR_EACH = 12
_MOST_RANDOM_STEPS = 100
_MOST_STEPS = 100_000
_BEST_LENGTH_WORDS = 4
# Read aloud, the numerals of these would not be the grammar's words: "18" is not "one eight".
_LEFT_IN_WORDS = ("digits", "duration")


def random_paths(network: Network, count: int) -> Iterator[tuple[str | Mark, ...]]:
    """The words and marks along some paths, and always the same ones. Fewer if they are long."""
    walker, steps = _Walker(), 0
    for _ in range(count):
        if steps < _MOST_STEPS:
            yield (path := tuple(walker.walk(network)))
            steps += len(path)


def examples(network: Network, count: int) -> tuple[str, ...]:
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


def _begins_correction(arc: Arc, network: Network) -> bool:
    onward = network[arc.target] if arc.label is None else ()
    return arc.cost == _CORRECTION or (len(onward) == 1 and onward[0].cost == _CORRECTION)


class _Walker:
    def __init__(self) -> None:
        self._rng = random.Random(0)
        self._distances: dict[int, dict[int, int]] = {}

    def walk(self, network: Network) -> Iterator[str | Mark]:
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
