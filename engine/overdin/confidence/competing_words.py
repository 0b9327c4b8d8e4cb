"""Competing words: what else the speaker may have said in a word's place.

A loop of the language's commonest words is searched over the frames of each word of a phrase, with
that word barred. Numbers and opposites are also set against their own kind, at equal odds: whoever
says a command is as likely to say "thirty" or "off" as the word that the grammar lists.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from overdin.acoustic.hmm import STATES_PER_PHONE, WORD_EDGE
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.languages.common_words import CommonWord
from overdin.languages.language import Variants
from overdin.languages.phones import Pronunciation
from overdin.search.viterbi import Costs
from overdin.units import Floats, Ints

MAX_LEAD = 30.0
_UNLISTED_LOG_FREQUENCY = -14.0
"""The log frequency of a word that is not in the list."""

_FURTHER_NUMBER_LOG_WEIGHT = -6.0
"""The log weight of each word in a run of numbers, such as "twenty eight" for "twenty"."""

_OPENING_WORD_LOG_WEIGHT = -3.0
"""The insertion penalty of each word in the search for a negation."""

ROOT = NO_ENTRY = 0
_BEAM = 15.0
_MAX_TOKENS, _CROWDED_TOKENS = 4096, 400
_NONE: Ints = np.empty(0, np.int32)


class Comparison(NamedTuple):
    """A word against the best run of other words. Leads are in the search's log scores."""

    lead: float
    """By sound alone."""
    competitor_log_frequency: float
    word_log_frequency: float
    distance: int
    """How many phones the competitor changes, adds or drops."""
    sibling_lead: float
    """Over the best other number or run of numbers, or the word's opposite."""


class WordTree(NamedTuple):
    """A prefix tree of weighted words, with an array for each field of its nodes.

    Each word's weight is paid as early as its beginning allows (language-model look-ahead, Ortmanns
    et al. 1997), so that a narrow beam will do for many thousands of words. Entries count from 1.
    """

    states: Ints
    first_child: Ints
    next_sibling: Ints
    """These two are ROOT where there is none."""
    look_ahead: Floats
    """The highest weight of any word that passes through."""
    entries: Ints
    """The first entry that ends here."""
    weights: Floats
    """That entry's."""
    tips: Ints
    """Not of nodes, but the last node of each entry."""


