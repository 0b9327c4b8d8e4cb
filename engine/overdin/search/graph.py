"""A grammar spelled out in HMM states.

Node `g` is the pause at grammar state `g`, called a hub. From each hub hangs a prefix tree of the
words that may follow, and an exit leads from a word's last node to the next hub. Nodes are numbered
by depth and then by parent, so the children of sorted nodes are sorted too, as the search needs.

A list that the grammar stores once has one set of trees. The search enters it by a hub's calls, and
leaves it by exits to `RETURN`.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE, Hmms, learned_phones, word_states
from overdin.acoustic.shared_states import SHARED_STATES, SHARED_TYING
from overdin.grammar.automaton import RETURN
from overdin.grammar.grammar import Grammar, first_rows
from overdin.kernels.jit import kernel
from overdin.languages.language import Variants
from overdin.languages.phones import Pronunciation
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import nearest_english
from overdin.settings import Settings
from overdin.units import Floats, Ints

EXIT = np.dtype([("word", "i4"), ("hub", "i4"), ("weight", "f4")])

_SHARED, _DRAWN_OUT, _LABELS = 2**15, 2**27, 2**28
"""A node's label is its tied state, plus these multiples of its shared state and of a flag."""

_MIN_FREE_TEXT_FRAMES = 15
_HESITATION_LOG_WEIGHT, _COURTESY_LOG_WEIGHT = -7, -4

NEVER = 2**15 - 1
"""As a number of frames: more than any utterance has."""


class Graph(NamedTuple):
    """The search graph. Its arrays have a row for each node, unless they say otherwise."""

    states: Ints
    """Each node's tied state. In another language, it is that of the nearest English sound."""
    shared_states: Ints
    """In another language than English, each node's shared state."""
    drawn_out: NDArray[np.bool_]
    """The nodes that must be held, as the sounds of a hesitation are."""
    first_child: Ints
    """Node `n` has the children `first_child[n]` to `first_child[n + 1]`."""
    first_exit: Ints
    exits: NDArray[np.void]
    """Of type `EXIT`. Node `n` has those from `first_exit[n]` to `first_exit[n + 1]`."""
    first_call: Ints
    """Hub `h` has the calls `first_call[h]` to `first_call[h + 1]`."""
    calls: NDArray[np.void]
    """As in `Grammar`."""
    call_to: Ints
    """For each hub that calls return to, one of them, which stands for all."""
    final_weight: Floats
    """For each hub; minus infinity where an utterance cannot end."""
    is_last: NDArray[np.bool_]
    """The hubs after which the grammar allows no word but a correction.

    With calls there are none, since the same words may also reach a hub that has more.
    """
    nodes_left: NDArray[np.int16]
    """The fewest nodes that must follow each node to finish its phrase, or its list."""
    words: int
    """How many the grammar has. Higher word numbers are fillers, which return to their hub."""
    used_states: NDArray[np.bool_]
    """For each tied state, whether some node has it."""
    repeats: bool
    """Whether the grammar's phrases may go on without end."""


class SearchSpace(NamedTuple):
    """What a search looks for: a grammar, and its graph."""

    grammar: Grammar
    graph: Graph
    with_wildcards: "SearchSpace | None" = None
    """Its graph has one state more than the model, for free text."""
    fillers: "Sequence[Filler]" = ()
    """Those that the graph was built with."""

    def in_shared_states(self) -> "SearchSpace":
        """The same, for the scores of the states that all languages but English share."""
        graph = self.graph._replace(states=self.graph.shared_states)
        with_wildcards = self.with_wildcards.in_shared_states() if self.with_wildcards else None
        return self._replace(graph=graph, with_wildcards=with_wildcards)


class Filler(NamedTuple):
    """A hesitation or a courtesy, which may be said anywhere and is not reported."""

    words: tuple[str, ...]
    pronunciations: Variants
    weight: float
    """A log weight, which lets a word of the grammar win where both fit."""
    drawn_out: bool
    """Whether its sounds must be held. Otherwise "um" would swallow the "un" of "unlock"."""


