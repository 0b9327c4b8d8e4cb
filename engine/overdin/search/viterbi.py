"""Frame-synchronous beam search with bounded state durations.

Scores are relative to silence, so a pause costs nothing and a path's score is the sum of its words'
gains. Tokens are kept sorted by node and recombined by merging, so a stream's memory does not grow
with its grammar. Every word that ends within the beam is recorded; those records are the lattice.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.search.graph import Graph
from overdin.units import Floats, Ints

Records: TypeAlias = NDArray[Any]

TOKEN = np.dtype(
    [("node", "i4"), ("score", "f4"), ("history", "i4"), ("start", "i2"), ("duration", "i2")]
)
WORD_END = np.dtype(
    [
        ("word", "i4"),
        ("hub", "i4"),
        ("previous", "i4"),
        ("score", "f4"),
        ("text_hash", "i4"),
        ("start", "i2"),
        ("end", "i2"),
    ]
)
"""Record 0 stands for the start of the utterance. `score` is the whole path's so far."""

NO_TEXT = 0
"""The `text_hash` of a path that has nothing but fillers."""

STATUS = np.dtype([("tokens", "i4"), ("word_ends", "i4"), ("frames", "i4"), ("narrowing", "f4")])

MAX_TOKENS = 4096
_CROWDED = 600
"""Above this many tokens the beam narrows."""

_WORD_ENDS_PER_FRAME = 128
_DRAWN_OUT_FRAMES = (8, 100)


class Costs(NamedTuple):
    """Log scores on the scale of the acoustic ones."""

    stay: Floats
    leave: Floats
    duration_bounds: Ints
    word_penalty: np.float32
    beam: np.float32


class Search(NamedTuple):
    """One utterance's search."""

    status: Records
    tokens: Records
    """(4, MAX_TOKENS): the live tokens, then room to work."""
    word_ends: Records

    @property
    def records(self) -> Records:
        return self.word_ends[: self.status[0]["word_ends"]]


def new_search(word_ends: int = 24_000) -> Search:
    tokens = np.empty((4, MAX_TOKENS), TOKEN)
    search = Search(np.empty(1, STATUS), tokens, np.empty(word_ends, WORD_END))
    restart(search)
    return search


def restart(search: Search) -> None:
    search.status[0] = 1, 1, 0, 1.0
    search.tokens[0, 0] = 0, 0.0, 0, 0, 0
    search.word_ends[0] = -1, 0, 0, 0.0, NO_TEXT, 0, 0


def search_whole(graph: Graph, costs: Costs, scores: Floats, penalties: Floats) -> Records:
    """The lattice of (frames, states), where no path that cannot finish in time takes the beam."""
    search = new_search(len(scores) * _WORD_ENDS_PER_FRAME + 1)
    _run_through(search, graph, costs, scores, penalties)
    return search.records


@kernel
def _run_through(
    search: Search, graph: Graph, costs: Costs, scores: Floats, penalties: Floats
) -> None:
    for t in range(len(scores)):
        step(search, graph, costs, scores[t], penalties[t], penalties[t], len(scores) - 1 - t)


@kernel
def is_full(search: Search) -> bool:
    return search.status[0].word_ends > len(search.word_ends) - _WORD_ENDS_PER_FRAME  # type: ignore[no-any-return]


