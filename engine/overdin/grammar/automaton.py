"""Compiling a network to a small word automaton: epsilon removal, determinization, minimization.

It has two stages. In the first, each part is one label, so sentences merge while they are short.
In the second, a small grammar gets a copy of each part for each state that can follow it, and is
determinized again. A large one keeps each part once, and enters it by calls: it is a recursive
transition network of one level (Woods 1970).
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.word_network import FINAL, START, Arc, Builder, Cost, Part, WordNetwork

_Subset: TypeAlias = frozenset[tuple[int, Cost]]
"""Network states that the same words reach, each with its cost above the cheapest."""

_Grouping: TypeAlias = Callable[[dict[int, Cost]], Iterator[tuple[Cost, _Subset]]]

RETURN = -1
"""As the target of an arc inside a part: the target of the call that entered the part."""

# Merging is an optimization: past this many visits to an arc, the automaton stays as it is.
_MERGING_EFFORT = 3_000_000

_MOST_COPIED_ARCS = 20_000
_MOST_ADDED_ARCS = 40_000
"""Copies decode a little faster than calls. They are used if they take no more arcs than the first
of these, and after determinization, than the second."""


class Call(NamedTuple):
    """An arc that stands for any phrase of a part, whose words begin at the state `entry`."""

    source: int
    target: int
    entry: int
    cost: Cost


class Automaton(NamedTuple):
    """State 0 is the start, and every state lies on a path to a final one."""

    arcs: list[list[tuple[str, Cost, int]]]
    """For each state, its arcs' words, costs and targets."""
    finals: dict[int, Cost]
    calls: tuple[Call, ...] = ()
    """Sorted. The states of the parts come after all others, and make no calls."""

    @property
    def arc_count(self) -> int:
        return sum(map(len, self.arcs))


def compile_network(network: WordNetwork, *, may_call: bool = False) -> Automaton:
    """A small automaton over words that accepts what the network does.

    With `may_call`, it has calls if copies of its parts would take many arcs.
    """
    outline = _minimize(_determinize(network))
    uses = {(w, to) for arcs in outline.arcs for w, _, to in arcs if isinstance(w, Part)}
    if not (copies := Counter(part for part, _ in uses)):
        return outline
    parts = {part: compile_network(part.network) for part in copies}
    if not may_call:
        return _minimize(_determinize(_with_copies(outline, parts)))
    stored = sum(part.arc_count for part in parts.values())
    if sum(parts[part].arc_count * copies[part] for part in parts) - stored <= _MOST_COPIED_ARCS:
        with suppress(limits.TooLarge):
            flat = _minimize(_determinize(_with_copies(outline, parts)))
            if flat.arc_count - outline.arc_count - stored <= _MOST_ADDED_ARCS:
                return flat
    if any(0 in part.finals for part in parts.values()):
        outline = _minimize(_determinize(_with_bypasses(network, parts)))
    return _with_calls(outline, parts)


def _with_copies(outline: Automaton, parts: Mapping[Part, Automaton]) -> WordNetwork:
    """Replace each part by a copy of its automaton. Arcs with one target share a copy."""
    builder = Builder()
    connections = limits.Tally(limits.CONNECTIONS)
    entries: dict[tuple[Part, int], int] = {}

    def copy(automaton: Automaton, then: int) -> int:
        states = [builder.new_state() for _ in automaton.arcs]
        for state, arcs in zip(states, automaton.arcs, strict=True):
            connections.add(len(arcs))
            for label, cost, target in arcs:
                if not isinstance(label, Part):
                    builder.add(state, Arc(states[target], label, cost))
                    continue
                if (label, target) not in entries:
                    entries[label, target] = copy(parts[label], states[target])
                builder.add(state, Arc(entries[label, target], cost=cost))
        for final, cost in automaton.finals.items():
            builder.add(states[final], Arc(then, cost=cost))
        return states[0]

    builder.add(START, Arc(copy(outline, FINAL)))
    return builder.finish()


def _with_bypasses(network: WordNetwork, parts: Mapping[Part, Automaton]) -> WordNetwork:
    """Add an empty arc beside each part that may be left unsaid, since a call takes a word."""
    empty: dict[str | None, Cost] = {p: a.finals[0] for p, a in parts.items() if 0 in a.finals}
    return tuple(
        (*arcs, *(Arc(a.target, cost=a.cost + empty[a.label]) for a in arcs if a.label in empty))
        for arcs in network
    )


def _with_calls(outline: Automaton, parts: Mapping[Part, Automaton]) -> Automaton:
    """Append each part's states once, and replace the arcs that it labels by calls."""
    arcs = [[arc for arc in outgoing if not isinstance(arc[0], Part)] for outgoing in outline.arcs]
    entries = {}
    for part in sorted(parts):
        entries[part] = len(arcs)
        arcs += _callable_states(parts[part], len(arcs))
    calls = [
        Call(source, target, entries[label], cost)
        for source, outgoing in enumerate(outline.arcs)
        for label, cost, target in outgoing
        if isinstance(label, Part)
    ]
    return Automaton(arcs, outline.finals, tuple(sorted(calls)))


