"""One of the encoder's linear layers, run with the products of `overdin.kernels.byte_dot`.

Each row of inputs is rounded in steps of its own, as fine as the 16-bit sums allow. By the
Cauchy-Schwarz inequality, a sum is at most the norm of its weights times that of its inputs.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.encoder import Linears, exceeds_weight_peak
from overdin.acoustic.network import normalize
from overdin.kernels.byte_dot import (
    GROUP,
    SPAN,
    TILE_COLUMNS,
    TILE_ROWS,
    is_available,
    is_quickest,
    multiply_tile,
)
from overdin.kernels.fastmath import copy, exp, f32, reinterpret
from overdin.kernels.jit import kernel
from overdin.units import Floats, Ints

_ZERO, _PEAK = 128, 127
_LARGEST_SUM = 2**15 - 1
_ROUNDING_NORM = 0.51 * math.sqrt(SPAN / 2)
"""The most that rounding adds to the norm of one sum's inputs."""


class ByteLayer:
    def __init__(self, layers: Linears, k: int, *, normalized: bool, gelu: bool) -> None:
        self._weights, self._starts, norm = _tiled(layers.weights[k])
        self._longest = f32(_LARGEST_SUM / max(norm, 1) - _ROUNDING_NORM)
        self._input_scales, self._scales = layers.input_scales[k], layers.scales[k]
        self._biases, self._normalized, self._gelu = layers.biases[k], normalized, gelu

    @staticmethod
    def suits(layers: Linears) -> bool:
        """Whether it can run these layers here, and is the quickest way to."""
        return is_quickest() and ByteLayer.can_run(layers)

    @staticmethod
    def can_run(layers: Linears) -> bool:
        _, inputs, outputs = layers.weights.shape
        is_tiled = inputs % SPAN == outputs % TILE_COLUMNS == 0
        return is_available() and is_tiled and not exceeds_weight_peak(layers.weights)

    def weights_of(self, outputs: Ints) -> NDArray[np.int8]:
        """The stored weights of these outputs, (outputs, inputs)."""
        tiles, columns = np.divmod(outputs, TILE_COLUMNS)
        return self._weights[tiles, :, :, columns].reshape(len(outputs), -1)

    def __call__(self, x: Floats) -> Floats:
        """(rows, inputs) -> (rows, outputs)."""
        inputs, steps = _rounded(x, self._normalized, self._input_scales, self._longest)
        outputs = self._scales, self._biases, self._gelu
        return _product(inputs, steps, self._weights, self._starts, *outputs)


@kernel
def _tiled(matrix: NDArray[np.int8]) -> tuple[NDArray[np.int8], NDArray[np.int16], float]:
    """`multiply_tile`'s weights and starts, by tile, and the largest norm of a sum's weights."""
    spans, tiles = len(matrix) // SPAN, matrix.shape[1] // TILE_COLUMNS
    weights = np.empty((tiles, spans, SPAN // GROUP, TILE_COLUMNS, GROUP), np.int8)
    starts, most = np.empty((tiles, spans, TILE_COLUMNS, 2), np.int16), 0
    for span in range(spans):
        for half in range(2):
            moments = np.zeros((2, matrix.shape[1]), np.int32)
            for i in range(SPAN):
                if i % GROUP // 2 == half:
                    row = matrix[span * SPAN + i]
                    for j in range(len(row)):
                        moments[0, j] += row[j]
                        moments[1, j] += np.int32(row[j]) ** 2
                    for tile in range(tiles):
                        for j in range(TILE_COLUMNS):
                            weight = row[tile * TILE_COLUMNS + j]
                            weights[tile, span, i // GROUP, j, i % GROUP] = weight
            for j in range(matrix.shape[1]):
                starts[j // TILE_COLUMNS, span, j % TILE_COLUMNS, half] = -_ZERO * moments[0, j]
                most = max(most, moments[1, j])
    return weights, starts, math.sqrt(most)


@kernel
def _rounded(
    x: Floats, normalized: bool, scales: Floats, longest: np.float32
) -> tuple[NDArray[np.uint8], Floats]:
    """`multiply_tile`'s inputs for each tile of rows, and each row's step.

    In steps, the inputs of no sum have a norm above `longest`.
    """
    spans = x.shape[1] // SPAN
    inputs = np.full((-(-len(x) // TILE_ROWS), spans, TILE_ROWS, SPAN), _ZERO, np.uint8)
    steps, scaled = np.empty(len(x), np.float32), np.empty((1, x.shape[1]), np.float32)
    row, in_first_sum = scaled[0], np.empty(SPAN, np.float32)
    for i in range(SPAN):
        in_first_sum[i] = i % GROUP < 2
    for r in range(len(x)):
        copy(x[r], row)
        if normalized:
            normalize(scaled)
        peak, squares = np.int32(0), f32(1e-20)
        for i in range(len(row)):
            row[i] *= scales[i]
            peak = max(peak, reinterpret(abs(row[i])))
        for span in range(spans):
            values, both, first = row[span * SPAN :], f32(0), f32(0)
            for i in range(SPAN):
                both += values[i] * values[i]
                first += values[i] * values[i] * in_first_sum[i]
            squares = max(squares, first, both - first)
        step = steps[r] = max(reinterpret(peak) / f32(_PEAK), np.sqrt(squares) / longest)
        gain = f32(1) / step
        for span in range(spans):
            values, out = row[span * SPAN :], inputs[r // TILE_ROWS, span, r % TILE_ROWS]
            for i in range(SPAN):
                out[i] = np.int32(np.rint(values[i] * gain) + f32(_ZERO))
    return inputs, steps


@kernel
def _product(
    inputs: NDArray[np.uint8],
    steps: Floats,
    weights: NDArray[np.int8],
    starts: NDArray[np.int16],
    scales: Floats,
    biases: Floats,
    gelu: bool,
) -> Floats:
    """(rows, outputs), from what `_rounded` and `_tiled` give."""
    out = np.empty((len(inputs) * TILE_ROWS, len(scales)), np.float32)
    for tile in range(len(weights)):
        for rows in range(len(inputs)):
            row, column = rows * TILE_ROWS, tile * TILE_COLUMNS
            multiply_tile(inputs[rows], weights[tile], starts[tile], out, row, column)
    out = out[: len(steps)]
    for r in range(len(out)):
        sums, step = out[r], steps[r]
        for j in range(len(sums)):
            sums[j] = sums[j] * step * scales[j] + biases[j]
        if gelu:
            for j in range(len(sums)):
                sums[j] = _gelu(sums[j])
    return out


@kernel
def _gelu(x: Any) -> Any:
    """Within 5e-4 (Hendrycks and Gimpel 2016), far less than the next layer rounds by."""
    return x / (f32(1) + exp(f32(-1.5957691) * (x + f32(0.044715) * x * x * x)))
