"""Finding phrases that mean different things and sound alike, and those with two meanings."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import LCSseq, Levenshtein
from rapidfuzz.process import cdist

from overdin.grammar import limits
from overdin.grammar.automaton import compile_network
from overdin.grammar.grammar import Grammar, Position
from overdin.grammar.meaning import Meaning, meaning_of
from overdin.grammar.paths import random_paths
from overdin.grammar.phone_distance import (
    PhoneDistance,
    PhoneString,
    phone_strings,
    without_common_ends,
)
from overdin.grammar.word_network import Arc, WordNetwork
from overdin.languages.marks import Intent
from overdin.languages.registry import find_language

Label = TypeVar("Label")

Words: TypeAlias = tuple[int, ...]
"""Indices in `Grammar.words`."""

_MOST_ENDINGS = 250_000
_SAMPLE_SIZES = (_MOST_ENDINGS, 40, 12, 4)
_MOST_PAIRS = 2_000_000_000

_MOST_EDITS = 2
_NEAR = 12
"""One sound, or two slight ones, as between "start" and "stop"."""

_PREFIX_PHONES = 10
_BLOCK = 1_000
_PAIRS_WEIGHED = 60_000
"""For each number of edits, so that many loose pairs cannot hide a close one."""

_CONTEXTS = 3
"""The same words may change the meaning of one sentence and not of another."""

_TRIES_FOR_EACH = 10

_Pair: TypeAlias = tuple[Words, Words]
_INTENT = "\0"
"""Begins a label that stands for an intent, as no word does."""

_PATHS_TRIED = 300


class Side(NamedTuple):
    words: str
    """Those that the other phrase lacks. There may be none."""
    meaning: Meaning
    """What a whole phrase with these words means."""


class Confusion(NamedTuple):
    one: Side
    other: Side
    edits: int
    """How many sounds differ."""


class Confusions(NamedTuple):
    closest: list[Confusion]
    is_complete: bool
    """False if the grammar was sampled, or there may be more than were asked for."""


class _Difference(NamedTuple):
    distance: int
    edits: int
    phrases: list[_Pair]


def find_confusions(grammar: Grammar, most: int) -> Confusions:
    """The `most` closest pairs. Phrases that differ in the same words count as one pair."""
    forks, comparer = Forks(grammar), _Comparer(grammar)
    for fork in forks:
        comparer.compare(fork)
    differences = sorted(
        comparer.differences.items(),
        key=lambda item: (item[1].distance, sum(map(len, item[0])), item[0]),
    )
    tried = differences[: max(1_000, _TRIES_FOR_EACH * most)]
    found: dict[_Pair, Confusion] = {}
    for words, difference in tried:
        if any(_holds(words, earlier) for earlier in found):
            continue
        if confusion := _as_confusion(grammar, words, difference):
            if len(found) == most:
                return Confusions(list(found.values()), False)
            found[words] = confusion
    is_cut = forks.is_sampled or comparer.is_flooded or len(tried) < len(differences)
    return Confusions(list(found.values()), not is_cut)


def _mean_the_same(one: Meaning, other: Meaning) -> bool:
    """Whether intents, slots and tags agree, or where there are none, the written forms."""

    def content(meaning: Meaning) -> object:
        parts = meaning.intent, meaning.slots, meaning.tags
        return parts if any(parts) else meaning.written.casefold()

    return content(one) == content(other)


class Fork(NamedTuple):
    beginning: Words
    branches: list[list[Words]]
    """The endings by each arc. Where the phrase may stop, one branch is the empty ending."""


class Forks:
    """The states where a grammar's phrases part ways, with the endings that lead on from each.

    Any two phrases share their words up to some state, so comparing each state's endings compares
    all phrases. Where there are too many, the shortest few after each word stand for the rest.
    """

    def __init__(self, grammar: Grammar) -> None:
        self._arcs, self._is_final, is_cut = _written_out(grammar)
        self._order = self._successors_first()
        counts = self._count_endings()
        self._sample = next((size for size in _SAMPLE_SIZES if self._affords(counts, size)), 1)
        self.is_sampled = is_cut or max(counts) > self._sample

    def __iter__(self) -> Iterator[Fork]:
        endings = self._endings()
        for state, beginning in shortest_paths(self._arcs, [0]).items():
            branches = [[(word, *rest) for rest in endings[to]] for word, to in self._arcs[state]]
            branches += [[()]] if self._is_final[state] else []
            if len(branches) > 1:
                yield Fork(beginning, branches)

    def shortest_phrase(self) -> Words:
        return self._shortest_endings()[0]

    def _successors_first(self) -> list[int]:
        """The states in postorder. Only an arc that closes a loop leads to a later one."""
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
        """A sample of each state's endings. One that closes a loop goes on by the shortest way."""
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
        return {state: words[::-1] for state, words in shortest_paths(incoming, finals).items()}


def _written_out(grammar: Grammar) -> tuple[list[list[tuple[int, int]]], list[bool], bool]:
    """Each position's words and targets, whether it is final, and whether some were left out.

    Lists are written out where they are used, depth first and up to a limit.
    """
    numbers, stack = {Position(): 0}, [Position()]
    arcs: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    incoming: list[list[tuple[int, int]]] = [[]]
    count = 0
    while stack and count <= limits.CONNECTIONS.most:
        source = numbers[position := stack.pop()]
        for word, _, target in grammar.arcs_from(position):
            if target not in numbers:
                numbers[target] = len(numbers)
                incoming.append([])
                stack.append(target)
            arcs[source].append((word, numbers[target]))
            incoming[numbers[target]].append((word, source))
        count += len(arcs[source])
    is_final = [bool(grammar.final_weight[state] > -np.inf) for state, _ in numbers]
    live = shortest_paths(incoming, np.flatnonzero(is_final).tolist())
    kept = [[arc for arc in arcs[state] if arc[1] in live] for state in range(len(numbers))]
    return kept, is_final, bool(stack)


