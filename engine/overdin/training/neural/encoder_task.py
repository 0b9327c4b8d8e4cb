"""What the second pass's encoder learns from scenes: the tied state of each frame."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from overdin.acoustic.encoder import Encoder, encoder_inputs
from overdin.acoustic.state_bigram import StateBigram
from overdin.training.neural.encoder_module import TrainableEncoder
from overdin.training.neural.hogwild import FineTuning
from overdin.training.neural.loop import half_precision
from overdin.training.neural.losses import state_losses
from overdin.training.scenes.channels import draw_damage
from overdin.training.scenes.scene import SceneMaker

BATCH_SHAPES = ((32, 144), (24, 216), (16, 336), (16, 336), (8, 648))
"""Numbers of scenes, and their frames: from single words to long sentences."""

_PRETRAINED_RATE = 1.2e-4
"""At 3e-4, training undoes what the encoder knew."""

_FRESH_RATE = 1e-3
_FOREIGN_SHARE = 0.25


class SceneSource(NamedTuple):
    """Scenes in English or in other languages, and the bigram of their labels."""

    scenes: Callable[[int], SceneMaker]
    """Gives a `SceneMaker` for a seed."""
    bigram: StateBigram
    is_foreign: bool = False
    """Whether the scenes are labelled with shared states."""

    def batch(self, maker: SceneMaker, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        """Draw inputs, (scenes, frames, FINE_BANDS), and labels, (frames, scenes)."""
        count, frames = BATCH_SHAPES[rng.integers(len(BATCH_SHAPES))]
        scenes = [maker.draw(frames) for _ in range(count)]
        inputs = np.stack([encoder_inputs(s.fine_bands(draw_damage(rng))) for s in scenes])
        labels = np.stack([scene.states for scene in scenes], axis=1)
        return torch.from_numpy(inputs), torch.from_numpy(labels)


def encoder_task(encoder: TrainableEncoder, sources: Sequence[SceneSource]) -> FineTuning:
    """The first of `sources` is in English, and any second in other languages."""

    def losses(seed: int) -> Iterator[dict[str, Tensor]]:
        makers, rng = [source.scenes(seed) for source in sources], np.random.default_rng(seed)
        while True:
            source = sources[which := -1 if rng.random() < _FOREIGN_SHARE else 0]
            inputs, labels = source.batch(makers[which], rng)
            with half_precision():
                logits = encoder(inputs, source.is_foreign)
            terms = state_losses(logits.transpose(0, 1), labels, source.bigram)
            yield {"foreign " * source.is_foreign + name: term for name, term in terms.items()}

    layers = encoder.output, encoder.shared_output
    fresh = [parameter for layer in layers if layer for parameter in layer.parameters()]
    pretrained = [p for p in encoder.parameters() if all(p is not other for other in fresh)]
    groups = (pretrained, _PRETRAINED_RATE), (fresh, _FRESH_RATE)
    return FineTuning("Encoder", encoder, groups, losses)


def exported(encoder: TrainableEncoder, source: SceneSource) -> Encoder:
    """Round the encoder to 8 bits, with scales that are fitted to two batches from `source`."""
    maker, rng = source.scenes(0), np.random.default_rng(0)
    return encoder.export(source.batch(maker, rng)[0] for _ in range(2))
