"""Refitting the last layer of each pass's network, with numpy alone.

The layers below stay as they are, so this is logistic regression on their activations. A residual
learns the site's labels, while on activations drawn from the statistics of general speech it is
held to the original's posteriors. So it acts on what sets the site apart, and other words, other
voices and the calibration survive.

A few commands hold some states far more often than the training speech did, and most never. The
difference in log priors is added to the logits while learning, so that the residual learns how
states sound and not how common they are.

A layer is (states, width + 1), with the biases as its last column.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.encoder import STRIDE, WEIGHT_PEAK, Encoder, Linears
from overdin.acoustic.mixtures import posteriors
from overdin.acoustic.network import Network, NetworkRun
from overdin.acoustic.state_network import LOOK_AHEAD, ActivationStatistics
from overdin.model import Model
from overdin.pipeline.scorer import state_inputs
from overdin.training.inputs import NetworkInputs, run_front_end
from overdin.training.scenes.scene import Scene
from overdin.units import STEP_FRAMES, Floats, Ints

_GENERAL_WEIGHT = 4.0
"""The weight of general speech against the site's."""

_PRIOR_PRECISION = 50.0
"""The precision of a Gaussian prior on each weight."""

_UPDATES, _BATCH_ROWS = 300, 256
_GENERAL_ROWS = 20_000
_LEARNING_RATE, _MOMENTUM = 0.005, 0.9
_DAMPING = 0.004
"""Without it, one row of general speech could throw a rare state far off."""

_LEAST_VARIANCE = 0.1
"""Of the mean variance. Directions with less are not whitened fully."""


