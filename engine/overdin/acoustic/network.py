"""A small causal recurrent network, run over any number of steps at a time.

An input layer feeds residual blocks of one width, each a convolution over three steps or an LSTM,
and each followed by layer normalization. Weights are 8-bit so that they stay in the CPU's cache.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.kernels.fastmath import copy, f32, reinterpret, sigmoid, tanh
from overdin.kernels.integer_dot import ROWS, TILE_STEPS, dot_pair, dot_step, dot_tile
from overdin.kernels.jit import kernel
from overdin.units import Floats, Ints

RECURRENT = 0
"""The dilation that marks a block as an LSTM."""

LSTM_GAIN = 2.0
"""Brings an LSTM's output to the scale of the normalized input that it is added to."""

NORM_FLOOR = 1e-5

MAX_COLUMNS = 2048
"""Wider layers could overflow their 32-bit sums."""

Cursor: TypeAlias = NDArray[np.int64]
"""How many weights, and how many rows, the layers so far have used."""


class Network(NamedTuple):
    """The stored form of a network."""

    blocks: Ints
    """(blocks, 2): the dilation in steps, and whether the block is centred and so looks ahead."""
    sizes: Ints
    """Inputs, width, outputs."""
    weights: NDArray[np.int8]
    """Every layer's matrix, row by row."""
    scales: Floats
    """One a row."""
    biases: Floats
    """One a row."""


def look_ahead(blocks: Ints) -> int:
    """By how many steps the output trails the input."""
    return int((blocks[:, 0] * blocks[:, 1]).sum())


def layer_shapes(blocks: Ints, sizes: Ints) -> list[tuple[int, int]]:
    """Rows and columns of each matrix, in stored order."""
    inputs, width, outputs = sizes.tolist()
    inner = [(4 * width, 2 * width) if d == RECURRENT else (width, 3 * width) for d in blocks[:, 0]]
    return [(width, inputs), *inner, (outputs, width)]


class NetworkRun(NamedTuple):
    """One stream's run of a network."""

    network: Network
    blocks: Floats
    """(blocks, depth, width): a convolution's latest inputs, or an LSTM's output and cell."""

    @classmethod
    def of(cls, network: Network) -> "NetworkRun":
        depth = max(2, 2 * int(network.blocks[:, 0].max()))
        return cls(network, np.zeros((len(network.blocks), depth, network.sizes[1]), np.float32))

    def feed(self, inputs: Floats) -> Floats:
        """(steps, inputs) -> (steps, outputs), which trail by `look_ahead` steps."""
        return run_network(self, inputs)


@kernel
def run_network(run: NetworkRun, inputs: Floats) -> Floats:
    """`NetworkRun.feed`, for kernels."""
    # Layer by layer rather than step by step, so that weights are fetched once for all steps.
    network, memory = run
    outputs = np.empty((len(inputs), np.int64(network.sizes[2])), np.float32)
    x = np.empty((len(inputs), memory.shape[2]), np.float32)
    cursor = np.zeros(2, np.int64)
    _affine(network, cursor, inputs, x)
    normalize(x)
    for block in range(len(network.blocks)):
        dilation, centred = network.blocks[block, 0], network.blocks[block, 1]
        if dilation == RECURRENT:
            _recur(network, cursor, memory[block], x)
        else:
            _convolve(network, cursor, dilation, centred, memory[block], x)
        normalize(x)
    _affine(network, cursor, x, outputs)
    return outputs


@kernel
def _convolve(
    network: Network, cursor: Cursor, dilation: int, centred: int, past: Floats, x: Floats
) -> None:
    """A residual convolution over three steps, in place on `x`, (steps, width).

    `past`, (at least 2 * dilation, width), holds the block's latest inputs, oldest first.
    """
    steps, width = x.shape
    span = 2 * dilation
    taps = np.empty((steps, 3 * width), np.float32)
    for step in range(steps):
        for tap in range(3):
            t = step + tap * dilation
            copy(past[t] if t < span else x[t - span], taps[step, tap * width :])
    for t in range(steps, steps + span):
        copy(past[t] if t < span else x[t - span], past[t - steps])
    _affine(network, cursor, taps, x)
    for step in range(steps):
        skip = taps[step, (2 - centred) * width :]
        for i in range(width):
            x[step, i] = skip[i] + max(x[step, i], f32(0))


