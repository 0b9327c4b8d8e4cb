"""Weighted word automata without empty arcs, and how to make them small."""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

Cost: TypeAlias = int
"""A negative log weight. Integers add exactly, so equivalent states compare equal."""

COSTS_PER_NAT = 2**30

# Merging is an optimization: past this many visits to an arc, the automaton stays as it is.
_MERGING_EFFORT = 3_000_000


class Automaton(NamedTuple):
    """State 0 is the start, and every state lies on a path to a final one."""

    arcs: list[list[tuple[str, Cost, int]]]
    """For each state, its arcs' words, costs and targets."""
    finals: dict[int, Cost]


def minimize(automaton: Automaton) -> Automaton:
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
    arcs, finals = automaton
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