def shortest_paths(
    arcs: list[list[tuple[Label, int]]], starts: list[int]
) -> dict[int, tuple[Label, ...]]:
    """The labels on a shortest path to each state, given each state's (label, target) pairs."""
    ways: dict[int, tuple[Label, ...]] = dict.fromkeys(starts, ())
    for state in (queue := list(starts)):  # grows as states are found
        for word, target in arcs[state]:
            if target not in ways:
                ways[target] = (*ways[state], word)
                queue.append(target)
    return ways


class _Comparer:
    def __init__(self, grammar: Grammar) -> None:
        self.differences: dict[_Pair, _Difference] = {}
        self.is_flooded = False
        self._sounds = [phone_strings(variants) for variants in grammar.pronunciations]
        self._distance = PhoneDistance(find_language(grammar.language))
        self._allowances = [_PAIRS_WEIGHED] * (_MOST_EDITS + 1)

    def compare(self, fork: Fork) -> None:
        said = [
            (branch, ending, sound)
            for branch, endings in enumerate(fork.branches)
            for ending in endings
            for sound in self._ways_to_say(ending)
        ]
        branches, endings, sounds = zip(*said, strict=True)
        for edits, one, other in _close_pairs(sounds, branches):
            self._allowances[edits] -= 1
            if self._allowances[edits] < 0:
                self.is_flooded = True
            elif (distance := self._distance(sounds[one], sounds[other])) <= _NEAR:
                first, second = sorted([endings[one], endings[other]])
                self._note((fork.beginning + first, fork.beginning + second), distance, edits)

    def _ways_to_say(self, ending: Words) -> list[PhoneString]:
        """An ending's phones, once for each variant of its first word, where endings differ."""
        if not ending:
            return [""]
        rest = "".join([self._sounds[word][0] for word in ending[1:]])
        return [first + rest for first in self._sounds[ending[0]]]

    def _note(self, phrases: _Pair, distance: int, edits: int) -> None:
        one, other = words = without_common_ends(*phrases)
        if one == other:
            return
        if other < one:
            words, phrases = (other, one), (phrases[1], phrases[0])
        known = self.differences.get(words)
        if known is None or distance < known.distance:
            self.differences[words] = _Difference(distance, edits, [phrases])
        elif len(known.phrases) < _CONTEXTS and phrases not in known.phrases:
            known.phrases.append(phrases)


def _close_pairs(
    sounds: Sequence[PhoneString], branches: Sequence[int]
) -> Iterator[tuple[int, int, int]]:
    """The number of edits and the two indices, for all close sounds on different branches.

    Endings are many and their prefixes few, so the prefixes are compared first: within n edits,
    the longest common subsequence of two prefixes lacks at most n of their phones.
    """
    groups: defaultdict[tuple[int, PhoneString], list[int]] = defaultdict(list)
    for index, (branch, sound) in enumerate(zip(branches, sounds, strict=True)):
        groups[branch, sound[:_PREFIX_PHONES]].append(index)
    members, prefixes = list(groups.values()), [prefix for _, prefix in groups]
    branch_of = np.array([branch for branch, _ in groups])
    for start in range(0, len(groups), _BLOCK):
        rows = slice(start, start + _BLOCK)
        is_close = _distances(prefixes[rows], prefixes[start:], LCSseq.distance) <= _MOST_EDITS
        is_close &= branch_of[rows, None] < branch_of[start:]
        for row in np.flatnonzero(is_close.any(axis=1)):
            ones = members[start + row]
            others = [
                index for at in np.flatnonzero(is_close[row]) for index in members[start + at]
            ]
            edits = _distances([sounds[at] for at in ones], [sounds[at] for at in others])
            for one, other in np.argwhere(edits <= _MOST_EDITS).tolist():
                yield int(edits[one, other]), ones[one], others[other]


def _distances(
    ones: list[PhoneString],
    others: list[PhoneString],
    scorer: Callable[..., int] = Levenshtein.distance,
) -> NDArray[np.uint8]:
    return cdist(ones, others, scorer=scorer, score_cutoff=_MOST_EDITS, dtype=np.uint8)


def _holds(words: _Pair, part: _Pair) -> bool:
    """Whether a pair holds another, as "eighty hours", "eighteen hour" does their numbers."""
    one, other = map(set, words)
    return all(part) and any(
        one.issuperset(first) and other.issuperset(second) for first, second in (part, part[::-1])
    )


def _as_confusion(grammar: Grammar, words: _Pair, difference: _Difference) -> Confusion | None:
    def spelt(indices: Words) -> list[str]:
        return [grammar.words[index] for index in indices]

    join = find_language(grammar.language).join
    for phrases in difference.phrases:
        one, other = (
            Side(join(spelt(differing)), grammar.interpret(spelt(phrase)))
            for differing, phrase in zip(words, phrases, strict=True)
        )
        if not _mean_the_same(one.meaning, other.meaning):
            return Confusion(one, other, difference.edits)
    return None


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


def _under_two_intents(grammar: Grammar, network: WordNetwork) -> Iterator[Ambiguity]:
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


def _sampled(grammar: Grammar, network: WordNetwork) -> Iterator[Ambiguity]:
    """Compare the meanings of random paths with those that their words are given."""
    for path in random_paths(network, _PATHS_TRIED):
        if words := [step for step in path if isinstance(step, str)]:
            yield Ambiguity(grammar.interpret(words), meaning_of(path))