class CompetingWords:
    """A language's commonest words, to be searched for in the place of a word of a path."""

    def __init__(
        self,
        words: Sequence[CommonWord],
        siblings: Sequence[Collection[Variants]],
        negations: Sequence[Pronunciation],
        tying: NDArray[np.int16],
        costs: Costs,
    ) -> None:
        """Each group of `siblings` holds words that are said in the same places, numbers first."""
        self._words, self._tying, self._costs = words, tying, costs
        self._negations = negations
        self._siblings = defaultdict[Pronunciation, set[Pronunciation]](set)
        for group in siblings:
            for variants in group:
                for phones in variants:
                    self._siblings[phones] |= {p for other in group for p in other} - set(variants)
        self._numbers = {p for group in siblings[:1] for variants in group for p in variants}
        weights = [_FURTHER_NUMBER_LOG_WEIGHT] * len(self._numbers)
        self._number_loop = grow_tree(sorted(self._numbers), weights, tying)
        self._trees_of = lru_cache(maxsize=256)(self._new_trees)
        self._loop = grow_tree([w.phones for w in words], [w.log_frequency for w in words], tying)

    def compare(self, scores: Floats, variants: Variants) -> Comparison:
        """`scores`, (frames, states), are those of the word, with any pauses beside it."""
        score, sibling_tree = self.word_score(scores, variants), self._trees_of(variants)[1]
        listed = [self._entries[phones] for phones in variants if phones in self._entries]
        total, entries = best_words(self._loop, self._costs, scores, self._loop.tips[listed], True)
        competitors = [self._words[entry - 1] for entry in entries[::-1].tolist()]
        rarity = sum(competitor.log_frequency for competitor in competitors)
        phones = [phone for competitor in competitors for phone in competitor.phones]
        sibling = -math.inf
        if sibling_tree:
            sibling = best_words(sibling_tree, self._costs, scores, _NONE, False)[0]
        if not self._numbers.isdisjoint(variants):
            run, words = best_words(self._number_loop, self._costs, scores, _NONE, True)
            sibling = max(sibling, run - _FURTHER_NUMBER_LOG_WEIGHT) if len(words) > 1 else sibling
        score = max(score, total - MAX_LEAD)
        return Comparison(
            min(score - (total - rarity), MAX_LEAD),
            rarity,
            max(
                (self._words[entry - 1].log_frequency for entry in listed),
                default=_UNLISTED_LOG_FREQUENCY,
            ),
            min(Levenshtein.distance(phones, variant) for variant in variants),
            min(score - sibling, MAX_LEAD),
        )

    def negation_lead(self, scores: Floats, first: Variants, others: Variants) -> float:
        """The lead of a phrase over the same phrase after a negation, such as "don't".

        A search that must find the phrase stretches its first word over a short negation. `scores`,
        (frames, states), reach a little past that word. `first` has its pronunciations, and
        `others` those of all else that may be said there.
        """

        def search(words: Sequence[Pronunciation]) -> tuple[float, Ints]:
            tree = grow_tree(words, [_OPENING_WORD_LOG_WEIGHT] * len(words), self._tying)
            return best_words(tree, self._costs, scores, _NONE, True)

        plain = *first, *others
        negated, entries = search([*plain, *self._negations])
        # Entries count from 1, and come last word first.
        if any(word <= len(first) and before > len(plain) for word, before in pairwise(entries)):
            return search(plain)[0] - negated
        return MAX_LEAD

    def word_score(self, scores: Floats, variants: Variants) -> float:
        return best_words(self._trees_of(variants)[0], self._costs, scores, _NONE, False)[0]

    def talk_score(self, scores: Floats) -> float:
        """The score of the best run of common words."""
        return best_words(self._loop, self._costs, scores, _NONE, True)[0]

    @cached_property
    def _entries(self) -> dict[Pronunciation, int]:
        return {word.phones: entry for entry, word in reversed([*enumerate(self._words, 1)])}

    def _new_trees(self, variants: Variants) -> tuple[WordTree, WordTree | None]:
        others = sorted(
            {p for spoken in variants for p in self._siblings.get(spoken, ())} - {*variants}
        )
        tree = grow_tree(variants, [0] * len(variants), self._tying)
        return tree, grow_tree(others, [0] * len(others), self._tying) if others else None


def grow_tree(
    pronunciations: Sequence[Pronunciation], weights: Sequence[float], tying: NDArray[np.int16]
) -> WordTree:
    """The tree of these words, with their log `weights`, in the states that `tying` gives."""
    phones = np.fromiter(
        chain.from_iterable((*word, WORD_EDGE) for word in pronunciations), np.int32
    )
    states = tying[np.roll(phones, 1), phones, np.roll(phones, -1)][phones != WORD_EDGE]
    ends = np.cumsum([len(word) * STATES_PER_PHONE for word in pronunciations], dtype=np.int32)
    return _grow(states.ravel().astype(np.int32), ends, np.array(weights, np.float32))


