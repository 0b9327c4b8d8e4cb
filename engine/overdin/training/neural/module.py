"""`overdin.acoustic.network` in PyTorch, for training."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from overdin.acoustic.network import LSTM_GAIN, NORM_FLOOR, RECURRENT, Network, layer_shapes
from overdin.units import STEP_FRAMES


class TrainableNetwork(nn.Module):
    """Dilated convolutions and LSTMs. `blocks` and `sizes` are as in a `Network`."""

    def __init__(self, blocks: Sequence[tuple[int, bool]], sizes: tuple[int, int, int]) -> None:
        super().__init__()
        self.blocks, self.sizes = np.array(blocks, np.int32), np.array(sizes, np.int32)
        inputs, width, outputs = sizes
        self.first = nn.Linear(inputs, width)
        self.inner = nn.ModuleList(
            nn.LSTM(width, width) if dilation == RECURRENT else nn.Linear(3 * width, width)
            for dilation, _ in blocks
        )
        self.last = nn.Linear(width, outputs)
        self._carried: dict[tuple[int, int], tuple[Tensor, ...]] = {}

    def forward(self, inputs: Tensor) -> Tensor:
        """(steps, batch, inputs) -> (steps, batch, outputs)."""
        x = normalized(self.first(inputs))
        for index, (dilation, centred) in enumerate(self.blocks.tolist()):
            if dilation == RECURRENT:
                x = x + LSTM_GAIN * self._recur(index, x)
            else:
                padded = functional.pad(x, (0, 0, 0, 0, 2 * dilation, 0))
                taps = [padded[: len(x)], padded[dilation:-dilation], x]
                x = taps[2 - centred] + torch.relu_(self.inner[index](torch.cat(taps, dim=2)))
            x = normalized(x)
        outputs: Tensor = self.last(x)
        return outputs

    def _recur(self, index: int, x: Tensor) -> Tensor:
        rows = x.shape[1]
        carried = self._carried.get((index, rows)) if self.training else None
        hidden, state = self.inner[index](x, carried)
        # Some rows go on from the last batch, so that the network learns to run for ever.
        goes_on = torch.rand(rows, 1) < 0.35
        self._carried[index, rows] = tuple(part.detach() * goes_on for part in state)
        return torch.as_tensor(hidden)

    @classmethod
    def of(cls, network: Network) -> "TrainableNetwork":
        """The inverse of `export`, to train on from a model file."""
        trainable = cls(network.blocks.tolist(), tuple(network.sizes.tolist()))
        weights, row = network.weights, 0
        layers = trainable.first, *trainable.inner, trainable.last
        for layer, (rows, columns) in zip(layers, layer_shapes(*network[:2]), strict=True):
            flat, weights = np.split(weights, [rows * columns])
            matrix = torch.from_numpy(
                flat.reshape(rows, -1) * network.scales[row : row + rows, None]
            )
            bias, row = torch.from_numpy(network.biases[row : row + rows]), row + rows
            values = [*matrix.chunk(2, dim=1), bias, 0 * bias]
            values = values if isinstance(layer, nn.LSTM) else [matrix, bias]
            layer.load_state_dict(dict(zip(layer.state_dict(), values, strict=True)))
        return trainable

    def export(self) -> Network:
        """Round the weights to 8 bits, for recognition."""
        layers = [_matrix_and_bias(layer) for layer in (self.first, *self.inner, self.last)]
        scales = [matrix.abs().amax(dim=1) / 127 + 1e-12 for matrix, _ in layers]
        rounded = [
            (m / s[:, None]).round().flatten() for (m, _), s in zip(layers, scales, strict=True)
        ]
        return Network(
            self.blocks,
            self.sizes,
            torch.cat(rounded).detach().numpy().astype(np.int8),
            torch.cat(scales).detach().numpy(),
            torch.cat([bias for _, bias in layers]).detach().numpy(),
        )


def by_frame(steps: Tensor) -> Tensor:
    """(steps, scenes, STEP_FRAMES * n) -> (frames, scenes, n)."""
    return torch.unflatten(steps, 2, (STEP_FRAMES, -1)).transpose(1, 2).flatten(0, 1)


def normalized(x: Tensor) -> Tensor:
    """Layer normalization of the last axis, with no gain or offset."""
    return functional.layer_norm(x, x.shape[-1:], eps=NORM_FLOOR)


def _matrix_and_bias(layer: nn.Module) -> tuple[Tensor, Tensor]:
    parameters = dict(layer.named_parameters())
    if isinstance(layer, nn.LSTM):
        matrix = torch.cat((parameters["weight_ih_l0"], parameters["weight_hh_l0"]), dim=1)
        return matrix, parameters["bias_ih_l0"] + parameters["bias_hh_l0"]
    return parameters["weight"], parameters["bias"]
