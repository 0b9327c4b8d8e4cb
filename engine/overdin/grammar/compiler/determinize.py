"""From a network with empty arcs to a word automaton without them, deterministic if it can be."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from heapq import heappop, heappush
from typing import TypeAlias

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.compiler.automaton import Automaton, Cost
from overdin.grammar.compiler.network import FINAL, START, Network

_Subset: TypeAlias = frozenset[tuple[int, Cost]]
"""Network states that the same words reach, each with its cost above the cheapest."""

_Grouping: TypeAlias = Callable[[dict[int, Cost]], Iterator[tuple[Cost, _Subset]]]


def to_automaton(network: Network) -> Automaton:
    """Determinizing can take exponentially many states, and with weights it may never end.

    When it outgrows the network, only the empty arcs are removed.
    """
    shortcuts = _shortcuts(network)
    if automaton := _as_it_stands(network, shortcuts):
        return automaton
    with suppress(GrammarError):
        return _explore(network, shortcuts, _together, limits.Limit(4 * len(network), "states"))
    return _explore(network, shortcuts, _apart, limits.Limit(len(network), "states"))


def _as_it_stands(network: Network, shortcuts: list[int]) -> Automaton | None:
    """A quick way for a network that is deterministic already, such as a prefix tree."""
    states = [shortcuts[START]]
    numbers = {states[0]: 0}
    automaton = Automaton([], {})
    for number, state in enumerate(states):  # grows as states are found
        arcs = {}
        if state == FINAL:
            automaton.finals[number] = 0
        for target, label, cost, _ in network[state]:
            target = shortcuts[target]
            if label is None and target == FINAL and number not in automaton.finals:
                automaton.finals[number] = cost
            elif label is None or label in arcs:
                return None
            else:
                if numbers.setdefault(target, len(states)) == len(states):
                    states.append(target)
                arcs[label] = label, cost, numbers[target]
        automaton.arcs.append(list(arcs.values()))
    return automaton


def _together(targets: dict[int, Cost]) -> Iterator[tuple[Cost, _Subset]]:
    cheapest = min(targets.values())
    yield cheapest, frozenset([(state, cost - cheapest) for state, cost in targets.items()])


def _apart(targets: dict[int, Cost]) -> Iterator[tuple[Cost, _Subset]]:
    for state, cost in targets.items():
        yield cost, frozenset([(state, 0)])


def _explore(
    network: Network, shortcuts: list[int], group: _Grouping, states: limits.Limit
) -> Automaton:
    """The subset construction, where `group` says which of a word's targets share a state."""
    subsets: list[_Subset] = [frozenset([(START, 0)])]
    numbers = {subsets[0]: 0}
    automaton = Automaton([], {})
    connections = 0
    for number, subset in enumerate(subsets):  # grows as states are found
        moves: defaultdict[str, dict[int, Cost]] = defaultdict(dict)
        for state, cost in _closure(network, subset):
            connections += len(network[state])
            if state == FINAL:
                automaton.finals[number] = cost
            for target, label, step, _ in network[state]:
                if label is not None:
                    targets, target = moves[label], shortcuts[target]
                    if target not in targets or cost + step < targets[target]:
                        targets[target] = cost + step
        limits.CONNECTIONS.check(connections)
        arcs = []
        for word, targets in moves.items():
            for cost, successor in group(targets):
                if successor not in numbers:
                    numbers[successor] = len(subsets)
                    subsets.append(successor)
                arcs.append((word, cost, numbers[successor]))
        automaton.arcs.append(arcs)
        states.check(len(subsets))
    return automaton


def _closure(network: Network, subset: _Subset) -> Iterator[tuple[int, Cost]]:
    """The states within reach of empty arcs, cheapest first (Dijkstra's algorithm)."""
    queue = sorted([(cost, state) for state, cost in subset])
    reached = set()
    while queue:
        cost, state = heappop(queue)
        if state not in reached:
            reached.add(state)
            yield state, cost
            for arc in network[state]:
                if arc.label is None:
                    heappush(queue, (cost + arc.cost, arc.target))


def _shortcuts(network: Network) -> list[int]:
    """Where each state leads if all it has is one free, empty arc; otherwise itself.

    Without this, every marked word in a loop would get a state of its own, with arcs for all the
    others. Such arcs mostly point to older states, whose shortcuts are known by then.
    """
    shortcuts = list(range(len(network)))
    for state, arcs in enumerate(network):
        if len(arcs) == 1 and arcs[0].label is None and arcs[0].cost == 0:
            shortcuts[state] = shortcuts[arcs[0].target]
    return shortcuts
