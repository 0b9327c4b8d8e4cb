"""Compiling a network in two stages: with each part as one label, then with the parts put in.

Sentences merge in the first stage, while they are short. So a list is copied once for each way
of going on after it, and not once for each sentence that holds it.
"""

from functools import cache

from overdin.grammar import limits
from overdin.grammar.compiler.automaton import Automaton, minimize
from overdin.grammar.compiler.determinize import to_automaton
from overdin.grammar.compiler.network import FINAL, START, Arc, Builder, Network, Part


def compile_network(network: Network) -> Automaton:
    """A small automaton over words alone that accepts what the network does."""
    outline = minimize(to_automaton(network))
    if not any(isinstance(label, Part) for arcs in outline.arcs for label, _, _ in arcs):
        return outline
    return minimize(to_automaton(_with_parts(outline)))


def _with_parts(outline: Automaton) -> Network:
    compiled = cache(lambda part: compile_network(part.network))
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
                    entries[label, target] = copy(compiled(label), states[target])
                builder.add(state, Arc(entries[label, target], cost=cost))
        for final, cost in automaton.finals.items():
            builder.add(states[final], Arc(then, cost=cost))
        return states[0]

    builder.add(START, Arc(copy(outline, FINAL)))
    return builder.finish()
