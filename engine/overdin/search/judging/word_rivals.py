"""The rivals that are real words: what else the speaker may have said in a word's place.

A loop of the language's commonest words is searched over the frames of each word of a phrase, with
that word barred. Numbers and opposites are also set against their own kind, at equal odds: whoever
says a command is as likely to say "thirty" or "off" as the word that the grammar lists.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.languages.common_words import CommonWord
from overdin.languages.language import Variants
from overdin.languages.phones import Pronunciation
from overdin.search.judging.word_tree import WordTree, best_words, grow_tree
from overdin.search.viterbi import Costs
from overdin.units import Floats, Ints

WIDEST_LEAD = 30.0
_UNLISTED = -14.0
"""The log frequency of a word that is not in the list."""

_FURTHER_NUMBER = -6.0
"""The log weight of each word in a run of numbers, such as "twenty eight" for "twenty"."""

_NONE: Ints = np.empty(0, np.int32)


class Contest(NamedTuple):
    """A word against the best run of other words. Leads are in the search's log scores."""

    lead: float
    """By sound alone."""
    rival_log_frequency: float
    own_log_frequency: float
    distance: int
    """How many phones the rival changes, adds or drops."""
    sibling_lead: float
    """Over the best other number or run of numbers, or the word's opposite."""


class WordRivals:
    def __init__(
        self,
        words: Sequence[CommonWord],
        siblings: Sequence[Collection[Variants]],
        tying: NDArray[np.int16],
        costs: Costs,
    ) -> None:
        """Each group of `siblings` holds words that are said in the same places, numbers first."""
        self._words, self._tying, self._costs = words, tying, costs
        self._siblings = defaultdict[Pronunciation, set[Pronunciation]](set)
        for group in siblings:
            for variants in group:
                for own in variants:
                    self._siblings[own] |= {p for other in group for p in other} - set(variants)
        self._numbers = {own for group in siblings[:1] for variants in group for own in variants}
        weights = [_FURTHER_NUMBER] * len(self._numbers)
        self._number_loop = grow_tree(sorted(self._numbers), weights, tying)
        self._trees_of = lru_cache(maxsize=4096)(self._new_trees)
        self._loop = grow_tree([w.phones for w in words], [w.log_frequency for w in words], tying)

    def contest(self, scores: Floats, variants: Variants) -> Contest:
        """`scores` are those of the word's frames, with any pauses beside it."""
        own, sibling_tree = self.word_score(scores, variants), self._trees_of(variants)[1]
        listed = [self._entries[phones] for phones in variants if phones in self._entries]
        total, entries = best_words(self._loop, self._costs, scores, self._loop.tips[listed], True)
        rivals = [self._words[entry - 1] for entry in entries[::-1].tolist()]
        rarity = sum(rival.log_frequency for rival in rivals)
        phones = [phone for rival in rivals for phone in rival.phones]
        sibling = -math.inf
        if sibling_tree:
            sibling = best_words(sibling_tree, self._costs, scores, _NONE, False)[0]
        if not self._numbers.isdisjoint(variants):
            run, words = best_words(self._number_loop, self._costs, scores, _NONE, True)
            sibling = max(sibling, run - _FURTHER_NUMBER) if len(words) > 1 else sibling
        own = max(own, total - WIDEST_LEAD)
        return Contest(
            min(own - (total - rarity), WIDEST_LEAD),
            rarity,
            max((self._words[entry - 1].log_frequency for entry in listed), default=_UNLISTED),
            min(edit_distance(phones, variant) for variant in variants),
            min(own - sibling, WIDEST_LEAD),
        )

    def word_score(self, scores: Floats, variants: Variants) -> float:
        return best_words(self._trees_of(variants)[0], self._costs, scores, _NONE, False)[0]

    def talk_score(self, scores: Floats) -> float:
        """That of the best run of common words."""
        return best_words(self._loop, self._costs, scores, _NONE, True)[0]

    @cached_property
    def _entries(self) -> dict[Pronunciation, int]:
        return {word.phones: entry for entry, word in reversed([*enumerate(self._words, 1)])}

    def _new_trees(self, variants: Variants) -> tuple[WordTree, WordTree | None]:
        others = sorted({p for own in variants for p in self._siblings.get(own, ())} - {*variants})
        own = grow_tree(variants, [0] * len(variants), self._tying)
        return own, grow_tree(others, [0] * len(others), self._tying) if others else None


def edit_distance(first: Sequence[int], second: Sequence[int]) -> int:
    row = list(range(len(second) + 1))
    for i, own in enumerate(first, 1):
        diagonal, row[0] = row[0], i
        for j, other in enumerate(second, 1):
            diagonal, row[j] = row[j], min(row[j] + 1, row[j - 1] + 1, diagonal + (own != other))
    return row[-1]
