"""Finding sentences of different intents that can be said in the same words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from overdin.grammar.compiler.network import Network

# The search only gives warnings, so it stops after this many arcs, or pairs of sentences.
_EFFORT = 300_000


class Sentence(NamedTuple):
    intent: str
    text: str
    conditions: str
    """Sentences that differ here are meant to overlap: a context or a priority picks one."""
    states: range


def overlaps(
    network: Network, start: int, ends: Mapping[int, Sentence], skip: object
) -> Iterator[tuple[Sentence, Sentence]]:
    """Pairs of sentences, the one that wins first. `ends` has the state in which each ends.

    It follows all sentences word by word, as long as two intents are left. A list counts as one
    word, so a value that two different lists share is not found.
    """
    intents = {state: own.intent for own in ends.values() for state in own.states}
    queue = [_closure(network, [start], intents)]
    seen, effort = set(queue), 0
    for states in queue:  # grows as subsets are found
        finished = [ends[state] for state in sorted(states) if state in ends]
        for first, second in combinations(finished, 2):
            if (effort := effort + 1) > _EFFORT:
                return
            if first.intent != second.intent and first.conditions == second.conditions:
                yield first, second
        moves: defaultdict[str, list[int]] = defaultdict(list)
        for state in sorted(states):
            for arc in network[state]:
                if arc.label is not None and arc.label != skip and arc.target in intents:
                    moves[arc.label].append(arc.target)
        for targets in moves.values():
            if _has_two_intents(targets, intents):
                reached = _closure(network, targets, intents)
                effort += sum(len(network[state]) for state in reached)
                if effort > _EFFORT:
                    return
                if reached not in seen:
                    seen.add(reached)
                    queue.append(reached)


def _has_two_intents(states: Sequence[int], intents: Mapping[int, str]) -> bool:
    return any(intents[state] != intents[states[0]] for state in states)


def _closure(network: Network, states: Iterable[int], inside: Mapping[int, str]) -> frozenset[int]:
    reached = set(states)
    stack = list(reached)
    while stack:
        for arc in network[stack.pop()]:
            if arc.label is None and arc.target in inside and arc.target not in reached:
                reached.add(arc.target)
                stack.append(arc.target)
    return frozenset(reached)