def _callable_states(part: Automaton, entry: int) -> Iterator[list[tuple[str, Cost, int]]]:
    """The arcs of a part's states, numbered from `entry`, to which no arc leads back.

    A word that reaches a final state gets an arc to `RETURN`, and another if more may follow.
    """
    states, numbers = [0], dict[int, int]()
    for state in states:  # grows as states are found
        arcs = []
        for word, cost, target in part.arcs[state]:
            if target in part.finals:
                arcs.append((word, cost + part.finals[target], RETURN))
            if part.arcs[target]:
                if target not in numbers:
                    numbers[target] = entry + len(states)
                    states.append(target)
                arcs.append((word, cost, numbers[target]))
        yield arcs


def _determinize(network: WordNetwork) -> Automaton:
    """Remove the empty arcs, and determinize unless that outgrows the network.

    Determinizing can take exponentially many states, and with weights it may never end.
    """
    shortcuts = _shortcuts(network)
    if automaton := _copy_if_deterministic(network, shortcuts):
        return automaton
    with suppress(GrammarError):
        return _subset_construction(
            network, shortcuts, _one_subset, limits.Limit(4 * len(network), "states")
        )
    return _subset_construction(
        network, shortcuts, _singletons, limits.Limit(len(network), "states")
    )


def _copy_if_deterministic(network: WordNetwork, shortcuts: list[int]) -> Automaton | None:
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


def _one_subset(targets: dict[int, Cost]) -> Iterator[tuple[Cost, _Subset]]:
    cheapest = min(targets.values())
    yield cheapest, frozenset([(state, cost - cheapest) for state, cost in targets.items()])


def _singletons(targets: dict[int, Cost]) -> Iterator[tuple[Cost, _Subset]]:
    for state, cost in targets.items():
        yield cost, frozenset([(state, 0)])


def _subset_construction(
    network: WordNetwork, shortcuts: list[int], group: _Grouping, states: limits.Limit
) -> Automaton:
    """`group` says which of a word's targets share a state, and `states` limits their number."""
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


def _closure(network: WordNetwork, subset: _Subset) -> Iterator[tuple[int, Cost]]:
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


def _shortcuts(network: WordNetwork) -> list[int]:
    """Where each state leads if all it has is one free, empty arc; otherwise itself.

    Without this, every marked word in a loop would get a state of its own, with arcs for all the
    others. Such arcs mostly point to older states, whose shortcuts are known by then.
    """
    shortcuts = list(range(len(network)))
    for state, arcs in enumerate(network):
        if len(arcs) == 1 and arcs[0].label is None and arcs[0].cost == 0:
            shortcuts[state] = shortcuts[arcs[0].target]
    return shortcuts


def _minimize(automaton: Automaton) -> Automaton:
    """Merge equivalent states and number the rest breadth first, with arcs in order of word.

    Deterministic, unweighted automata that accept the same phrases come out identical.
    """
    blocks = _equivalence_classes(automaton)
    numbers = {blocks[0]: 0}
    representatives = [0]
    merged = Automaton([], {})
    for number, state in enumerate(representatives):  # grows as states are found
        arcs = []
        for word, cost, target in sorted(automaton.arcs[state]):
            if blocks[target] not in numbers:
                numbers[blocks[target]] = len(representatives)
                representatives.append(target)
            arcs.append((word, cost, numbers[blocks[target]]))
        merged.arcs.append(list(dict.fromkeys(arcs)))
        if state in automaton.finals:
            merged.finals[number] = automaton.finals[state]
    return merged


def _equivalence_classes(automaton: Automaton) -> list[int]:
    """Moore's partition refinement, revisiting only states whose successors changed block."""
    arcs, finals, _ = automaton
    predecessors: list[list[int]] = [[] for _ in arcs]
    for state, outgoing in enumerate(arcs):
        for _, _, target in outgoing:
            predecessors[target].append(state)

    blocks, sizes = [0] * len(arcs), [len(arcs)]
    unsettled = set(range(len(arcs)))
    effort = 0
    while unsettled:
        parts: defaultdict[object, list[int]] = defaultdict(list)
        for state in unsettled:
            future = frozenset([(word, cost, blocks[to]) for word, cost, to in arcs[state]])
            parts[blocks[state], finals.get(state), future].append(state)
            effort += len(arcs[state])
        if effort > _MERGING_EFFORT:
            return list(range(len(arcs)))
        unsettled = set()
        # A part that is all that remains of its block stays in it, so the largest goes last.
        for part in sorted(parts.values(), key=len):
            if len(part) < sizes[blocks[part[0]]]:
                sizes[blocks[part[0]]] -= len(part)
                for state in part:
                    blocks[state] = len(sizes)
                    unsettled.update(predecessors[state])
                sizes.append(len(part))
    return blocks
