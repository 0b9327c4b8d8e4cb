"""The kind of network that cleans audio, a few narrow bands at a time.

The spectrum is cut into patches that all share its weights, so what it learns of a harmonic in one
place holds in every other. Each block first gives a patch its neighbours and a summary of the
whole spectrum, and then runs an LSTM through time, as in band-split RNNs (Luo and Yu 2023).
"""

from typing import Any, NamedTuple

import numpy as np

from overdin.acoustic.network import LSTM_GAIN
from overdin.acoustic.onnx_graph import OnnxGraph, built_once
from overdin.enhance.narrow_bands import NARROW_BANDS
from overdin.units import Floats

PATCH_BANDS, MARGIN_BANDS = 4, 2
"""A patch answers for its own bands, and also takes in a margin to either side."""

PATCHES = NARROW_BANDS // PATCH_BANDS
INPUT_BANDS = PATCH_BANDS + 2 * MARGIN_BANDS


class Layers(NamedTuple):
    """Linear layers of one shape."""

    weights: Floats
    """(layers, inputs, outputs)"""
    biases: Floats


class BandSplitNetwork(NamedTuple):
    """`first` and `last` have one layer, and the other layers one for each block."""

    first: Layers
    places: Floats
    """What tells each patch where it lies, (patches, width)."""
    near: Layers
    """From a patch and its two neighbours."""
    squeeze: Layers
    """From a patch to its part of the summary."""
    across: Layers
    back: Layers
    """These two mix the summary."""
    widen: Layers
    out: Layers
    driven: Layers
    fed_back: Layers
    """The LSTM's gates, from its input and from its last output."""
    last: Layers


def layer_shapes(
    features: int, outputs: int, blocks: int, width: int, squeezed: int
) -> dict[str, tuple[int, int, int]]:
    """`features` and `outputs` are those of one narrow band."""
    summary = PATCHES * squeezed
    return {
        "first": (1, INPUT_BANDS * features, width),
        "near": (blocks, 3 * width, width),
        "squeeze": (blocks, width, squeezed),
        "across": (blocks, summary, summary),
        "back": (blocks, summary, summary),
        "widen": (blocks, squeezed, width),
        "out": (blocks, width, width),
        "driven": (blocks, width, 4 * width),
        "fed_back": (blocks, width, 4 * width),
        "last": (1, width, PATCH_BANDS * outputs),
    }


class BandSplitRun:
    """One stream's run of a network, a step at a time so that chunks cannot matter."""

    def __init__(self, network: BandSplitNetwork) -> None:
        self._session = built_once(network.places, lambda: _new_session(network))
        self._memory = {name: np.zeros_like(network.places) for name in _memory_names(network)}

    def feed(self, inputs: Floats) -> Floats:
        """(steps, narrow bands, features) -> (steps, narrow bands, outputs)."""
        outputs = []
        for bands in inputs:
            by_patch, *memory = self._session.run(None, {"bands": bands, **self._memory})
            self._memory = dict(zip(self._memory, memory, strict=True))
            outputs.append(by_patch.reshape(NARROW_BANDS, -1))
        return np.stack(outputs)


def _memory_names(network: BandSplitNetwork) -> list[str]:
    return [f"{part}{k}" for k in range(len(network.out.biases)) for part in ("hidden", "cell")]


def _new_session(network: BandSplitNetwork) -> Any:
    graph = OnnxGraph(bands="float32", **dict.fromkeys(_memory_names(network), "float32"))
    op, reshaped, width = graph.op, graph.reshaped, network.places.shape[1]
    memory: list[str] = []

    def linear(x: str, layers: Layers, k: int = 0) -> str:
        return op("Gemm", x, layers.weights[k], layers.biases[k])

    def normalized(x: str, added: str | Floats) -> str:
        return op("LayerNormalization", op("Add", x, added), np.ones(width, np.float32))

    def with_margins(x: str, size: int, margin: int) -> str:
        """A row for each patch, of its own `size` rows and those about them."""
        rows = np.arange(PATCHES, dtype=np.int64)[:, None] * size + np.arange(size + 2 * margin)
        padded = op("Pad", x, np.array([margin, 0, margin, 0], np.int64))
        return reshaped(op("Gather", padded, rows), PATCHES, -1)

    def mixed(x: str, k: int) -> str:
        summary = reshaped(linear(x, network.squeeze, k), 1, -1)
        summary = linear(op("Relu", linear(summary, network.across, k)), network.back, k)
        far = linear(reshaped(summary, PATCHES, -1), network.widen, k)
        near = linear(with_margins(x, 1, 1), network.near, k)
        return linear(op("Relu", op("Add", near, far)), network.out, k)

    def remembered(x: str, k: int) -> str:
        joined = op("Concat", x, f"hidden{k}", axis=1)
        weights = np.vstack((network.driven.weights[k], network.fed_back.weights[k]))
        biases = network.driven.biases[k] + network.fed_back.biases[k]
        gates = zip(np.hsplit(weights, 4), np.hsplit(biases, 4), strict=True)
        admit, keep, candidate, emit = (op("Gemm", joined, *gate) for gate in gates)
        kept = op("Mul", op("Sigmoid", keep), f"cell{k}")
        cell = op("Add", kept, op("Mul", op("Sigmoid", admit), op("Tanh", candidate)))
        hidden = op("Mul", op("Sigmoid", emit), op("Tanh", cell))
        memory.extend((hidden, cell))
        return op("Mul", hidden, np.array([LSTM_GAIN], np.float32))

    x = linear(with_margins("bands", PATCH_BANDS, MARGIN_BANDS), network.first)
    x = normalized(x, network.places)
    for k in range(len(network.out.biases)):
        x = normalized(x, mixed(x, k))
        x = normalized(x, remembered(x, k))
    return graph.session(linear(x, network.last), *memory)
