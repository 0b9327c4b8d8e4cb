"""Running an `Encoder` in ONNX Runtime.

The graph is built here from the model's arrays, so a model file never carries a program.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from overdin.acoustic.encoder import (
    FULL_RATE_BLOCKS,
    HEAD_WIDTH,
    POOLED_ROWS,
    STRIDE,
    Encoder,
    Linears,
    positions,
)
from overdin.acoustic.onnx_graph import CONTRIB, OnnxGraph, shared_session
from overdin.features.scale import FINE_BANDS
from overdin.units import Floats

_WINDOW_POOLS, _CONTEXT_POOLS = 150, 20
"""Attention costs the square of its length, so long utterances are heard in overlapping windows."""

_POOL_FRAMES = STRIDE * POOLED_ROWS
_NEIGHBOURS_SAY = np.float32(0.1)


def run_encoder(encoder: Encoder, inputs: Floats, shared: bool = False) -> Floats:
    """`encoder_inputs` -> logits, with a row for each `STRIDE` frames begun.

    With `shared`, those of the states that other languages share follow the English ones.
    """
    session = shared_session(encoder.output.weights, lambda: _new_session(encoder))
    frames, pools = len(inputs), -(-len(inputs) // _POOL_FRAMES)
    inputs = np.pad(inputs, ((0, pools * _POOL_FRAMES - frames), (0, 0)), "edge")
    windows = max(1, -(-(pools - 2 * _CONTEXT_POOLS) // _WINDOW_POOLS))
    edges = np.linspace(0, pools, windows + 1).astype(int)
    logits = []
    for start, stop in pairwise(edges):
        first, last = max(0, start - _CONTEXT_POOLS), min(pools, stop + _CONTEXT_POOLS)
        feeds = _feeds(inputs[first * _POOL_FRAMES : last * _POOL_FRAMES], encoder)
        rows, hidden = (own[0] for own in session.run(None, feeds))
        if shared and encoder.shared_output:
            rows = np.hstack((rows, _shared_logits(encoder.shared_output, hidden)))
        logits.append(rows[(start - first) * POOLED_ROWS : (stop - first) * POOLED_ROWS])
    return np.concatenate(logits)[: -(-frames // STRIDE)]


def spread_over_frames(logits: Floats, frames: int) -> Floats:
    """Rows of `run_encoder`, spread over their frames.

    If each were simply held, a near tie would move a word's edge by a whole row.
    """
    neighbours = np.pad(logits, ((1, 1), (0, 0)), "edge") * _NEIGHBOURS_SAY
    own = logits - neighbours[1:-1]
    pairs = np.stack((own + neighbours[:-2], own + neighbours[2:]), axis=1)
    return pairs.reshape(-1, logits.shape[1])[:frames]


def _shared_logits(layer: Linears, hidden: Floats) -> Floats:
    """Outside the graph, so that English does not pay for this layer."""
    centred = hidden - hidden.mean(axis=1, keepdims=True)
    normalized = centred / np.sqrt(centred.var(axis=1, keepdims=True) + np.float32(1e-5))
    sums = (normalized * layer.input_scales[0]) @ layer.weights[0].astype(np.float32)
    return np.asarray(sums * layer.scales[0] + layer.biases[0])


def _feeds(inputs: Floats, encoder: Encoder) -> dict[str, Any]:
    rows, neighbours = len(inputs) // STRIDE, np.arange(len(inputs))[:, None] + np.arange(3)
    fine = np.pad(inputs[:, :FINE_BANDS], ((1, 1), (0, 0)))
    feeds = {
        "fine": fine[neighbours].reshape(len(inputs), -1),
        "neighbours": neighbours[::STRIDE].astype(np.int64),
        "positions": positions(rows, len(encoder.first_bias)),
    }
    if encoder.noise_projection is not None:
        feeds["noise"] = inputs[:, FINE_BANDS:].reshape(1, rows, -1)
    return feeds


def _new_session(encoder: Encoder) -> Any:
    noise = {} if encoder.noise_projection is None else {"noise": "float32"}
    graph = OnnxGraph(fine="float32", neighbours="int64", positions="float32", **noise)
    op, reshaped, width = graph.op, graph.reshaped, len(encoder.first_bias)

    def linear(x: str, layers: Linears, k: int = 0, *, normalized: bool = False) -> str:
        x = op("LayerNormalization" if normalized else "Mul", x, layers.input_scales[k])
        weights = layers.weights[k], layers.scales[k], np.zeros(len(layers.scales[k]), np.int8)
        return op("DynamicQuantizeMatMul", x, *weights, layers.biases[k], domain=CONTRIB)

    def gelu(x: str) -> str:
        return op("Gelu", x, domain=CONTRIB)

    def blocks(x: str, numbers: range) -> str:
        bounds, last_axis = np.arange(4, dtype=np.int64)[:, None] * width, np.array([2], np.int64)
        for k in numbers:
            joined = linear(x, encoder.attention_in, k, normalized=True)
            heads = (op("Slice", joined, *bounds[i : i + 2], last_axis) for i in range(3))
            heard = op("MultiHeadAttention", *heads, domain=CONTRIB, num_heads=width // HEAD_WIDTH)
            x = op("Add", x, linear(heard, encoder.attention_out, k))
            hidden = gelu(linear(x, encoder.feed_forward_in, k, normalized=True))
            x = op("Add", x, linear(hidden, encoder.feed_forward_out, k))
        return x

    x = gelu(op("Add", op("MatMul", "fine", encoder.first_convolution), encoder.first_bias))
    x = op("Gather", op("Pad", x, np.array([1, 0, 1, 0], np.int64)), "neighbours")
    x = gelu(linear(reshaped(x, 1, -1, 3 * width), encoder.second_convolution))
    x = op("Add", x, "positions")
    if encoder.noise_projection is not None:
        x = op("Add", x, op("MatMul", "noise", encoder.noise_projection))
    pools = reshaped(blocks(x, range(FULL_RATE_BLOCKS)), -1, POOLED_ROWS, width)
    means = op("MatMul", np.full((1, POOLED_ROWS), 1 / POOLED_ROWS, np.float32), pools)
    upper = range(FULL_RATE_BLOCKS, len(encoder.attention_in.weights))
    added = op("Sub", reshaped(blocks(reshaped(means, 1, -1, width), upper), -1, 1, width), means)
    x = reshaped(op("Add", pools, added), 1, -1, width)
    return graph.session(linear(x, encoder.output, normalized=True), x)
