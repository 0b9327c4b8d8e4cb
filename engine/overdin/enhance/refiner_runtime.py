"""Running a `Refiner` in ONNX Runtime, a step at a time so that chunking cannot matter."""

from typing import Any

import numpy as np

from overdin.acoustic.network import LSTM_GAIN
from overdin.acoustic.onnx_graph import OnnxGraph, shared_session
from overdin.enhance.narrow_bands import NARROW_BANDS
from overdin.enhance.refiner import MARGIN_BANDS, PATCH_BANDS, PATCHES, Layers, Refiner
from overdin.units import STEP_FRAMES, Floats


class RefinerRun:
    """One stream's memory of a refiner."""

    def __init__(self, refiner: Refiner) -> None:
        self._session = shared_session(refiner.places, lambda: _new_session(refiner))
        self._memory = {name: np.zeros_like(refiner.places) for name in _memory_names(refiner)}

    def feed(self, inputs: Floats) -> Floats:
        """What to add to the gain network's logits, (steps, STEP_FRAMES * narrow bands)."""
        outputs = np.empty((len(inputs), STEP_FRAMES, NARROW_BANDS), np.float32)
        for step, bands in enumerate(inputs):
            by_patch, *memory = self._session.run(None, {"bands": bands, **self._memory})
            self._memory = dict(zip(self._memory, memory, strict=True))
            outputs[step] = by_patch.reshape(NARROW_BANDS, STEP_FRAMES).T
        return outputs.reshape(len(inputs), -1)


def _memory_names(refiner: Refiner) -> list[str]:
    return [f"{part}{k}" for k in range(len(refiner.out.biases)) for part in ("hidden", "cell")]


def _new_session(refiner: Refiner) -> Any:
    graph = OnnxGraph(bands="float32", **dict.fromkeys(_memory_names(refiner), "float32"))
    op, reshaped, width = graph.op, graph.reshaped, refiner.places.shape[1]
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
        summary = reshaped(linear(x, refiner.squeeze, k), 1, -1)
        summary = linear(op("Relu", linear(summary, refiner.across, k)), refiner.back, k)
        far = linear(reshaped(summary, PATCHES, -1), refiner.widen, k)
        near = linear(with_margins(x, 1, 1), refiner.near, k)
        return linear(op("Relu", op("Add", near, far)), refiner.out, k)

    def remembered(x: str, k: int) -> str:
        joined = op("Concat", x, f"hidden{k}", axis=1)
        weights = np.vstack((refiner.driven.weights[k], refiner.fed_back.weights[k]))
        biases = refiner.driven.biases[k] + refiner.fed_back.biases[k]
        gates = zip(np.hsplit(weights, 4), np.hsplit(biases, 4), strict=True)
        admit, keep, news, emit = (op("Gemm", joined, *gate) for gate in gates)
        kept = op("Mul", op("Sigmoid", keep), f"cell{k}")
        cell = op("Add", kept, op("Mul", op("Sigmoid", admit), op("Tanh", news)))
        hidden = op("Mul", op("Sigmoid", emit), op("Tanh", cell))
        memory.extend((hidden, cell))
        return op("Mul", hidden, np.array([LSTM_GAIN], np.float32))

    x = linear(with_margins("bands", PATCH_BANDS, MARGIN_BANDS), refiner.first)
    x = normalized(x, refiner.places)
    for k in range(len(refiner.out.biases)):
        x = normalized(x, mixed(x, k))
        x = normalized(x, remembered(x, k))
    return graph.session(linear(x, refiner.last), *memory)