class SplitStateNetwork:
    """The first pass's network, taken apart into its last `layer` and all that lies below it."""

    frames_per_row = STEP_FRAMES

    def __init__(self, network: Network) -> None:
        self._network = network
        _, width, outputs = network.sizes.tolist()
        weights = network.weights[-outputs * width :].reshape(outputs, width)
        matrix = weights * network.scales[-outputs:, None]
        self.layer: Floats = np.column_stack((matrix, network.biases[-outputs:]))
        self._headless = self.with_layer(np.eye(width, width + 1, dtype=np.float32))

    def activations(self, inputs: NetworkInputs) -> Floats:
        """The last layer's inputs, (steps, width)."""
        outputs = NetworkRun.of(self._headless).feed(state_inputs(inputs.frames))
        return outputs[LOOK_AHEAD // STEP_FRAMES :]

    def with_layer(self, layer: Floats) -> Network:
        """The network with another last layer, rounded to 8 bits."""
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
    """The encoder, taken apart into its last `layer` and all that lies below it."""

    frames_per_row = STRIDE

    def __init__(self, encoder: Encoder, is_shared: bool = False) -> None:
        """With `is_shared`, the layer is that of the other languages."""
        self._encoder, self._is_shared, width = encoder, is_shared, len(encoder.first_bias)
        self._output = output = (is_shared and encoder.shared_output) or encoder.output
        matrix = (output.weights[0] * output.scales[0]).T
        self.layer: Floats = np.column_stack((matrix, output.biases[0]))
        identity = self._rounded(np.eye(width, width + 1, dtype=np.float32))
        self._headless = encoder._replace(output=identity)

    def activations(self, inputs: NetworkInputs) -> Floats:
        """The last layer's inputs, (frames / STRIDE, width)."""
        return inputs.encoder_outputs(self._headless)

    def with_layer(self, layer: Floats) -> Encoder:
        """The encoder with another last layer, rounded to 8 bits."""
        if self._is_shared:
            return self._encoder._replace(shared_output=self._rounded(layer))
        return self._encoder._replace(output=self._rounded(layer))

    def _rounded(self, layer: Floats) -> Linears:
        weights, scales = _rounded_rows(layer[:, :-1], WEIGHT_PEAK)
        parts = weights.T[None].copy(), scales[None], layer[None, :, -1].copy()
        return Linears(*parts, self._output.input_scales)


def with_activation_statistics(model: Model, scenes: Iterable[Scene]) -> Model:
    """Add to the model a summary of what its last layers take in `scenes` of general speech."""
    assert model.state_network
    both_bands = (scene.both_bands() for scene in scenes)
    inputs = [NetworkInputs(run_front_end(model, bands), fine) for bands, fine in both_bands]

    def summarize(split: SplitStateNetwork | SplitEncoder) -> ActivationStatistics:
        activations = np.concatenate([split.activations(scene) for scene in inputs])
        return ActivationStatistics.of(activations, apply_layer(split.layer, activations))

    second = model.second_pass
    # An encoder that was not trained keeps its own, so that its large file stays as it is.
    if second and not second.rehearsal:
        second = second._replace(rehearsal=summarize(SplitEncoder(second.encoder)))
    first = summarize(SplitStateNetwork(model.state_network.network))
    return model._replace(rehearsal=first, second_pass=second)


def apply_layer(layer: Floats, activations: Floats) -> Floats:
    """Turn `activations`, (rows, width), into logits, (rows, states)."""
    return activations @ layer[:, :-1].T + layer[:, -1]


def _rounded_rows(matrix: Floats, peak: int = 127) -> tuple[NDArray[np.int8], Floats]:
    """8-bit weights, and the scale of each row."""
    scales = np.abs(matrix).max(axis=1) / peak + np.float32(1e-12)
    return np.rint(matrix / scales[:, None]).astype(np.int8), scales


class TrainingSet(NamedTuple):
    """A last layer's inputs, (rows, width), and its targets."""

    activations: Floats
    targets: Floats
    """The posteriors that each row should give, (rows, states)."""

    @classmethod
    def labelled(cls, activations: Floats, labels: Ints, states: int) -> "TrainingSet":
        """Make targets from `labels`, the states of each row's frames, (rows, frames)."""
        targets = np.zeros((len(labels), states), np.float32)
        np.add.at(targets, (np.arange(len(labels))[:, None], labels), 1 / labels.shape[1])
        return cls(activations, targets)


def fit_layer(
    layer: Floats,
    site: TrainingSet,
    log_priors: Floats | None,
    learners: NDArray[np.bool_],
    statistics: ActivationStatistics | None,
) -> Floats:
    """Fit `layer` to the `site`. Only the states marked in `learners`, (states,), change.

    Targets that are the network's own posteriors already hold its priors, and need no `log_priors`.
    """
    rng = np.random.default_rng(0)
    inputs = _with_ones(site.activations)
    general = _with_ones(statistics.draw(_GENERAL_ROWS, rng)) if statistics else inputs[:0]
    whitening = _whitening(general) if statistics else np.eye(inputs.shape[1], dtype=np.float32)
    shares, logits, original = site.targets.mean(axis=0), inputs @ layer.T, general @ layer.T
    if log_priors is not None:
        shares = (0.98 * shares + 0.02 * np.exp(log_priors)).astype(np.float32)
        logits += np.log(shares) - log_priors
    inputs, general, held_to = inputs @ whitening, general @ whitening, posteriors(original)

    ridge = np.float32(_PRIOR_PRECISION / len(inputs))
    # A state's share is about the curvature of its row, so rare states learn as fast as common.
    curvatures = (
        shares + ridge + (_GENERAL_WEIGHT * (held_to.mean(axis=0) + _DAMPING) if statistics else 0)
    )
    rates = (np.float32(_LEARNING_RATE) * learners / curvatures)[:, None]
    residual, velocity = np.zeros_like(layer), np.zeros_like(layer)
    for update in range(_UPDATES):
        rows = rng.integers(len(inputs), size=_BATCH_ROWS)
        errors = posteriors(logits[rows] + inputs[rows] @ residual.T) - site.targets[rows]
        velocity *= _MOMENTUM
        velocity += errors.T @ inputs[rows] / _BATCH_ROWS + ridge * residual
        if statistics:
            rows = rng.integers(len(general), size=_BATCH_ROWS)
            drift = posteriors(original[rows] + general[rows] @ residual.T) - held_to[rows]
            velocity += drift.T @ general[rows] * np.float32(_GENERAL_WEIGHT / _BATCH_ROWS)
        residual -= (1 - update / _UPDATES) * rates * velocity
    return np.asarray(layer + residual @ whitening.T)


def _with_ones(activations: Floats) -> Floats:
    return np.pad(activations, ((0, 0), (0, 1)), constant_values=1)


def _whitening(inputs: Floats) -> Floats:
    """A matrix that leaves `inputs` uncorrelated and of unit spread, but for their last column."""
    centre = inputs[:, :-1].mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(inputs[:, :-1], rowvar=False))
    whitening = np.eye(inputs.shape[1], dtype=np.float32)
    whitening[:-1, :-1] = axes / np.sqrt(variances + _LEAST_VARIANCE * variances.mean())
    whitening[-1, :-1] = -centre @ whitening[:-1, :-1]
    return whitening
