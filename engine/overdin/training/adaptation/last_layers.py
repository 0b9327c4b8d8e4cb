"""Each pass's network, taken apart into its last layer and all that lies below it.

A layer is (states, width + 1), with the biases as its last column.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.encoder import STRIDE, WEIGHT_PEAK, Encoder, Linears, encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder
from overdin.acoustic.network import Network, NetworkRun
from overdin.acoustic.state_network import LOOK_AHEAD, ActivationStatistics
from overdin.model import Model
from overdin.pipeline.front_end import Frames
from overdin.pipeline.scorer import state_inputs
from overdin.training.enhancers.pairs import analyze
from overdin.training.scenes.scene import Scene
from overdin.units import STEP_FRAMES, Floats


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

    def __init__(self, encoder: Encoder, is_shared: bool = False) -> None:
        """With `is_shared`, the layer is that of the other languages."""
        self._encoder, self._is_shared, width = encoder, is_shared, len(encoder.first_bias)
        self._output = output = (is_shared and encoder.shared_output) or encoder.output
        matrix = (output.weights[0] * output.scales[0]).T
        self.layer: Floats = np.column_stack((matrix, output.biases[0]))
        identity = self._rounded(np.eye(width, width + 1, dtype=np.float32))
        self._headless = encoder._replace(output=identity)

    def activations(self, heard: Heard) -> Floats:
        frames, fine = heard
        count = min(len(fine), len(frames.noise))
        inputs = encoder_inputs(fine[:count], frames.enhanced[:count], frames.noise[:count])
        return run_encoder(self._headless, inputs)

    def with_layer(self, layer: Floats) -> Encoder:
        if self._is_shared:
            return self._encoder._replace(shared_output=self._rounded(layer))
        return self._encoder._replace(output=self._rounded(layer))

    def _rounded(self, layer: Floats) -> Linears:
        weights, scales = _rounded_rows(layer[:, :-1], WEIGHT_PEAK)
        parts = weights.T[None].copy(), scales[None], layer[None, :, -1].copy()
        return Linears(*parts, self._output.input_scales)


def with_activation_statistics(model: Model, scenes: Iterable[Scene]) -> Model:
    """The model, remembering how each of its passes hears these scenes of general speech."""
    assert model.state_network
    both_bands = (scene.both_bands() for scene in scenes)
    heard = [Heard(analyze(model, bands), fine) for bands, fine in both_bands]

    def rehearsal(split: SplitStateNetwork | SplitEncoder) -> ActivationStatistics:
        activations = np.concatenate([split.activations(own) for own in heard])
        return ActivationStatistics.of(
            activations, activations @ split.layer[:, :-1].T + split.layer[:, -1]
        )

    second = model.second_pass
    # An encoder that was not trained keeps its own, so that its large file stays as it is.
    if second and not second.rehearsal:
        second = second._replace(rehearsal=rehearsal(SplitEncoder(second.encoder)))
    first = rehearsal(SplitStateNetwork(model.state_network.network))
    return model._replace(rehearsal=first, second_pass=second)


def _rounded_rows(matrix: Floats, peak: int = 127) -> tuple[NDArray[np.int8], Floats]:
    """8-bit weights, and the scale of each row."""
    scales = np.abs(matrix).max(axis=1) / peak + np.float32(1e-12)
    return np.rint(matrix / scales[:, None]).astype(np.int8), scales
