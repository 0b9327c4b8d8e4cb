"""A prefix tree of weighted words, and the best way through it for some frames.

Each word's weight is paid as early as its beginning allows (language-model look-ahead, Ortmanns et
al. 1997), so that a narrow beam will do for many thousands of words.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import STATES_PER_PHONE, WORD_EDGE
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.languages.phones import Pronunciation
from overdin.search.viterbi import Costs
from overdin.units import Floats, Ints

ROOT = NO_ENTRY = 0
_BEAM = 15.0
_MOST_TOKENS, _CROWDED = 4096, 400


class WordTree(NamedTuple):
    """A column for each field of its nodes. Entries are counted from 1."""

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


def grow_tree(
    pronunciations: Sequence[Pronunciation], weights: Sequence[float], tying: NDArray[np.int16]
) -> WordTree:
    phones = np.fromiter(chain.from_iterable((*own, WORD_EDGE) for own in pronunciations), np.int32)
    states = tying[np.roll(phones, 1), phones, np.roll(phones, -1)][phones != WORD_EDGE]
    ends = np.cumsum([len(own) * STATES_PER_PHONE for own in pronunciations], dtype=np.int32)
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
    nodes = np.empty((2, _MOST_TOKENS), np.int32)
    starts, totals = np.empty_like(nodes), np.empty((2, _MOST_TOKENS), np.float32)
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
                own = total + costs.stay[state] if is_stay else leaving + tree.look_ahead[target]
                own += row[state]
                if own > best - beam:
                    best, place = max(best, own), int(places[target])
                    if place >= made or nodes[new, place] != target:
                        place, made = made, min(made + 1, _MOST_TOKENS - 2)
                        places[target], nodes[new, place], totals[new, place] = place, target, -1e30
                    if own > totals[new, place]:
                        totals[new, place], starts[new, place] = own, starts[old, i]
                target = tree.first_child[node] if is_stay else tree.next_sibling[target]
        count = made
        ended[t + 1, 0], ended[t + 1, 1] = NO_ENTRY, t
        for i in range(count):
            node = nodes[new, i]
            if tree.entries[node] != NO_ENTRY:
                own = totals[new, i] + costs.leave[tree.states[node]]
                own += tree.weights[node] - tree.look_ahead[node]
                if own > pause and not _holds(banned, node):
                    pause = own
                    ended[t + 1, 0], ended[t + 1, 1] = tree.entries[node], starts[new, i]
        best = max(best, pause if repeats else f32(0))
        beam = min(max(beam * f32(0.9 if count > _CROWDED else 1.05), f32(5)), f32(_BEAM))

    found, words, t = np.empty(len(scores), np.int32), 0, len(scores)
    while t and (repeats or not words):
        found[words] = ended[t, 0]
        words, t = words + (ended[t, 0] != NO_ENTRY), ended[t, 1]
    return float(pause), found[:words]


@kernel
def _holds(values: Ints, value: int) -> bool:
    found = False
    for own in values:
        found |= own == value
    return found
