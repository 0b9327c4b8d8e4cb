"""Each pass's network, taken apart into its last layer and all that lies below it.

A layer is (states, width + 1), with the biases as its last column.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.encoder import STRIDE, Encoder, Linears, encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder
from overdin.acoustic.network import Network, NetworkRun
from overdin.acoustic.rehearsal import Rehearsal
from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.model import Model
from overdin.pipeline.front_end import Frames
from overdin.pipeline.state_inputs import state_inputs
from overdin.training.enhancers.pairs import analyze
from overdin.training.scenes.scene import Scene
from overdin.units import STEP_FRAMES, Floats

_PEAK = 127


class Heard(NamedTuple):
    frames: Frames
    fine: Floats
    """The encoder's bands, of as many frames or fewer."""


class SplitStateNetwork:
    frames_per_row = STEP_FRAMES

    def __init__(self, network: Network) -> None:
        self._network = network
        _, width, outputs = network.sizes.tolist()
        weights = network.weights[-outputs * width :].reshape(outputs, width)
        matrix = weights * network.scales[-outputs:, None]
        self.layer: Floats = np.column_stack((matrix, network.biases[-outputs:]))
        self._headless = self.with_layer(np.eye(width, width + 1, dtype=np.float32))

    def activations(self, heard: Heard) -> Floats:
        outputs = NetworkRun(self._headless).feed(state_inputs(heard.frames))
        return outputs[LOOK_AHEAD // STEP_FRAMES :]

    def with_layer(self, layer: Floats) -> Network:
        network = self._network
        inputs, width, outputs = network.sizes.tolist()
        weights, scales = _rounded_rows(layer[:, :-1])
        return Network(
            network.blocks,
            np.array([inputs, width, len(layer)], np.int32),
            np.append(network.weights[: -outputs * width], weights),
            np.append(network.scales[:-outputs], scales),
            np.append(network.biases[:-outputs], layer[:, -1]),
        )


class SplitEncoder:
    frames_per_row = STRIDE

    def __init__(self, encoder: Encoder) -> None:
        self._encoder, output, width = encoder, encoder.output, len(encoder.first_bias)
        matrix = (output.weights[0] * output.scales[0]).T
        self.layer: Floats = np.column_stack((matrix, output.biases[0]))
        self._headless = self.with_layer(np.eye(width, width + 1, dtype=np.float32))

    def activations(self, heard: Heard) -> Floats:
        frames, fine = heard
        count = min(len(fine), len(frames.noise))
        inputs = encoder_inputs(fine[:count], frames.enhanced[:count], frames.noise[:count])
        return run_encoder(self._headless, inputs)

    def with_layer(self, layer: Floats) -> Encoder:
        weights, scales = _rounded_rows(layer[:, :-1])
        parts = weights.T[None].copy(), scales[None], layer[None, :, -1].copy()
        return self._encoder._replace(output=Linears(*parts, self._encoder.output.input_scales))


def with_rehearsals(model: Model, scenes: Iterable[Scene]) -> Model:
    """The model, remembering how each of its passes hears these scenes of general speech."""
    assert model.state_network
    both_bands = (scene.both_bands() for scene in scenes)
    heard = [Heard(analyze(model, bands), fine) for bands, fine in both_bands]

    def rehearsal(split: SplitStateNetwork | SplitEncoder) -> Rehearsal:
        activations = np.concatenate([split.activations(own) for own in heard])
        return Rehearsal.of(activations, activations @ split.layer[:, :-1].T + split.layer[:, -1])

    second = model.second_pass
    return model._replace(
        rehearsal=rehearsal(SplitStateNetwork(model.state_network.network)),
        second_pass=second and second._replace(rehearsal=rehearsal(SplitEncoder(second.encoder))),
    )


def _rounded_rows(matrix: Floats) -> tuple[NDArray[np.int8], Floats]:
    """8-bit weights, and the scale of each row."""
    scales = np.abs(matrix).max(axis=1) / _PEAK + np.float32(1e-12)
    return np.rint(matrix / scales[:, None]).astype(np.int8), scales
