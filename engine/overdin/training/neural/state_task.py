"""Training the first pass's state network, from labels alone or with the encoder as teacher."""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from overdin.acoustic.encoder import Encoder
from overdin.acoustic.encoder_runtime import spread_over_frames
from overdin.acoustic.network import RECURRENT, Network, look_ahead
from overdin.acoustic.state_bigram import StateBigram
from overdin.acoustic.state_network import INPUT_ROWS, StateNetwork
from overdin.features.scale import BANDS
from overdin.model import Model
from overdin.pipeline.scorer import state_inputs
from overdin.training.inputs import NetworkInputs, run_front_end
from overdin.training.neural.loop import Arrays, Task, moved_toward
from overdin.training.neural.losses import state_losses
from overdin.training.neural.module import TrainableNetwork
from overdin.training.scenes.channels import draw_damage
from overdin.training.scenes.scene import Scene
from overdin.units import STEP_FRAMES, Floats

_BLOCKS = ((1, True), (1, True), (1, True), (RECURRENT, False), (1, True), (2, False))
_WIDTH = 256
_MASKED_SHARE, _WIDEST_MASK_BANDS = 0.3, 6
_TEACHER_WEIGHT = 0.5
_START_SHARE = 0.35


def state_task(bigram: StateBigram, model: Model) -> Task[TrainableNetwork]:
    """Train a new network on the output of the front end of `model`."""
    network = TrainableNetwork(_BLOCKS, (INPUT_ROWS * BANDS, _WIDTH, len(bigram.priors)))
    network.last.bias.data = torch.from_numpy(np.log(bigram.priors))
    lag = look_ahead(network.blocks)
    prepare = partial(_prepare, model, None, lag, np.random.default_rng(0))
    return Task("State network", network, prepare, partial(_losses, bigram, lag), 3e-3, uses=2)


def distillation_task(
    bigram: StateBigram, model: Model, start: Network, teacher: Encoder
) -> Task[TrainableNetwork]:
    """Go on from `start`, toward the `teacher`'s posteriors as well as the labels."""
    lag = look_ahead(start.blocks)
    prepare = partial(_prepare, model, teacher, lag, np.random.default_rng(0))
    losses = partial(_losses, bigram, lag)
    return Task("Taught state network", TrainableNetwork.of(start), prepare, losses, 6e-4, uses=3)


def averaged(distilled: TrainableNetwork, log_priors: Floats, start: StateNetwork) -> StateNetwork:
    """A weighted mean of the weights before and after distilling, which is better than either."""
    mean = moved_toward(TrainableNetwork.of(start.network), distilled, 1 - _START_SHARE)
    log_priors = log_priors + np.float32(_START_SHARE) * (start.log_priors - log_priors)
    return StateNetwork(mean.export(), log_priors)


def _prepare(
    model: Model, teacher: Encoder | None, lag: int, rng: np.random.Generator, scene: Scene
) -> Arrays:
    """The inputs, (steps, inputs), the labels, (frames,), and any teacher's posteriors by step."""
    damage = draw_damage(rng)
    bands, fine = scene.both_bands(damage) if teacher else (scene.bands(damage=damage), None)
    frames = run_front_end(model, bands)
    inputs = state_inputs(frames)
    if rng.random() < _MASKED_SHARE:
        # Hiding a few bands stops the network from leaning on any one of them.
        lowest = rng.integers(BANDS)
        hidden = slice(lowest, lowest + rng.integers(1, _WIDEST_MASK_BANDS))
        inputs.reshape(-1, INPUT_ROWS, BANDS)[:, :, hidden] = 0
    labels = scene.states[: (len(inputs) - lag) * STEP_FRAMES]
    if not teacher or fine is None:
        return inputs, labels
    logits = spread_over_frames(NetworkInputs(frames, fine).encoder_outputs(teacher), len(labels))
    posteriors = torch.from_numpy(logits).softmax(dim=1)
    by_step = posteriors.view(-1, STEP_FRAMES, posteriors.shape[1]).mean(dim=1)
    return inputs, labels, by_step.half().numpy()


def _losses(
    bigram: StateBigram, lag: int, outputs: Tensor, labels: Tensor, teacher: Tensor | None = None
) -> dict[str, Tensor]:
    losses = state_losses(outputs[lag:], labels, bigram)
    if teacher is not None:
        cross_entropy = -(teacher * outputs[lag:].log_softmax(dim=2)).sum(dim=2).mean()
        losses["teacher"] = _TEACHER_WEIGHT * cross_entropy
    return losses
