"""The small networks' training loop: fresh batches, an optimizer, a schedule and checkpoints."""

import itertools
import random
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset

from overdin.model.archive import replacing
from overdin.training.jobs import Progress
from overdin.training.scenes.scene import SCENE_FRAMES, Scene, SceneMaker

Shards = tuple[tuple[int, int], ...]
SHARDS = ((16, SCENE_FRAMES), (42, 180))
"""Numbers of scenes, and their frames. Short ones teach a stream's first word, often its last."""

_WARM_UP_STEPS = 50
CHECKPOINT_STEPS = 100
_RECENT_BATCHES = 250

Arrays = tuple[NDArray[Any], ...]
Batch = list[list[Tensor]]
"""The inputs and targets of each shard."""

Trainable = TypeVar("Trainable", bound=torch.nn.Module)

_MUON_MOMENTUM = 0.9
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)


class Task(NamedTuple, Generic[Trainable]):
    """A network, and what it is to learn from scenes."""

    name: str
    network: Trainable
    prepare: Callable[[Scene], Arrays]
    """A scene's network inputs, then its targets, each with time first."""
    losses: Callable[..., dict[str, Tensor]]
    """The terms to minimize, given the outputs and the targets."""
    learning_rate: float
    uses: int = 1
    """How often a batch is used, on average. Making scenes is a large part of the cost."""
    shards: Shards = SHARDS


class _Batches(IterableDataset[Batch]):
    def __init__(self, scenes: SceneMaker, task: Task[Any]) -> None:
        self._scenes, self._task = scenes, task

    def __iter__(self) -> Iterator[Batch]:
        while True:
            yield [self._shard(*shape) for shape in self._task.shards]

    def _shard(self, scenes: int, frames: int) -> list[Tensor]:
        rows = [self._task.prepare(self._scenes.draw(frames)) for _ in range(scenes)]
        return [torch.from_numpy(np.stack(part, axis=1)) for part in zip(*rows, strict=True)]


def train(
    task: Task[Any],
    scenes: Callable[[int], SceneMaker],
    steps: int,
    checkpoint: Path,
    progress: Progress,
) -> None:
    """Train up to `steps`, going on from `checkpoint` if it exists. `scenes` takes a seed."""
    torch.set_num_threads(1)
    network = task.network
    matrices = [
        p for p in (*network.first.parameters(), *network.inner.parameters()) if p.ndim == 2
    ]
    rest = [p for p in network.parameters() if all(p is not matrix for matrix in matrices)]
    optimizers = [Muon(matrices, 0, weight_decay=0.1), torch.optim.AdamW(rest, 0, (0.9, 0.98))]
    parts: list[Any] = [network, *optimizers]
    done = 0
    if checkpoint.exists():
        done, states = torch.load(checkpoint, weights_only=True)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    if done >= steps:
        return

    loader = DataLoader(_Batches(scenes(done), task), None, num_workers=1, prefetch_factor=16)
    batches = progress.track(
        itertools.islice(_reused(loader, task.uses), steps - done), steps - done, task.name
    )
    recent: dict[str, list[float]] = defaultdict(list)
    # Each shard has a thread to itself, so that no operation waits for a core that makes scenes.
    with ThreadPoolExecutor(len(task.shards), initializer=prepare_thread) as threads:
        for step, batch in enumerate(batches, start=done + 1):
            losses, gradients = zip(*threads.map(partial(_gradients, task), batch), strict=True)
            for parameter, *by_shard in zip(network.parameters(), *gradients, strict=True):
                parameter.grad = sum(by_shard) / len(by_shard)
            torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
            for optimizer in optimizers:
                optimizer.param_groups[0]["lr"] = task.learning_rate * schedule(step, steps)
            list(threads.map(_update, optimizers))
            for name in losses[0]:
                recent[name] += [shard[name] for shard in losses]
            if step % CHECKPOINT_STEPS == 0 or step == steps:
                with replacing(checkpoint) as file:
                    torch.save((step, [part.state_dict() for part in parts]), file)
                note_losses(progress, f"{task.name}, step {step}", recent)


def note_losses(progress: Progress, heading: str, recent: dict[str, list[float]]) -> None:
    """Report the mean of each term's `recent` values, and forget them."""
    means = ", ".join(f"{name} {np.mean(values):.3f}" for name, values in recent.items())
    progress.note(f"{heading}: {means}")
    recent.clear()


def prepare_thread() -> None:
    """Set PyTorch up for a thread that has one core to itself."""
    torch.set_num_threads(1)
    # Vanishing gradients become denormal numbers, which are very slow.
    torch.set_flush_denormal(True)


def half_precision() -> torch.autocast:
    """Autocast to bfloat16, unless the CPU would only emulate it."""
    return torch.autocast("cpu", enabled=torch.cpu._is_avx512_bf16_supported())


def _gradients(task: Task[Any], shard: list[Tensor]) -> tuple[dict[str, float], tuple[Tensor, ...]]:
    inputs, *targets = shard
    with half_precision():
        outputs = task.network(inputs.float())
    targets = [part.float() if part.is_floating_point() else part for part in targets]
    losses = task.losses(outputs.float(), *targets)
    total = torch.stack(list(losses.values())).sum()
    gradients = torch.autograd.grad(total, list(task.network.parameters()))
    return {name: loss.item() for name, loss in losses.items()}, gradients


def _update(optimizer: torch.optim.Optimizer) -> None:
    with half_precision():
        optimizer.step()


def _reused(batches: Iterable[Batch], uses: int) -> Iterator[Batch]:
    """Each fresh batch, and after it `uses - 1` recent ones."""
    recent: deque[Batch] = deque(maxlen=_RECENT_BATCHES if uses > 1 else 0)
    rng = random.Random(0)
    for batch in batches:
        yield batch
        # Copies, since batches arrive in shared memory, which is scarce in containers.
        recent.append([[part.clone() for part in shard] for shard in batch])
        yield from rng.choices(recent, k=uses - 1) if recent else ()


def moved_toward(start: Trainable, end: Trainable, share: float) -> Trainable:
    """Move the weights of `start` that `share` of the way to those of `end`, in place."""
    for parameter, later in zip(start.parameters(), end.parameters(), strict=True):
        parameter.data.lerp_(later.data, share)
    return start


def schedule(step: int, steps: int) -> float:
    """The learning rate's factor: it warms up, holds, and falls over the last two thirds."""
    return min(step / _WARM_UP_STEPS, 1, 0.01 + 1.5 * (1 - step / steps))


class Muon(torch.optim.Optimizer):
    """Steps along the orthogonalized momentum (Jordan et al. 2024), at AdamW's learning rates.

    It works in whatever precision autocast has set. PyTorch's own always works in bfloat16, which
    most CPUs only emulate, slowly.
    """

    def __init__(self, matrices: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": lr, "weight_decay": weight_decay})

    def step(self, closure: None = None) -> None:  # type: ignore[override]
        """Update each matrix from its gradient."""
        for group in self.param_groups:
            for matrix in group["params"]:
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                momentum.lerp_(matrix.grad, 1 - _MUON_MOMENTUM)
                direction = _orthogonalized(matrix.grad.lerp(momentum, _MUON_MOMENTUM))
                matrix.data.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.data.add_(direction, alpha=-0.2 * group["lr"] * max(matrix.shape) ** 0.5)


def _orthogonalized(matrix: Tensor) -> Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalized(matrix.T).T
    linear, cubic, quintic = _NEWTON_SCHULZ
    x: Tensor = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), x, beta=linear)
    return x