@kernel
def _grow(states: Ints, ends: Ints, weights: Floats) -> WordTree:
    """`states` of all the words end to end, and where each word `ends` among them."""
    links = np.zeros((4, len(states) + 1), np.int32)
    values, tips = np.zeros((2, len(states) + 1), np.float32), np.zeros(len(ends) + 1, np.int32)
    tree = WordTree(links[0], links[1], links[2], values[0], links[3], values[1], tips)
    nodes = 1
    for word in range(len(ends)):
        node = ROOT
        for state in states[ends[word - 1] if word else 0 : ends[word]]:
            child = tree.first_child[node]
            while child and tree.states[child] != state:
                child = tree.next_sibling[child]
            if not child:
                child, nodes = nodes, nodes + 1
                tree.states[child], tree.look_ahead[child] = state, weights[word]
                tree.next_sibling[child], tree.first_child[node] = tree.first_child[node], child
            tree.look_ahead[child] = max(tree.look_ahead[child], weights[word])
            node = child
        if tree.entries[node] == NO_ENTRY:
            tree.entries[node], tree.weights[node] = word + 1, weights[word]
        tips[word + 1] = node
    return tree


@kernel
def best_words(
    tree: WordTree, costs: Costs, scores: Floats, banned: Ints, repeats: bool
) -> tuple[float, Ints]:
    """The best score on (frames, states), pauses being free, and its entries from last to first.

    No word may end at the `banned` nodes. With `repeats`, any number of words may be said, and
    otherwise exactly one; if none fits, the score is minus infinity.
    """
    nodes = np.empty((2, _MAX_TOKENS), np.int32)
    starts, totals = np.empty_like(nodes), np.empty((2, _MAX_TOKENS), np.float32)
    # A node's place among the new tokens, which holds only if the token there is that node's.
    places = np.zeros(len(tree.states), np.int16)
    ended = np.zeros((len(scores) + 1, 2), np.int32)
    pause, beam, count = f32(0 if repeats else -np.inf), f32(_BEAM), 0
    best = f32(0)
    for t in range(len(scores)):
        old, new, row, made = t % 2, 1 - t % 2, scores[t], 0
        nodes[old, count], starts[old, count] = ROOT, t
        totals[old, count] = pause if repeats else f32(0)
        floor, best = best - beam, f32(-np.inf)
        for i in range(count + 1):
            node, total = nodes[old, i], totals[old, i]
            if total < floor:
                continue
            leaving = total - tree.look_ahead[node]
            leaving += costs.leave[tree.states[node]] if node else f32(0)
            target = node if node else tree.first_child[ROOT]
            while target:
                state = tree.states[target]
                is_stay = target == node
                score = total + costs.stay[state] if is_stay else leaving + tree.look_ahead[target]
                score += row[state]
                if score > best - beam:
                    best, place = max(best, score), int(places[target])
                    if place >= made or nodes[new, place] != target:
                        place, made = made, min(made + 1, _MAX_TOKENS - 2)
                        places[target], nodes[new, place], totals[new, place] = place, target, -1e30
                    if score > totals[new, place]:
                        totals[new, place], starts[new, place] = score, starts[old, i]
                target = tree.first_child[node] if is_stay else tree.next_sibling[target]
        count = made
        ended[t + 1, 0], ended[t + 1, 1] = NO_ENTRY, t
        for i in range(count):
            node = nodes[new, i]
            if tree.entries[node] != NO_ENTRY:
                score = totals[new, i] + costs.leave[tree.states[node]]
                score += tree.weights[node] - tree.look_ahead[node]
                if score > pause and not _holds(banned, node):
                    pause = score
                    ended[t + 1, 0], ended[t + 1, 1] = tree.entries[node], starts[new, i]
        best = max(best, pause if repeats else f32(0))
        beam = min(max(beam * f32(0.9 if count > _CROWDED_TOKENS else 1.05), f32(5)), f32(_BEAM))

    found, words, t = np.empty(len(scores), np.int32), 0, len(scores)
    while t and (repeats or not words):
        found[words] = ended[t, 0]
        words, t = words + (ended[t, 0] != NO_ENTRY), ended[t, 1]
    return float(pause), found[:words]


@kernel
def _holds(values: Ints, value: int) -> bool:
    """Whether `value` is among the `values`."""
    found = False
    for held in values:
        found |= held == value
    return found
