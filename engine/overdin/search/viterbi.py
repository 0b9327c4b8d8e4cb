"""Frame-synchronous beam search with bounded state durations.

Scores are relative to silence, so a pause costs nothing and a path's score is the sum of its words'
gains. Tokens are kept sorted by node and recombined by merging, so a stream's memory does not grow
with its grammar. Every word that ends within the beam is recorded; those records are the lattice.

A token inside a list that is stored once also carries the call that it came by. Tokens are sorted
by that first, and recombine only if it is the same. So "on" and "off" before the same name both
stay in the lattice. After the list's first word, calls that return to the same hub count as one.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.grammar.automaton import RETURN
from overdin.grammar.grammar import NO_CALL
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.search.graph import Graph
from overdin.units import Floats, Ints

Records: TypeAlias = NDArray[Any]

TOKEN = np.dtype(
    [
        ("node", "i4"),
        ("call", "i4"),
        ("score", "f4"),
        ("history", "i4"),
        ("start", "i2"),
        ("duration", "i2"),
    ]
)
WORD_END = np.dtype(
    [
        ("word", "i4"),
        ("hub", "i4"),
        ("return_hub", "i4"),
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
_CROWDED_TOKENS = 600
"""Above this many tokens the beam narrows."""

_CROWDED_TOKENS_WITH_CALLS = 1500
"""Lists that are called share no prefixes with each other, so the same beam holds more tokens."""

_NARROWING_PER_FRAME, _WIDENING_PER_FRAME, _MIN_BEAM_SHARE = 0.9, 1.03, 0.1
_WORD_END_BEAM_SHARE = 0.75
_WORD_ENDS_PER_FRAME = 128
_DRAWN_OUT_FRAMES = (8, 100)
_LAST_KEY = 2**63 - 1


class Costs(NamedTuple):
    """Log scores on the scale of the acoustic ones."""

    stay: Floats
    leave: Floats
    """The transitions of each tied state."""
    duration_bounds: Ints
    """The fewest and the most frames that a state lasts, (tied states, 2)."""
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
    """A search at its start, with room for this many word records."""
    tokens = np.empty((4, MAX_TOKENS), TOKEN)
    search = Search(np.empty(1, STATUS), tokens, np.empty(word_ends, WORD_END))
    restart(search)
    return search


def restart(search: Search) -> None:
    """Go back to one token, at the first hub."""
    search.status[0] = 1, 1, 0, 1.0
    search.tokens[0, 0] = 0, NO_CALL, 0.0, 0, 0, 0
    search.word_ends[0] = -1, 0, NO_CALL, 0, 0.0, NO_TEXT, 0, 0


def search_whole(graph: Graph, costs: Costs, scores: Floats, penalties: Floats) -> Records:
    """The word records for `scores`, (frames, tied states), less each frame's penalty.

    The length is known, so paths that cannot finish a phrase in time are pruned.
    """
    search = new_search(len(scores) * _WORD_ENDS_PER_FRAME + 1)
    _search_frames(search, graph, costs, scores, penalties)
    return search.records


@kernel
def _search_frames(
    search: Search, graph: Graph, costs: Costs, scores: Floats, penalties: Floats
) -> None:
    """Take the search through all of `scores`, (frames, states), with `penalties`, (frames,)."""
    for t in range(len(scores)):
        step(search, graph, costs, scores[t], penalties[t], penalties[t], len(scores) - 1 - t)


@kernel
def is_full(search: Search) -> bool:
    """Whether the word records may lack room for another frame."""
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
        if may_stay and graph.nodes_left[token.node] <= _frames_here(graph, token, frames_left):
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
            frames_here = _frames_here(graph, token, frames_left)
            for child in range(graph.first_child[token.node], graph.first_child[token.node + 1]):
                score = leaving + (scores[graph.states[child]] - penalty)
                in_beam = score > best - beam and moved < MAX_TOKENS
                if in_beam and graph.nodes_left[child] <= frames_here:
                    best = max(best, score)
                    moved_token = moving[moved]
                    moved_token.node, moved_token.score, moved_token.history = (
                        child,
                        score,
                        token.history,
                    )
                    moved_token.call = token.call
                    moved_token.start, moved_token.duration = (
                        status.frames if at_hub else token.start,
                        1,
                    )
                    moved += 1

    merged, arriving = search.tokens[3], moving
    count = _merge(staying[:stayed], moving[:moved], best - beam, merged)
    if len(graph.calls):
        entered, best = _enter_lists(
            search, graph, costs, scores, penalty, frames_left, best, moving
        )
        count = _merge(merged[:count], moving[:entered], best - beam, staying)
        merged = staying
    status.frames += 1
    word_floor = best - f32(_WORD_END_BEAM_SHARE) * beam
    arrived = _end_words(search, graph, costs, merged[:count], word_floor, arriving)
    status.tokens = _merge(merged[:count], arriving[:arrived], f32(-np.inf), live)
    crowd = _CROWDED_TOKENS_WITH_CALLS if len(graph.calls) else _CROWDED_TOKENS
    factor = _NARROWING_PER_FRAME if status.tokens > crowd else _WIDENING_PER_FRAME
    status.narrowing = min(max(status.narrowing * factor, _MIN_BEAM_SHARE), 1.0)
    return _best_token(graph, live[: status.tokens])


@kernel
def _best_token(graph: Graph, tokens: Records) -> int:
    """The index of the best token.

    With calls, the same words may reach several hubs. Then one that is final wins the tie.
    """
    best, best_score = 0, f32(-np.inf)
    for i in range(len(tokens)):
        if tokens[i].score > best_score:
            best, best_score = i, tokens[i].score
    for i in range(len(tokens) if len(graph.calls) else 0):
        node, is_tied = tokens[i].node, tokens[i].score == best_score
        if is_tied and node < len(graph.final_weight) and graph.final_weight[node] > -np.inf:
            return i
    return best


@kernel
def _enter_lists(
    search: Search,
    graph: Graph,
    costs: Costs,
    scores: Floats,
    penalty: np.float32,
    frames_left: int | np.int64,
    best: np.float32,
    entering: Records,
) -> tuple[int, np.float32]:
    """Start the first words of the lists that live hubs call, as sorted tokens in `entering`.

    Returns their number, and the best score of this frame so far.
    """
    status, count = search.status[0], 0
    beam = costs.beam * status.narrowing
    for token in search.tokens[0, : status.tokens]:
        if token.call != NO_CALL or token.node >= len(graph.final_weight):
            break  # the hubs that make calls sort first
        for number in range(graph.first_call[token.node], graph.first_call[token.node + 1]):
            call = graph.calls[number]
            leaving = token.score - costs.word_penalty + call.weight
            frames_here = frames_left - graph.nodes_left[call.target]
            for child in range(graph.first_child[call.entry], graph.first_child[call.entry + 1]):
                score = leaving + (scores[graph.states[child]] - penalty)
                in_beam = score > best - beam and count < MAX_TOKENS
                if in_beam and graph.nodes_left[child] <= frames_here:
                    best = max(best, score)
                    new = entering[count]
                    new.node, new.call, new.score = child, number, score
                    new.history, new.start, new.duration = token.history, status.frames, 1
                    count += 1
    return count, best


@kernel
def _frames_here(graph: Graph, token: Any, frames_left: int | np.int64) -> int:
    """The frames left for a token's phrase, or inside a list, for the rest of the list."""
    after = 0 if token.call == NO_CALL else graph.nodes_left[graph.calls[token.call].target]
    return frames_left - after  # type: ignore[return-value]


