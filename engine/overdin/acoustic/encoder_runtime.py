"""Running an `Encoder`: in ONNX Runtime, except for linear layers that `ByteLayer` runs sooner.

The graphs are built here from the model's arrays, so a model file never carries a program.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.acoustic.byte_layer import ByteLayer
from overdin.acoustic.encoder import (
    FULL_RATE_BLOCKS,
    HEAD_WIDTH,
    POOLED_ROWS,
    STRIDE,
    Encoder,
    Linears,
    positions,
)
from overdin.acoustic.onnx_graph import CONTRIB, OnnxGraph, built_once
from overdin.features.scale import FINE_BANDS
from overdin.kernels.jit import kernel
from overdin.units import Floats

Layer: TypeAlias = Callable[[Floats], Floats]
"""(rows, inputs) -> (rows, outputs)."""

_WINDOW_POOLS, _CONTEXT_POOLS = 150, 20
"""Attention costs the square of its length, so long utterances are heard in overlapping windows."""

_POOL_FRAMES = STRIDE * POOLED_ROWS
_NEIGHBOUR_WEIGHT = np.float32(0.1)


def run_encoder(encoder: Encoder, inputs: Floats, shared: bool = False) -> Floats:
    """`encoder_inputs` -> logits, with a row for each `STRIDE` frames begun.

    With `shared`, those of the states that other languages share follow the English ones.
    """
    transformer = built_once(encoder.output.weights, lambda: Transformer(encoder))
    frames, pools = len(inputs), -(-len(inputs) // _POOL_FRAMES)
    inputs = np.pad(inputs, ((0, pools * _POOL_FRAMES - frames), (0, 0)), "edge")
    windows = max(1, -(-(pools - 2 * _CONTEXT_POOLS) // _WINDOW_POOLS))
    edges = np.linspace(0, pools, windows + 1).astype(int)
    logits = []
    for start, stop in pairwise(edges):
        first, last = max(0, start - _CONTEXT_POOLS), min(pools, stop + _CONTEXT_POOLS)
        hidden = transformer.hidden(inputs[first * _POOL_FRAMES : last * _POOL_FRAMES])
        rows = transformer.output(hidden)
        if shared and encoder.shared_output:
            rows = np.hstack((rows, _shared_logits(encoder.shared_output, hidden)))
        logits.append(rows[(start - first) * POOLED_ROWS : (stop - first) * POOLED_ROWS])
    return np.concatenate(logits)[: -(-frames // STRIDE)]


@kernel
def spread_over_frames(logits: Floats, frames: int) -> Floats:
    """Rows of `run_encoder`, spread over their frames.

    If each were simply held, a near tie would move a word's edge by a whole row.
    """
    spread = np.empty((min(frames, STRIDE * len(logits)), logits.shape[1]), np.float32)
    for t in range(len(spread)):
        row = t // STRIDE
        nearest = min(row + 1, len(logits) - 1) if t % STRIDE else max(row - 1, 0)
        here, beside = logits[row], logits[nearest]
        for s in range(len(here)):
            spread[t, s] = here[s] + _NEIGHBOUR_WEIGHT * (beside[s] - here[s])
    return spread


def _shared_logits(layer: Linears, hidden: Floats) -> Floats:
    centred = hidden - hidden.mean(axis=1, keepdims=True)
    normalized = centred / np.sqrt(centred.var(axis=1, keepdims=True) + np.float32(1e-5))
    sums = (normalized * layer.input_scales[0]) @ layer.weights[0].astype(np.float32)
    return np.asarray(sums * layer.scales[0] + layer.biases[0])


class _Block(NamedTuple):
    attention_in: Layer
    attention_out: Layer
    feed_forward_in: Layer
    feed_forward_out: Layer


class Transformer:
    """An encoder's layers. The blocks after the first `full_rate_blocks` take pooled rows."""

    def __init__(self, encoder: Encoder, full_rate_blocks: int = FULL_RATE_BLOCKS) -> None:
        self._full_rate_blocks = full_rate_blocks
        self._width = len(encoder.first_bias)
        self._first_convolution = _float_layer(encoder.first_convolution, encoder.first_bias)
        (self._second_convolution,) = linear_layers(encoder.second_convolution, gelu=True)
        self._noise_projection = encoder.noise_projection
        self._attention = _attention_layer(self._width)
        layers = (
            linear_layers(encoder.attention_in, normalized=True),
            linear_layers(encoder.attention_out),
            linear_layers(encoder.feed_forward_in, normalized=True, gelu=True),
            linear_layers(encoder.feed_forward_out),
        )
        self._blocks = [_Block(*block) for block in zip(*layers, strict=True)]
        # Adaptation replaces this layer, so the rounding of its inputs must not depend on it.
        self.output = _onnx_layer(encoder.output, 0, normalized=True, gelu=False)

    def hidden(self, inputs: Floats) -> Floats:
        """Whole pools of frames -> what `output` takes, (frames / STRIDE, width)."""
        x = self._first_convolution(_in_threes(inputs[:, :FINE_BANDS], 1))
        x = self._second_convolution(_in_threes(x, STRIDE))
        x += positions(len(x), self._width)
        if self._noise_projection is not None:
            x += inputs[:, FINE_BANDS:].reshape(len(x), -1) @ self._noise_projection
        x = self._through(self._blocks[: self._full_rate_blocks], x)
        pools = x.reshape(-1, POOLED_ROWS, self._width)
        means = pools.mean(axis=1)
        added = self._through(self._blocks[self._full_rate_blocks :], means.copy()) - means
        pools += added[:, None]
        return x

    def _through(self, blocks: Sequence[_Block], x: Floats) -> Floats:
        """In place."""
        for block in blocks:
            x += block.attention_out(self._attention(block.attention_in(x)))
            x += block.feed_forward_out(block.feed_forward_in(x))
        return x


