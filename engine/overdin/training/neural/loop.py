"""The training loop that both networks share: fresh batches, a schedule, and checkpoints."""

import itertools
import random
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset

from overdin.archive import replacing
from overdin.training.neural.module import TrainableNetwork
from overdin.training.neural.muon import Muon
from overdin.training.progress import Progress
from overdin.training.scenes import Scene, SceneMaker

BATCH_SCENES = 32
_WARM_UP_STEPS = 50
_CHECKPOINT_STEPS = 100
_RECENT_BATCHES = 150

Arrays = tuple[NDArray[Any], ...]


class Task(NamedTuple):
    name: str
    network: TrainableNetwork
    prepare: Callable[[Scene], Arrays]
    """A scene's network inputs, then its targets, each with time first."""
    losses: Callable[..., dict[str, Tensor]]
    """The terms to minimize, given the outputs and the targets."""
    learning_rate: float
    uses: int = 1
    """How often a batch is used, on average. Making scenes is a large part of the cost."""


class _Batches(IterableDataset[list[Tensor]]):
    def __init__(self, scenes: SceneMaker, prepare: Callable[[Scene], Arrays]) -> None:
        self._scenes, self._prepare = scenes, prepare

    def __iter__(self) -> Iterator[list[Tensor]]:
        while True:
            rows = [self._prepare(self._scenes.draw()) for _ in range(BATCH_SCENES)]
            yield [torch.from_numpy(np.stack(part, axis=1)) for part in zip(*rows, strict=True)]


@contextmanager
def _flushing_denormals() -> Iterator[None]:
    """Vanishing gradients become denormal numbers, which are very slow."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@_flushing_denormals()
def train(
    task: Task,
    scenes: Callable[[int], SceneMaker],
    steps: int,
    checkpoint: Path,
    progress: Progress,
) -> None:
    """Train up to `steps`, going on from `checkpoint` if it exists. `scenes` takes a seed."""
    # One core makes scenes while another learns from them.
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

    loader = DataLoader(
        _Batches(scenes(done), task.prepare), None, num_workers=1, prefetch_factor=16
    )
    batches = progress.track(
        itertools.islice(_reused(loader, task.uses), steps - done), steps - done, task.name
    )
    recent = defaultdict(list)
    for step, (inputs, *targets) in enumerate(batches, start=done + 1):
        losses = task.losses(network(inputs), *targets)
        network.zero_grad()
        torch.stack(list(losses.values())).sum().backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = task.learning_rate * _schedule(step, steps)
            optimizer.step()
        for name, loss in losses.items():
            recent[name].append(loss.item())
        if step % _CHECKPOINT_STEPS == 0 or step == steps:
            with replacing(checkpoint) as file:
                torch.save((step, [part.state_dict() for part in parts]), file)
            means = ", ".join(f"{name} {np.mean(values):.3f}" for name, values in recent.items())
            progress.note(f"{task.name}, step {step}: {means}")
            recent.clear()


def _reused(batches: Iterable[list[Tensor]], uses: int) -> Iterator[list[Tensor]]:
    """Each fresh batch, and after it `uses - 1` recent ones."""
    recent: deque[list[Tensor]] = deque(maxlen=_RECENT_BATCHES if uses > 1 else 0)
    rng = random.Random(0)
    for batch in batches:
        yield batch
        # Copies, since batches arrive in shared memory, which is scarce in containers.
        recent.append([part.clone() for part in batch])
        yield from rng.choices(recent, k=uses - 1) if recent else ()


def _schedule(step: int, steps: int) -> float:
    """Warm up, hold, and fall to nearly nothing over the last two thirds."""
    return min(step / _WARM_UP_STEPS, 1, 0.01 + 1.5 * (1 - step / steps))
