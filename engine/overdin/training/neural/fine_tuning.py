"""Fine-tuning the second pass's encoder on scenes.

Each core is a process that makes its own batches and applies its own updates to shared weights,
without a lock (Niu et al. 2011). So no core waits for another, even if the machine is busy.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.multiprocessing.spawn import start_processes

from overdin.acoustic.encoder import Encoder, encoder_inputs
from overdin.acoustic.state_bigram import StateBigram
from overdin.model.archive import replacing
from overdin.training.jobs import SILENT, Progress, core_count
from overdin.training.neural.encoder_module import TrainableEncoder
from overdin.training.neural.loop import (
    CHECKPOINT_STEPS,
    half_precision,
    note_losses,
    prepare_thread,
    schedule,
)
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


def fine_tune(
    encoder: TrainableEncoder,
    sources: Sequence[SceneSource],
    steps: int,
    checkpoint: Path,
    progress: Progress,
) -> None:
    """Train up to `steps`, going on from `checkpoint` if it exists.

    The first of `sources` is in English, and any second in other languages.
    """
    prepare_thread()
    run = _HogwildRun(encoder, sources, steps, checkpoint)
    if run.done < steps:
        others = start_processes(  # type: ignore[no-untyped-call]
            lambda k: run.work(k + 1), (), core_count() - 1, False, daemon=True, start_method="fork"
        )
        run.work(0, progress)
        while not others.join():
            pass
        run.save()
    # This is the caller's thread, whose arithmetic should be ordinary again.
    torch.set_flush_denormal(False)


def exported(encoder: TrainableEncoder, source: SceneSource) -> Encoder:
    """Round the encoder to 8 bits, with scales that are fitted to two batches from `source`."""
    maker, rng = source.scenes(0), np.random.default_rng(0)
    return encoder.export(source.batch(maker, rng)[0] for _ in range(2))


class _HogwildRun:
    """A training whose weights, moments and count of steps are all in shared memory."""

    def __init__(
        self,
        encoder: TrainableEncoder,
        sources: Sequence[SceneSource],
        steps: int,
        checkpoint: Path,
    ) -> None:
        self._encoder, self._sources = encoder.share_memory(), sources
        self._steps, self._checkpoint = steps, checkpoint
        layers = encoder.output, encoder.shared_output
        fresh = [parameter for layer in layers if layer for parameter in layer.parameters()]
        pretrained = [p for p in encoder.parameters() if all(p is not other for other in fresh)]
        groups = [{"params": pretrained}, {"params": fresh}]
        self._optimizer = torch.optim.AdamW(groups, 0, (0.9, 0.98), fused=True)
        for parameter in encoder.parameters():
            moments = {name: torch.zeros_like(parameter) for name in ("exp_avg", "exp_avg_sq")}
            self._optimizer.state[parameter] = {"step": torch.zeros(()), **moments}
        if checkpoint.exists():
            weights, optimizer = torch.load(checkpoint, weights_only=True)
            encoder.load_state_dict(weights)
            self._optimizer.load_state_dict(optimizer)
        for state in self._optimizer.state.values():
            for tensor in state.values():
                tensor.share_memory_()

    @property
    def done(self) -> int:
        return int(self._optimizer.state[self._encoder.norm.bias]["step"])

    def work(self, rank: int, progress: Progress = SILENT) -> None:
        """Take steps until there are enough. The process of rank 0 keeps the checkpoints."""
        seed, steps = self.done * core_count() + rank, self._steps
        makers, rng = [source.scenes(seed) for source in self._sources], np.random.default_rng(seed)
        recent: dict[str, list[float]] = defaultdict(list)
        for step in progress.track(range(self.done + 1, steps + 1), steps - self.done, "Encoder"):
            if self.done < step:
                which = -1 if rng.random() < _FOREIGN_SHARE else 0
                source = self._sources[which]
                for name, loss in self._step(source, *source.batch(makers[which], rng)).items():
                    recent["foreign " * source.is_foreign + name].append(loss)
            if rank == 0 and step % CHECKPOINT_STEPS == 0:
                self.save()
                note_losses(progress, f"Encoder, step {step}", recent)

    def save(self) -> None:
        with replacing(self._checkpoint) as file:
            torch.save((self._encoder.state_dict(), self._optimizer.state_dict()), file)

    def _step(self, source: SceneSource, inputs: Tensor, labels: Tensor) -> dict[str, float]:
        with half_precision():
            logits = self._encoder(inputs, source.is_foreign)
        losses = state_losses(logits.transpose(0, 1), labels, source.bigram)
        self._optimizer.zero_grad()
        torch.autograd.backward(list(losses.values()))
        torch.nn.utils.clip_grad_norm_(self._encoder.parameters(), 5.0)
        rates = _PRETRAINED_RATE, _FRESH_RATE
        for group, rate in zip(self._optimizer.param_groups, rates, strict=True):
            group["lr"] = rate * schedule(self.done + 1, self._steps)
        self._optimizer.step()
        return {name: loss.item() for name, loss in losses.items()}
