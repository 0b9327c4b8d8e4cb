"""Forced alignment: the best path through the states of a known transcript."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE, STATES_PER_PHONE, Hmms, triphones
from overdin.acoustic.mixtures import Mixtures, component_scores
from overdin.kernels.jit import kernel
from overdin.languages.phones import SILENCE, Pronunciation
from overdin.units import Floats, Ints

Transcript = Sequence[Sequence[Pronunciation]]
"""The pronunciations that each word may have."""

NO_WORD = -1

_SILENCE_BOOST = 2.5
"""One broad state models every pause, and without help it loses them to the phones beside them."""


class Alignment(NamedTuple):
    """Model-made labels, one row a frame."""

    contexts: NDArray[np.int8]
    """(frames, 4): left phone, phone, right phone, position. They hold under any tying."""
    words: Ints
    """The index of the word in the transcript, or NO_WORD."""
    score: float
    """The path's log likelihood per frame."""

    def states(self, tying: NDArray[np.int16]) -> Ints:
        return np.asarray(tying[tuple(self.contexts.T)], np.int32)

    def with_phones(self, phones: Sequence[int]) -> "Alignment":
        """Put `phones` in the place of those that stood in for them, one for one."""
        contexts, is_spoken = self.contexts.copy(), self.words != NO_WORD
        in_first_state = is_spoken & (contexts[:, 3] == 0)
        begun = np.cumsum(np.diff(in_first_state.astype(int), prepend=0) > 0)
        contexts[is_spoken, 1] = np.array(phones, np.int8)[begun[is_spoken] - 1]
        return self._replace(contexts=contexts)


class TranscriptGraph:
    """A transcript's states in order, with optional silence around every word."""

    def __init__(self, transcript: Transcript) -> None:
        contexts: list[tuple[int, ...]] = []
        words: list[int] = []
        sources: list[list[int]] = []

        def add(context: tuple[int, ...], word: int, preceding: list[int]) -> int:
            contexts.append(context)
            words.append(word)
            sources.append(preceding)
            return len(contexts) - 1

        pause = (SILENCE, SILENCE, SILENCE, 0)
        ends = [add(pause, NO_WORD, [])]
        for index, pronunciations in enumerate(transcript):
            word_ends = []
            for pronunciation in pronunciations:
                preceding = ends
                for triphone in triphones(pronunciation):
                    for position in range(STATES_PER_PHONE):
                        preceding = [add((*triphone, position), index, preceding)]
                word_ends += preceding
            ends = [*word_ends, add(pause, NO_WORD, word_ends)]

        self.contexts = np.array(contexts, np.int8)
        self.words = np.array(words, np.int32)
        self.ends = np.array(ends, np.int32)
        self.sources = np.array([node for row in sources for node in row], np.int32)
        self.first_source = np.cumsum([0, *map(len, sources)], dtype=np.int32)

    def states(self, tying: NDArray[np.int16]) -> Ints:
        return np.asarray(tying[tuple(self.contexts.T)], np.int32)

    def best_path(self, scores: Floats, columns: Ints, stay: Floats) -> Alignment | None:
        """Align where node `n` scores `scores[frame, columns[n]]`; None if frames are too few."""
        path = np.empty(len(scores), np.int32)
        total = _viterbi(scores, columns, stay, self.sources, self.first_source, self.ends, path)
        if not len(path) or total == -np.inf:
            return None
        return Alignment(self.contexts[path], self.words[path], total / len(path))


def align(graph: TranscriptGraph, features: Floats, hmms: Hmms) -> Alignment | None:
    """Align (frames, FEATURES) to a transcript with the mixtures of `hmms`."""
    states = graph.states(hmms.tying)
    used, columns = np.unique(states, return_inverse=True)
    # Components first, so that the maximum runs over whole rows.
    mixtures = Mixtures(*(part[used].swapaxes(0, 1) for part in hmms.mixtures))
    scores = component_scores(mixtures, features).max(axis=1)
    scores[:, used == SILENCE_STATE] += _SILENCE_BOOST
    return graph.best_path(scores, columns.astype(np.int32), hmms.stay[states])


def spread_evenly(transcript: Transcript, speaking: NDArray[np.bool_]) -> Alignment:
    """A first guess with no model: the states share the `speaking` frames equally."""
    graph = TranscriptGraph([pronunciations[:1] for pronunciations in transcript])
    nodes = np.flatnonzero(graph.words != NO_WORD)
    path = np.full(len(speaking), SILENCE_STATE)
    if len(nodes):
        path[speaking] = nodes[np.arange(speaking.sum()) * len(nodes) // speaking.sum()]
    return Alignment(graph.contexts[path], graph.words[path], 0.0)


@kernel
def _viterbi(
    scores: Floats,
    columns: Ints,
    stay: Floats,
    sources: Ints,
    first_source: Ints,
    ends: Ints,
    path: Ints,
) -> float:
    nodes = len(columns)
    log_stay, log_leave = np.log(stay), np.log(1 - stay)
    came_from = np.empty((len(scores), nodes), np.int32)
    totals = np.full(nodes, -np.inf)
    totals[0] = 0.0
    for t in range(len(scores)):
        # Sources precede their node, so going backward updates in place.
        for node in range(nodes - 1, -1, -1):
            best, origin = totals[node] + log_stay[node], node
            for k in range(first_source[node], first_source[node + 1]):
                entering = totals[sources[k]] + log_leave[sources[k]]
                if entering > best:
                    best, origin = entering, sources[k]
            totals[node] = best + scores[t, columns[node]]
            came_from[t, node] = origin
    last = ends[0]
    for node in ends:
        if totals[node] > totals[last]:
            last = node
    total = totals[last]
    for t in range(len(scores) - 1, -1, -1):
        path[t] = last
        last = came_from[t, last]
    return float(total)
