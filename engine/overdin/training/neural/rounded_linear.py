"""A linear layer that trains with 8-bit products, for CPUs without bfloat16.

Weights and gradients stay in single precision, and only the operands of each product are rounded,
by row or by column (Wortsman et al. 2023). That error is small beside a batch's own noise.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from overdin.acoustic.encoder import WEIGHT_PEAK
from overdin.acoustic.onnx_graph import CONTRIB, OnnxGraph
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import Floats

Bytes = NDArray[np.uint8]
SignedBytes = NDArray[np.int8]

_PEAK, _ZERO = 127, 128
_MAGNITUDE_BITS = 0x7FFFFFFF
_LEAST_PEAK = 1e-30


class RoundedLinear(nn.Linear):
    """A linear layer whose products have 8-bit operands while it trains in single precision."""

    def forward(self, x: Tensor) -> Tensor:
        """(..., inputs) -> (..., outputs). Without gradients or in bfloat16, nothing is rounded."""
        if not torch.is_grad_enabled() or torch.is_autocast_enabled("cpu"):
            return super().forward(x)
        rows = x.flatten(0, -2).contiguous()
        rows = _RoundedProducts.apply(rows, self.weight, self.bias)  # type: ignore[no-untyped-call]
        return torch.as_tensor(rows.unflatten(0, x.shape[:-1]))


class _RoundedProducts(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        inputs, weights = x.detach().numpy(), weight.detach().numpy()
        input_peaks = _column_peaks(inputs)
        # Inputs that reach far are scaled down, and their weights up (Xiao et al. 2023).
        reach = np.maximum(input_peaks, np.median(input_peaks))
        smoothing = np.sqrt(_column_peaks(weights) / reach)
        rounded, steps = _bytes_by_row(weights, np.reciprocal(smoothing), WEIGHT_PEAK, 0)
        context.weights = rounded.view(np.int8), steps, smoothing
        context.inputs = _bytes_by_column(inputs, input_peaks, WEIGHT_PEAK, 0)
        left = _bytes_by_row(inputs, smoothing, _PEAK, _ZERO)
        return _product(*left, _transposed(rounded), steps, bias.detach().numpy())

    @staticmethod
    def backward(context: Any, *outputs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        gradient = outputs[0].contiguous().numpy()
        weights, weight_steps, smoothing = context.weights
        by_row = _bytes_by_row(gradient, weight_steps, _PEAK, _ZERO)
        by_column, steps = _bytes_by_column(gradient, _column_peaks(gradient), _PEAK, _ZERO)
        (inputs, input_steps), no_bias = context.inputs, np.zeros_like(smoothing)
        return (
            _product(*by_row, weights, smoothing, no_bias),
            _product(_transposed(by_column), steps, inputs, input_steps, no_bias),
            outputs[0].sum(dim=0),
        )


def _product(
    left: Bytes, row_steps: Floats, right: Bytes | SignedBytes, column_steps: Floats, bias: Floats
) -> Tensor:
    sums = _session().run(None, {"left": left, "right": right.view(np.int8)})[0]
    _rescale(sums, row_steps, column_steps, bias)
    return torch.from_numpy(sums)


@cache
def _session() -> Any:
    """PyTorch's own 8-bit product is quick only with AVX-512."""
    graph, one = OnnxGraph(left="uint8", right="int8"), np.ones(1, np.float32)
    zero = np.full(1, _ZERO, np.uint8)
    return graph.session(
        graph.op("MatMulIntegerToFloat", "left", "right", one, one, zero, domain=CONTRIB)
    )


def _transposed(matrix: Bytes) -> Bytes:
    return torch.from_numpy(matrix).T.contiguous().numpy()


@kernel
def _column_peaks(matrix: Floats) -> Floats:
    """The largest magnitude in each column. They are compared as integers, which vectorizes."""
    bits, peaks = matrix.view(np.int32), np.zeros(matrix.shape[1], np.int32)
    for row in range(len(bits)):
        for k in range(len(peaks)):
            peaks[k] = max(peaks[k], np.int32(bits[row, k] & _MAGNITUDE_BITS))
    return peaks.view(np.float32) + f32(_LEAST_PEAK)


@kernel
def _bytes_by_row(matrix: Floats, gains: Floats, peak: int, zero: int) -> tuple[Bytes, Floats]:
    """Multiply the columns of `matrix` by `gains`, and round each row to `zero` +/- `peak`.

    Returns the bytes, (rows, columns), and the size of each row's step, (rows,).
    """
    out, steps = np.empty(matrix.shape, np.uint8), np.empty(len(matrix), np.float32)
    scaled, largest = np.empty(len(gains), np.float32), np.empty(1, np.float32)
    bits, largest_bits = scaled.view(np.int32), largest.view(np.int32)
    for row in range(len(matrix)):
        for k in range(len(gains)):
            scaled[k] = matrix[row, k] * gains[k]
        most = np.int32(0)
        for k in range(len(gains)):
            most = max(most, np.int32(bits[k] & _MAGNITUDE_BITS))
        largest_bits[0] = most
        steps[row] = (largest[0] + f32(_LEAST_PEAK)) / f32(peak)
        gain = f32(1) / steps[row]
        for k in range(len(gains)):
            out[row, k] = np.int32(np.rint(scaled[k] * gain) + f32(zero))
    return out, steps


@kernel
def _bytes_by_column(matrix: Floats, peaks: Floats, peak: int, zero: int) -> tuple[Bytes, Floats]:
    """Round each column of `matrix`, whose largest magnitudes are `peaks`, to `zero` +/- `peak`.

    Returns the bytes, (rows, columns), and the size of each column's step, (columns,).
    """
    out, gains = np.empty(matrix.shape, np.uint8), f32(peak) / peaks
    for row in range(len(matrix)):
        for k in range(len(gains)):
            out[row, k] = np.int32(np.rint(matrix[row, k] * gains[k]) + f32(zero))
    return out, peaks / f32(peak)


@kernel
def _rescale(sums: Floats, row_steps: Floats, column_steps: Floats, bias: Floats) -> None:
    """Scale integer `sums`, (rows, columns), by both operands' steps and add `bias`, in place."""
    for row in range(len(sums)):
        step = row_steps[row]
        for k in range(len(bias)):
            sums[row, k] = sums[row, k] * step * column_steps[k] + bias[k]