@kernel
def step(
    search: Search,
    graph: Graph,
    costs: Costs,
    scores: Floats,
    penalty: np.float32,
    pause_penalty: np.float32,
    frames_left: int | np.int64,
) -> int:
    """Move every token on by one frame; return the index of the best.

    Words pay the `penalty` for this frame, and pauses after the first word pay the `pause_penalty`.
    """
    status = search.status[0]
    live, staying, moving = search.tokens[0], search.tokens[1], search.tokens[2]
    hubs, beam = len(graph.final_weight), costs.beam * status.narrowing
    stayed = moved = 0
    best = f32(-np.inf)
    for i in range(status.tokens):
        token = live[i]
        state, at_hub = graph.states[token.node], token.node < hubs
        may_stay = at_hub or token.duration < _duration_bound(graph, costs, token.node, 1)
        if may_stay and graph.nodes_left[token.node] <= frames_left:
            staying[stayed] = token
            if not at_hub:
                staying[stayed].score += costs.stay[state] + (scores[state] - penalty)
            elif token.node:
                staying[stayed].score -= pause_penalty
            staying[stayed].duration += 1
            best = max(best, staying[stayed].score)
            stayed += 1
    for i in range(status.tokens):
        token = live[i]
        state, at_hub = graph.states[token.node], token.node < hubs
        if at_hub or token.duration >= _duration_bound(graph, costs, token.node, 0):
            leaving = token.score + (-costs.word_penalty if at_hub else costs.leave[state])
            for child in range(graph.first_child[token.node], graph.first_child[token.node + 1]):
                score = leaving + (scores[graph.states[child]] - penalty)
                in_beam = score > best - beam and moved < MAX_TOKENS
                if in_beam and graph.nodes_left[child] <= frames_left:
                    best = max(best, score)
                    heir = moving[moved]
                    heir.node, heir.score, heir.history = child, score, token.history
                    heir.start, heir.duration = status.frames if at_hub else token.start, 1
                    moved += 1
    status.frames += 1

    merged, arriving = search.tokens[3], staying
    count = _merge(staying[:stayed], moving[:moved], best - beam, merged)
    arrived = _end_words(search, graph, costs, merged[:count], best - f32(0.75) * beam, arriving)
    status.tokens = _merge(merged[:count], arriving[:arrived], f32(-np.inf), live)
    factor = 0.9 if status.tokens > _CROWDED else 1.03
    status.narrowing = min(max(status.narrowing * factor, 0.1), 1.0)
    leader = 0
    for i in range(status.tokens):
        if live[i].score > live[leader].score:
            leader = i
    return leader


@kernel
def _duration_bound(graph: Graph, costs: Costs, node: int, which: int) -> int:
    """The fewest frames that a node lasts, for `which` 0, or the most, for 1."""
    if graph.drawn_out[node]:
        return _DRAWN_OUT_FRAMES[which]
    return costs.duration_bounds[graph.states[node], which]  # type: ignore[no-any-return]


@kernel
def _merge(first: Records, second: Records, floor: np.float32, out: Records) -> int:
    """The better token of each node, in order. The first hub's is kept even below `floor`."""
    i = j = count = 0
    while (i < len(first) or j < len(second)) and count < MAX_TOKENS:
        if j == len(second) or (i < len(first) and first[i].node < second[j].node):
            out[count] = first[i]
            i += 1
        elif i == len(first) or second[j].node < first[i].node:
            out[count] = second[j]
            j += 1
        else:
            out[count] = first[i] if first[i].score >= second[j].score else second[j]
            i += 1
            j += 1
        count += (out[count].score >= floor) | (out[count].node == 0)
    return count


@kernel
def _end_words(
    search: Search,
    graph: Graph,
    costs: Costs,
    tokens: Records,
    floor: np.float32,
    arriving: Records,
) -> int:
    """Record the words that end now, and list the best arrival at each hub, in order."""
    status = search.status[0]
    limit, count = status.word_ends + _WORD_ENDS_PER_FRAME, 0
    for i in range(len(tokens)):
        token = tokens[i]
        state = graph.states[token.node]
        if token.score < floor or token.duration < _duration_bound(graph, costs, token.node, 0):
            continue
        for k in range(graph.first_exit[token.node], graph.first_exit[token.node + 1]):
            if status.word_ends == limit:
                return count
            way, record = graph.exits[k], search.word_ends[status.word_ends]
            record.word, record.hub, record.previous = way.word, way.hub, token.history
            record.score = token.score + costs.leave[state] + way.weight
            record.text_hash = search.word_ends[token.history].text_hash
            if way.word < graph.words:
                record.text_hash = record.text_hash * 1_000_003 + way.word + 1
            record.start, record.end = token.start, status.frames
            status.word_ends += 1

            place = 0
            while place < count and arriving[place].node < way.hub:
                place += 1
            if place == count or arriving[place].node != way.hub:
                for later in range(count, place, -1):
                    arriving[later] = arriving[later - 1]
                count += 1
            elif arriving[place].score >= record.score:
                continue
            heir = arriving[place]
            heir.node, heir.score, heir.history = way.hub, record.score, status.word_ends - 1
    return count