@kernel
def _recur(network: Network, cursor: Cursor, state: Floats, x: Floats) -> None:
    """A residual LSTM, in place on `x`, (steps, width).

    The first two rows of `state` are its output and its cell. Its matrix is (4 * width, 2 * width):
    rows for the input, forget, cell and output gates, and columns for `x` and then the last output.
    """
    steps, width = x.shape
    hidden, cell = state[0], state[1]
    scales, biases = network.scales[cursor[1] :], network.biases[cursor[1] :]
    driven, fed_back = (
        np.empty((steps, 4 * width), np.float32),
        np.empty((1, 4 * width), np.float32),
    )
    _multiply(network.weights, cursor[0], 2 * width, x, driven)
    gates = fed_back.reshape(4, width)
    for step in range(steps):
        _multiply(network.weights, cursor[0] + width, 2 * width, state[:1], fed_back)
        for i in range(4 * width):
            fed_back[0, i] = (fed_back[0, i] + driven[step, i]) * scales[i] + biases[i]
        for i in range(width):
            cell[i] = sigmoid(gates[1, i]) * cell[i] + sigmoid(gates[0, i]) * tanh(gates[2, i])
        for i in range(width):
            hidden[i] = sigmoid(gates[3, i]) * tanh(cell[i])
        for i in range(width):
            x[step, i] += f32(LSTM_GAIN) * hidden[i]
    cursor[0] += 8 * width * width
    cursor[1] += 4 * width


@kernel
def _affine(network: Network, cursor: Cursor, inputs: Floats, out: Floats) -> None:
    """The layer at `cursor`, which moves past it: (steps, columns) -> `out`, (steps, rows)."""
    rows, columns = out.shape[1], inputs.shape[1]
    _multiply(network.weights, cursor[0], columns, inputs, out)
    scales, biases = network.scales[cursor[1] :], network.biases[cursor[1] :]
    for step in range(len(out)):
        for i in range(rows):
            out[step, i] = out[step, i] * scales[i] + biases[i]
    cursor[0] += rows * columns
    cursor[1] += rows


@kernel
def _multiply(
    weights: NDArray[np.int8], first: int, stride: int, inputs: Floats, out: Floats
) -> None:
    """`out`, (steps, rows), gets `inputs`, (steps, columns), times the transpose of a matrix.

    Its row i is `weights[first + i * stride :][:columns]`. The inputs are rounded to integers too,
    whose sums are exact in any order.
    """
    (steps, columns), rows = inputs.shape, out.shape[1]
    rounded, units = np.empty(steps * columns, np.int16), np.empty(steps, np.float32)
    for step in range(steps):
        # The bits of positive floats order as they do, and an integer maximum vectorizes.
        peak = np.int32(0)
        for j in range(columns):
            peak = max(peak, reinterpret(abs(inputs[step, j])))
        unit = units[step] = reinterpret(peak) / f32(8191) + f32(1e-20)
        integers = rounded[step * columns :]
        for j in range(columns):
            integers[j] = np.int32(np.rint(inputs[step, j] / unit))
    tiled = steps - steps % TILE_STEPS
    for group in range(0, rows, ROWS):
        # The last group overlaps the one before, if the rows do not divide evenly.
        i = min(group, rows - ROWS)
        row = first + i * stride
        for t in range(0, tiled, TILE_STEPS):
            dot_tile(weights, row, stride, rounded, t * columns, columns, out, t * rows + i, rows)
        start, place = tiled * columns, tiled * rows + i
        if steps - tiled == 2:
            dot_pair(weights, row, stride, rounded, start, columns, out, place, rows)
        elif steps > tiled:
            dot_step(weights, row, stride, rounded, start, columns, out, place, rows)
    for step in range(steps):
        for i in range(rows):
            out[step, i] *= units[step]


@kernel
def normalize(x: Floats) -> None:
    """Give each row of `x`, (steps, width), zero mean and unit variance, in place."""
    width = x.shape[1]
    for step in range(len(x)):
        mean = squares = f32(0)
        for i in range(width):
            mean += x[step, i]
        mean /= f32(width)
        for i in range(width):
            squares += (x[step, i] - mean) ** 2
        scale = f32(1) / np.sqrt(squares / f32(width) + f32(NORM_FLOOR))
        for i in range(width):
            x[step, i] = (x[step, i] - mean) * scale
