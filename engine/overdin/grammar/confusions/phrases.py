"""Phrases that mean different things and sound the same, or nearly so."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from overdin.grammar.confusions.forks import Fork, Forks, Words
from overdin.grammar.confusions.sounds import Ear, Sound, sounds_of, without_common_ends
from overdin.grammar.grammar import Grammar
from overdin.grammar.meaning import Meaning
from overdin.languages.registry import find_language
from overdin.units import Ints

_MOST_EDITS = 2
_NEAR = 12
"""One sound, or two slight ones, as between "start" and "stop"."""

_BLOCK = 1_000
_PAIRS_WEIGHED = 60_000
"""At each number of edits, so that a flood of loose pairs cannot hide a close one."""

_CONTEXTS = 3
"""The same words may change the meaning of one sentence and not of another."""

_TRIES_FOR_EACH = 10

_Pair: TypeAlias = tuple[Words, Words]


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
        comparer.differences.items(), key=lambda item: (item[1].distance, sum(map(len, item[0])))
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


def mean_the_same(one: Meaning, other: Meaning) -> bool:
    """Where the grammar gives no intent, slot or tag, an application has only the text."""

    def content(meaning: Meaning) -> object:
        parts = meaning.intent, meaning.slots, meaning.tags
        return parts if any(parts) else meaning.written.casefold()

    return content(one) == content(other)


class _Comparer:
    def __init__(self, grammar: Grammar) -> None:
        self.differences: dict[_Pair, _Difference] = {}
        self.is_flooded = False
        self._sounds = [sounds_of(variants) for variants in grammar.pronunciations]
        self._ear = Ear(find_language(grammar.language))
        self._allowances = [_PAIRS_WEIGHED] * (_MOST_EDITS + 1)

    def compare(self, fork: Fork) -> None:
        said = [
            (branch, ending, sound)
            for branch, endings in enumerate(fork.branches)
            for ending in endings
            for sound in self._ways_to_say(ending)
        ]
        branches, endings, sounds = zip(*said, strict=True)
        for edits, pairs in _close_pairs(sounds, np.array(branches, np.int32)):
            allowed = pairs[: self._allowances[edits]]
            self._allowances[edits] -= len(allowed)
            self.is_flooded |= len(allowed) < len(pairs)
            for one, other in allowed.tolist():
                if (distance := self._ear.distance(sounds[one], sounds[other])) <= _NEAR:
                    first, second = sorted([endings[one], endings[other]])
                    self._note((fork.beginning + first, fork.beginning + second), distance, edits)

    def _ways_to_say(self, ending: Words) -> list[Sound]:
        """Endings differ in their first word, so each of its variants counts."""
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


def _close_pairs(sounds: Sequence[Sound], groups: Ints) -> Iterator[tuple[int, Ints]]:
    """Numbers of edits, each with rows of two indices from different groups."""
    lengths = np.array([len(sound) for sound in sounds])
    order = np.argsort(lengths, kind="stable")
    lengths, ordered = lengths[order], [sounds[index] for index in order]
    for start in range(0, len(order), _BLOCK):
        block = ordered[start : start + _BLOCK]
        stop = np.searchsorted(lengths, len(block[-1]) + _MOST_EDITS, side="right")
        table = cdist(
            block,
            ordered[start:stop],
            scorer=Levenshtein.distance,
            score_cutoff=_MOST_EDITS,
            dtype=np.uint8,
        )
        rows, columns = np.nonzero(table <= _MOST_EDITS)
        pairs = order[start + np.column_stack([rows, columns])]
        wanted = (rows < columns) & (groups[pairs[:, 0]] != groups[pairs[:, 1]])
        pairs, edits = pairs[wanted], table[rows, columns][wanted]
        for count in set(edits.tolist()):
            yield count, pairs[edits == count]


def _holds(words: _Pair, part: _Pair) -> bool:
    """As "eighty hours" against "eighteen hour" holds "eighty" against "eighteen"."""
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
            Side(join(spelt(own)), grammar.interpret(spelt(phrase)))
            for own, phrase in zip(words, phrases, strict=True)
        )
        if not mean_the_same(one.meaning, other.meaning):
            return Confusion(one, other, difference.edits)
    return None