@kernel
def _key(node: int, call: int) -> np.int64:
    """What tokens are sorted and recombined by."""
    return (np.int64(call) << 32) + node


@kernel
def _duration_bound(graph: Graph, costs: Costs, node: int, which: int) -> int:
    """The fewest frames that a node lasts, for `which` 0, or the most, for 1."""
    if graph.drawn_out[node]:
        return _DRAWN_OUT_FRAMES[which]
    return costs.duration_bounds[graph.states[node], which]  # type: ignore[no-any-return]


@kernel
def _merge(first: Records, second: Records, floor: np.float32, out: Records) -> int:
    """Merge sorted tokens into `out`, keeping the better of two alike; return their number.

    Those below `floor` are dropped, except at the first hub.
    """
    i = j = count = 0
    while (i < len(first) or j < len(second)) and count < MAX_TOKENS:
        one = _key(first[i].node, first[i].call) if i < len(first) else _LAST_KEY
        other = _key(second[j].node, second[j].call) if j < len(second) else _LAST_KEY
        if one < other:
            out[count] = first[i]
            i += 1
        elif other < one:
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
    """Record the words that end now. Sort each hub's best into `arriving`, and count those."""
    status = search.status[0]
    limit, count = status.word_ends + _WORD_ENDS_PER_FRAME, 0
    for i in range(len(tokens)):
        token = tokens[i]
        first, stop = graph.first_exit[token.node], graph.first_exit[token.node + 1]
        if first == stop or token.score < floor:
            continue
        if token.duration < _duration_bound(graph, costs, token.node, 0):
            continue
        for k in range(first, stop):
            if status.word_ends == limit:
                return count
            word_exit, record = graph.exits[k], search.word_ends[status.word_ends]
            record.word, record.previous = word_exit.word, token.history
            return_hub = NO_CALL if token.call == NO_CALL else graph.calls[token.call].target
            if word_exit.hub == RETURN:
                record.hub, record.return_hub = return_hub, NO_CALL
            else:
                record.hub, record.return_hub = word_exit.hub, return_hub
            record.score = token.score + costs.leave[graph.states[token.node]] + word_exit.weight
            record.text_hash = search.word_ends[token.history].text_hash
            if word_exit.word < graph.words:
                record.text_hash = record.text_hash * 1_000_003 + word_exit.word + 1
            record.start, record.end = token.start, status.frames
            count = _arrive(graph, record, status.word_ends, arriving, count)
            status.word_ends += 1
    return count


@kernel
def _arrive(graph: Graph, record: Any, index: int, arriving: Records, count: int) -> int:
    """Put a token for a word's record among `count` sorted ones, unless it loses at its hub.

    Returns their new number.
    """
    call = NO_CALL if record.return_hub == NO_CALL else graph.call_to[record.return_hub]
    key, place = _key(record.hub, call), count
    while place and _key(arriving[place - 1].node, arriving[place - 1].call) >= key:
        place -= 1
    if place == count or _key(arriving[place].node, arriving[place].call) != key:
        for later in range(count, place, -1):
            arriving[later] = arriving[later - 1]
        count += 1
    elif arriving[place].score >= record.score:
        return count
    token = arriving[place]
    token.node, token.call, token.score, token.history = record.hub, call, record.score, index
    return count
