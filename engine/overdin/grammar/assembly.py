"""From a format's network to the arrays and pronunciations of a `Grammar`."""

from collections.abc import Callable
from typing import TypedDict

import numpy as np

from overdin.grammar import limits
from overdin.grammar.compiler.automaton import COSTS_PER_NAT, Automaton
from overdin.grammar.compiler.network import START, Arc, Network
from overdin.grammar.compiler.parts import compile_network
from overdin.grammar.vocabulary import Overrides, Vocabulary
from overdin.languages.language import Language, Variants
from overdin.languages.marks import InLanguage
from overdin.units import Floats, Ints


class Assembled(TypedDict):
    """The fields of the same names in `Grammar`."""

    words: tuple[str, ...]
    pronunciations: tuple[Variants, ...]
    arc_source: Ints
    arc_target: Ints
    arc_word: Ints
    arc_weight: Floats
    final_weight: Floats
    warnings: tuple[str, ...]
    language: str
    _guessed_words: tuple[str, ...]
    _network: Network


def assemble(
    read: Callable[[Vocabulary], Network], language: Language, *overrides: Overrides | None
) -> Assembled:
    """If every reading of its numerals makes it too large, it keeps the plainest."""
    vocabulary = Vocabulary(*overrides, language=language)
    try:
        return _assemble(read(vocabulary), vocabulary)
    except limits.TooLarge:
        if not vocabulary.gave_choices:
            raise
    vocabulary = Vocabulary(*overrides, language=language, every_reading=False)
    vocabulary.warnings.append("The grammar is so large that each numeral has one reading.")
    return _assemble(read(vocabulary), vocabulary)


def _assemble(network: Network, vocabulary: Vocabulary) -> Assembled:
    automaton = compile_network(network) if network[START] else Automaton([[]], {})
    arcs = [arc for outgoing in automaton.arcs for arc in outgoing]
    variants, guessed = vocabulary.pronounce(automaton)
    phones = {word: sum(map(len, variants[word])) for word in variants}
    limits.PHONES_IN_GRAMMAR.check(sum(phones[word] for word, _, _ in arcs))
    numbers = {word: number for number, word in enumerate(variants)}
    states = np.arange(len(automaton.arcs), dtype=np.int32)
    final_weight = np.full(len(states), -np.inf, np.float32)
    for state, cost in automaton.finals.items():
        final_weight[state] = -cost / COSTS_PER_NAT
    return Assembled(
        words=tuple(variants),
        pronunciations=tuple(variants.values()),
        arc_source=np.repeat(states, list(map(len, automaton.arcs))),
        arc_target=np.array([target for _, _, target in arcs], np.int32),
        arc_word=np.array([numbers[word] for word, _, _ in arcs], np.int32),
        arc_weight=np.array([-cost / COSTS_PER_NAT for _, cost, _ in arcs], np.float32),
        final_weight=final_weight,
        warnings=tuple(dict.fromkeys(vocabulary.warnings)),
        language=vocabulary.language.tag,
        _guessed_words=tuple(guessed),
        _network=_in_language(network, vocabulary.language.tag),
    )


def _in_language(network: Network, tag: str) -> Network:
    """The network, with every path beginning by naming its language."""
    if tag == "en":
        return network
    start, *rest = network
    return (Arc(len(network), mark=InLanguage(tag)),), *rest, start
