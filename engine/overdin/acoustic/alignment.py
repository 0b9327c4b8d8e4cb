"""Forced alignment: the Viterbi path through a known sequence of states."""

import numpy as np

from overdin.kernels.jit import kernel
from overdin.units import Floats, Ints


@kernel
def align_graph(
    scores: Floats,
    columns: Ints,
    log_stay: Floats,
    log_leave: Floats,
    sources: Ints,
    first_source: Ints,
    ends: Ints,
) -> tuple[float, Ints]:
    """Find the best path through a left-to-right graph, from node 0 to one of the nodes `ends`.

    Node `n` scores `scores[frame, columns[n]]`, in nats, and `log_stay` and `log_leave`, (nodes,),
    are its log transition probabilities. It is entered from the earlier nodes
    `sources[first_source[n] : first_source[n + 1]]`. The path is in node 0 before the first frame,
    so it may give that node no frame.

    Returns the path's score, which is -inf if the frames are too few, and each frame's node.
    """
    frames, nodes = len(scores), len(columns)
    came_from = np.empty((frames, nodes), np.int32)
    totals = np.full(nodes, -np.inf)
    totals[0] = 0.0
    for t in range(frames):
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
    total, path = totals[last], np.empty(frames, np.int32)
    for t in range(frames - 1, -1, -1):
        path[t] = last
        last = came_from[t, last]
    return float(total), path


@kernel
def align_chain(scores: Floats, columns: Ints) -> tuple[float, Ints]:
    """Give each of `columns` of `scores` a run of frames, in order, with no transition costs.

    Returns the best total score, and each frame's index into `columns`.
    """
    nodes = len(columns) + 1
    # Node 0 is only a starting point: it cannot be stayed in.
    log_stay, log_leave = np.zeros(nodes, np.float32), np.zeros(nodes, np.float32)
    log_stay[0] = -np.inf
    node_columns, sources = np.zeros(nodes, np.int32), np.empty(nodes - 1, np.int32)
    first_source, ends = np.zeros(nodes + 1, np.int32), np.empty(1, np.int32)
    for node in range(1, nodes):
        node_columns[node] = columns[node - 1]
        sources[node - 1], first_source[node + 1] = node - 1, node
    ends[0] = nodes - 1
    total, path = align_graph(
        scores, node_columns, log_stay, log_leave, sources, first_source, ends
    )
    for t in range(len(path)):
        path[t] -= 1
    return total, path