def fillers_for(grammar: Grammar, courtesies: tuple[str, ...], hmms: Hmms) -> list[Filler]:
    """The hesitations and courtesies to allow. The default `courtesies` mean the language's.

    Words that the grammar uses are left out. So are those with phones that the model has not
    learned, which would match any word in noise.
    """
    language, learned = find_language(grammar.language), learned_phones(hmms)
    courtesies = language.courtesies if courtesies == Settings().courtesies else courtesies
    return [
        filler
        for filler in _fillers(language.tag, courtesies)
        if not all(word in grammar.words for word in filler.words)
        and (language.has_shared_phones or all(map(learned.issuperset, filler.pronunciations)))
    ]


@lru_cache(maxsize=32)
def _fillers(tag: str, courtesies: tuple[str, ...]) -> list[Filler]:
    language = find_language(tag)
    fillers = [
        Filler((word,), variants, _HESITATION_LOG_WEIGHT, drawn_out=True)
        for word, variants in language.hesitations.items()
    ]
    for words in filter(None, map(language.words, courtesies)):
        phones = sum((language.pronounce(word)[0] for word in words), ())
        fillers.append(Filler(words, (phones,), _COURTESY_LOG_WEIGHT, drawn_out=False))
    return fillers


def build_graph(grammar: Grammar, hmms: Hmms, fillers: Sequence[Filler] = ()) -> Graph:
    """Grow each hub's prefix tree of HMM states, with a loop for each filler."""
    hubs, words = len(grammar.final_weight), len(grammar.words)
    spell = partial(_spelling, hmms, find_language(grammar.language).has_shared_phones)
    # Only a wildcard has no pronunciation.
    free_text = [len(hmms.stay) + SHARED_STATES * _SHARED] * _MIN_FREE_TEXT_FRAMES
    spelled = [[spell(p, False) for p in word] or [free_text] for word in grammar.pronunciations]
    spelled += [[spell(p, filler.drawn_out) for p in filler.pronunciations] for filler in fillers]
    pauses = np.setdiff1d(np.arange(hubs), grammar.calls["entry"])  # no path rests at an entry
    loops = np.repeat(pauses, len(fillers))
    loop_words = np.tile(words + np.arange(len(fillers)), len(pauses))
    # Where one more word can always be added, a penalty would turn "um" into "one".
    repeats = _has_a_cycle(grammar)
    weights = [0 if repeats and filler.drawn_out else filler.weight for filler in fillers]
    arcs = np.empty(len(grammar.arc_word) + len(loops), EXIT)
    arcs["word"] = np.append(grammar.arc_word, loop_words)
    arcs["hub"] = np.append(grammar.arc_target, loops)
    arcs["weight"] = np.append(grammar.arc_weight, np.tile(weights, len(pauses)))

    sources: Ints = np.append(grammar.arc_source, loops).astype(np.int32)
    kept = np.append(~_unlearned_extras(grammar, hmms), np.ones(len(loops), bool))
    arcs, sources = arcs[kept], sources[kept]
    labels, parents, arc_of, tips = _grow_trees(spelled, arcs["word"], sources, hubs)
    order = np.argsort(tips, kind="stable")
    states = (labels % _SHARED).astype(np.int32)
    call_to = np.zeros(hubs, np.int32)
    call_to[grammar.calls["target"]] = np.arange(len(grammar.calls))
    plain_sources = grammar.arc_source[~grammar.arc_corrects]
    graph = Graph(
        states,
        (labels % _DRAWN_OUT // _SHARED).astype(np.int32),
        labels >= _DRAWN_OUT,
        first_rows(parents, len(labels)),
        first_rows(tips[order], len(labels)),
        arcs[arc_of[order]],
        first_rows(grammar.calls["source"], hubs),
        grammar.calls.copy(),
        call_to,
        grammar.final_weight.copy(),
        (np.bincount(plain_sources, minlength=hubs) == 0) & (len(grammar.calls) == 0),
        np.full(len(states), NEVER, np.int16),
        words,
        np.bincount(states, minlength=len(hmms.stay)) > 0,
        repeats,
    )
    _count_nodes_left(graph)
    return graph


def _unlearned_extras(grammar: Grammar, hmms: Hmms) -> NDArray[np.bool_]:
    """The arcs of slots' runs ("double") and corrections, if the model lacks any of their phones.

    A model that was trained on digits alone would hear those words in any noise.
    """
    language, learned = find_language(grammar.language), learned_phones(hmms)
    texts = (*language.numbers.style.runs.values(), *language.corrections)
    extras = {word for text in texts for word in language.words(text)}
    numbers = [number for number, word in enumerate(grammar.words) if word in extras]
    sounds = (phones for number in numbers for phones in grammar.pronunciations[number])
    is_lacking = not language.has_shared_phones and not all(map(learned.issuperset, sounds))
    # Where a user lists such a word, its arc has no cost.
    return np.isin(grammar.arc_word, numbers) & (grammar.arc_weight < 0) & is_lacking


def _spelling(hmms: Hmms, is_shared: bool, phones: Pronunciation, drawn_out: bool) -> list[int]:
    """The labels of the nodes that say a pronunciation, one for each HMM state."""
    labels = word_states(hmms.tying, nearest_english(phones) if is_shared else phones)
    for place, state in enumerate(word_states(SHARED_TYING, phones) if is_shared else ()):
        labels[place] += state * _SHARED
    for place in (1, -1) if drawn_out else ():
        labels[place] += _DRAWN_OUT
    return labels


def _has_a_cycle(grammar: Grammar) -> bool:
    """Whether a phrase may go on without end, other than by corrections.

    Drop the arcs to states that lead nowhere, until none is left or all lie before a cycle.
    """
    calls, stays = grammar.calls, (grammar.arc_target != RETURN) & ~grammar.arc_corrects
    sources = np.concatenate([grammar.arc_source[stays], calls["source"], calls["source"]])
    targets = np.concatenate([grammar.arc_target[stays], calls["target"], calls["entry"]])
    while True:
        leads_on = (np.bincount(sources, minlength=len(grammar.final_weight)) > 0)[targets]
        if leads_on.all():
            return 0 in sources
        sources, targets = sources[leads_on], targets[leads_on]


def _grow_trees(
    spelled: Sequence[Sequence[Sequence[int]]], words: Ints, sources: Ints, hubs: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Grow a branch for each spelling of each arc's word, sharing their beginnings.

    Returns each node's label and parent, and each branch's arc and last node.
    """
    spellings = [states for word in spelled for states in word]
    lengths = np.array([len(states) for states in spellings])
    flat, offsets = np.concatenate(spellings), np.cumsum(lengths) - lengths
    variants = np.array([len(word) for word in spelled])
    counts = variants[words]
    arcs = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    variant = np.arange(len(arcs)) - (np.cumsum(counts) - counts)[arcs]
    spelling = (np.cumsum(variants) - variants)[words[arcs]] + variant

    node_labels, parents = [np.full(hubs, SILENCE_STATE)], [np.full(hubs, -1)]
    tips, growing, nodes = sources[arcs].astype(np.int64), np.arange(len(arcs)), hubs
    for depth in range(lengths.max()):
        growing = growing[lengths[spelling[growing]] > depth]
        keys = tips[growing] * _LABELS + flat[offsets[spelling[growing]] + depth]
        distinct, place = np.unique(keys, return_inverse=True)
        parents.append(distinct // _LABELS)
        node_labels.append(distinct % _LABELS)
        tips[growing] = nodes + place
        nodes += len(distinct)
    return np.concatenate(node_labels), np.concatenate(parents), arcs, tips.astype(np.int32)


@kernel
def _count_nodes_left(graph: Graph) -> None:
    """Fill in `nodes_left` by Bellman-Ford. Each round, from last node to first, settles a word."""
    left, changed = graph.nodes_left, True
    for hub in range(len(graph.final_weight)):
        if graph.final_weight[hub] > -np.inf:
            left[hub] = 0
    while changed:
        changed = False
        for node in range(len(left) - 1, -1, -1):
            fewest = np.int64(left[node])
            for child in range(graph.first_child[node], graph.first_child[node + 1]):
                fewest = min(fewest, left[child] + 1)
            for way in range(graph.first_exit[node], graph.first_exit[node + 1]):
                hub = graph.exits[way].hub
                fewest = np.int64(0) if hub == RETURN else min(fewest, left[hub])
            if node < len(graph.final_weight):
                for call in graph.calls[graph.first_call[node] : graph.first_call[node + 1]]:
                    fewest = min(fewest, left[call.entry] + left[call.target])
            changed |= fewest < left[node]
            left[node] = fewest
