"""Sentences that a grammar gives two meanings, of which an application only ever gets one."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from overdin.grammar import limits
from overdin.grammar.compiler.examples import random_paths
from overdin.grammar.compiler.network import Arc, Network
from overdin.grammar.compiler.parts import compile_network
from overdin.grammar.confusions.phrases import shortest_paths
from overdin.grammar.grammar import Grammar
from overdin.grammar.meaning import Meaning, meaning_of
from overdin.languages.marks import Intent

_INTENT = "\0"
"""Begins a label that stands for an intent, as no word does."""

_PATHS_TRIED = 300


class Ambiguity(NamedTuple):
    given: Meaning
    hidden: Meaning


def find_ambiguities(grammar: Grammar) -> list[Ambiguity]:
    """One sentence for each two intents that share any, or each two sets of tags."""
    network = grammar._network
    has_intents = any(isinstance(arc.mark, Intent) for arcs in network for arc in arcs)
    found: dict[object, Ambiguity] = {}
    with suppress(limits.TooLarge):
        for given, hidden in (_under_two_intents if has_intents else _sampled)(grammar, network):
            labels = frozenset((side.intent, side.tags) for side in (given, hidden))
            if len(labels) > 1:
                found.setdefault(labels, Ambiguity(given, hidden))
    return list(found.values())


def _under_two_intents(grammar: Grammar, network: Network) -> Iterator[Ambiguity]:
    """Compile each intent as a last word of its sentences, and find the states that have two."""

    def labelled(arc: Arc) -> Arc:
        if isinstance(arc.mark, Intent):
            return Arc(arc.target, _INTENT + arc.mark.name)
        return Arc(arc.target, arc.label)

    try:
        automaton = compile_network(tuple(tuple(map(labelled, arcs)) for arcs in network))
    except limits.TooLarge:
        yield from _sampled(grammar, network)
        return
    arcs = [[(label, target) for label, _, target in out] for out in automaton.arcs]
    seen = set()
    for state, words in shortest_paths(arcs, [0]).items():
        intents = tuple(label[1:] for label, _ in arcs[state] if label.startswith(_INTENT))
        if len(intents) > 1 and intents not in seen:
            seen.add(intents)
            given = grammar.interpret(words)
            yield from (Ambiguity(given, given._replace(intent=name, slots={})) for name in intents)


def _sampled(grammar: Grammar, network: Network) -> Iterator[Ambiguity]:
    """Compare the meanings of random paths with those that their words are given."""
    for path in random_paths(network, _PATHS_TRIED):
        if words := [step for step in path if isinstance(step, str)]:
            yield Ambiguity(grammar.interpret(words), meaning_of(path))