def _in_threes(x: Floats, stride: int) -> Floats:
    """Every `stride`th row, between its two neighbours."""
    threes = np.zeros((len(x) // stride, 3, x.shape[1]), np.float32)
    after = x[1::stride]
    threes[1:, 0], threes[:, 1] = x[stride - 1 : -1 : stride], x[::stride]
    threes[: len(after), 2] = after
    return threes.reshape(len(threes), -1)


def linear_layers(layers: Linears, *, normalized: bool = False, gelu: bool = False) -> list[Layer]:
    """Each layer as a function, with a layer norm before it or a GELU after it if asked."""
    layers = layers._replace(weights=np.asarray(layers.weights))
    new = ByteLayer if ByteLayer.suits(layers) else _onnx_layer
    return [new(layers, k, normalized=normalized, gelu=gelu) for k in range(len(layers.weights))]


def _onnx_layer(layers: Linears, k: int, *, normalized: bool, gelu: bool) -> Layer:
    graph = OnnxGraph(x="float32")
    x = graph.op("LayerNormalization" if normalized else "Mul", "x", layers.input_scales[k])
    weights = layers.weights[k], layers.scales[k], np.zeros(len(layers.scales[k]), np.int8)
    x = graph.op("DynamicQuantizeMatMul", x, *weights, layers.biases[k], domain=CONTRIB)
    return _as_layer(graph, graph.op("Gelu", x, domain=CONTRIB) if gelu else x)


def _float_layer(weights: Floats, biases: Floats) -> Layer:
    graph = OnnxGraph(x="float32")
    x = graph.op("Gemm", "x", weights, biases)
    return _as_layer(graph, graph.op("Gelu", x, domain=CONTRIB))


def _attention_layer(width: int) -> Layer:
    """It takes queries, keys and values side by side."""
    graph = OnnxGraph(x="float32")
    joined = graph.reshaped("x", 1, -1, 3 * width)
    bounds, last_axis = np.arange(4, dtype=np.int64)[:, None] * width, np.array([2], np.int64)
    heads = (graph.op("Slice", joined, *bounds[i : i + 2], last_axis) for i in range(3))
    heard = graph.op("MultiHeadAttention", *heads, domain=CONTRIB, num_heads=width // HEAD_WIDTH)
    return _as_layer(graph, graph.reshaped(heard, -1, width))


def _as_layer(graph: OnnxGraph, output: str) -> Layer:
    session = graph.session(output)
    return lambda x: session.run(None, {"x": x})[0]
