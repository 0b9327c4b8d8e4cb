"""A small causal recurrent network that advances one step at a time.

An input layer feeds residual blocks of one width, each a convolution over three steps or an LSTM,
and each followed by layer normalization. Weights are 8-bit so that they stay in the CPU's cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.integer_dot import ROWS, dot_rows
from overdin.fastmath import f32, reinterpret, sigmoid, tanh
from overdin.jit import kernel
from overdin.units import Floats, Ints

RECURRENT = 0
"""The dilation that marks a block as an LSTM."""

LSTM_GAIN = 2.0
"""Brings an LSTM's output to the scale of the normalized input that it is added to."""

NORM_FLOOR = 1e-5

MAX_COLUMNS = 2048
"""Wider layers could overflow their 32-bit sums."""


class Network(NamedTuple):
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


class NetworkRun:
    """One stream's memory of a network."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._outputs = int(network.sizes[2])
        depth = max(2, 2 * int(network.blocks[:, 0].max()))
        self._memory = np.zeros((len(network.blocks), depth, network.sizes[1]), np.float32)

    def feed(self, inputs: Floats) -> Floats:
        """(steps, inputs) -> (steps, outputs), which trail by `look_ahead` steps."""
        outputs = np.empty((len(inputs), self._outputs), np.float32)
        _run(self._network, self._memory, inputs, outputs)
        return outputs


@kernel
def _affine(network: Network, cursor: Ints, vector: Floats, out: Floats) -> None:
    """Apply the next layer; `cursor` holds the weights and rows used so far."""
    columns = len(vector)
    # Integer products are exact in any order. The bits of a positive float order as it does.
    peak = np.int32(0)
    for j in range(columns):
        peak = max(peak, reinterpret(abs(vector[j])))
    unit = reinterpret(peak) / f32(8191) + f32(1e-20)
    rounded = np.empty(columns, np.int16)
    for j in range(columns):
        rounded[j] = np.int32(np.rint(vector[j] / unit))
    weights, first, last = network.weights, cursor[0], cursor[0] + (len(out) - 1) * columns
    for i in range(0, len(out), ROWS):
        at = first + i * columns
        starts = (
            at,
            min(at + columns, last),
            min(at + 2 * columns, last),
            min(at + 3 * columns, last),
        )
        totals = dot_rows(weights, starts, rounded)
        for k in range(ROWS):
            if i + k < len(out):
                out[i + k] = totals[k]
    scales, biases = network.scales[cursor[1] :], network.biases[cursor[1] :]
    for i in range(len(out)):
        out[i] = out[i] * unit * scales[i] + biases[i]
    cursor[0] += len(out) * columns
    cursor[1] += len(out)


@kernel
def _normalize(vector: Floats) -> None:
    mean = squares = f32(0)
    for i in range(len(vector)):
        mean += vector[i]
    mean /= f32(len(vector))
    for i in range(len(vector)):
        squares += (vector[i] - mean) ** 2
    scale = f32(1) / np.sqrt(squares / f32(len(vector)) + f32(NORM_FLOOR))
    for i in range(len(vector)):
        vector[i] = (vector[i] - mean) * scale


@kernel
def _run(network: Network, memory: Floats, inputs: Floats, outputs: Floats) -> None:
    width = memory.shape[2]
    x = np.empty(width, np.float32)
    stacked = np.empty(3 * width, np.float32)
    gates = np.empty(4 * width, np.float32)
    cursor = np.empty(2, np.int32)
    for step in range(len(inputs)):
        cursor[0] = cursor[1] = 0
        _affine(network, cursor, inputs[step], x)
        _normalize(x)
        for block in range(len(network.blocks)):
            dilation, past = network.blocks[block, 0], memory[block]
            if dilation == RECURRENT:
                _copy(x, stacked)
                _copy(past[0], stacked[width:])
                _affine(network, cursor, stacked[: 2 * width], gates)
                _lstm(gates.reshape(4, width), past[0], past[1], x)
            else:
                _copy(past[2 * dilation - 1], stacked)
                _copy(past[dilation - 1], stacked[width:])
                _copy(x, stacked[2 * width :])
                for age in range(2 * dilation - 1, 0, -1):
                    _copy(past[age - 1], past[age])
                _copy(x, past[0])
                _affine(network, cursor, stacked, gates[:width])
                skip = stacked[(2 - network.blocks[block, 1]) * width :]
                for i in range(width):
                    x[i] = skip[i] + max(gates[i], f32(0))
            _normalize(x)
        _affine(network, cursor, x, outputs[step])


@kernel
def _lstm(gates: Floats, hidden: Floats, cell: Floats, x: Floats) -> None:
    for i in range(len(x)):
        cell[i] = sigmoid(gates[1, i]) * cell[i] + sigmoid(gates[0, i]) * tanh(gates[2, i])
    for i in range(len(x)):
        hidden[i] = sigmoid(gates[3, i]) * tanh(cell[i])
        x[i] += f32(LSTM_GAIN) * hidden[i]


@kernel
def _copy(source: Floats, target: Floats) -> None:
    # Slice assignment compiles far more slowly than this loop, and runs no faster.
    for i in range(len(source)):
        target[i] = source[i]
