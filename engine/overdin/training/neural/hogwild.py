"""The large networks' training loop.

Each core is a process that makes its own batches and applies its own updates to shared weights,
without a lock (Niu et al. 2011). So no core waits for another, even if the machine is busy.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.multiprocessing.spawn import start_processes

from overdin.model.archive import replacing
from overdin.training.jobs import SILENT, Progress, core_count
from overdin.training.neural.loop import CHECKPOINT_STEPS, note_losses, prepare_thread, schedule

_MAX_GRADIENT_NORM = 5.0


class FineTuning(NamedTuple):
    """A pretrained network, and what it is to learn."""

    name: str
    network: nn.Module
    groups: Sequence[tuple[list[nn.Parameter], float]]
    """The parameters to train, in groups, each with its learning rate."""
    losses: Callable[[int], Iterator[dict[str, Tensor]]]
    """For a seed, the terms to minimize on one fresh batch after another."""


def fine_tune(task: FineTuning, steps: int, checkpoint: Path, progress: Progress) -> None:
    """Train up to `steps`, going on from `checkpoint` if it exists."""
    prepare_thread()
    run = _Run(task, steps, checkpoint)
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


class _Run:
    """A training whose weights, moments and count of steps are all in shared memory."""

    def __init__(self, task: FineTuning, steps: int, checkpoint: Path) -> None:
        self._task, self._steps, self._checkpoint = task, steps, checkpoint
        task.network.share_memory()
        self._parameters = [parameter for group, _ in task.groups for parameter in group]
        groups = [{"params": group} for group, _ in task.groups]
        self._optimizer = torch.optim.AdamW(groups, 0, (0.9, 0.98), fused=True)
        for parameter in self._parameters:
            moments = {name: torch.zeros_like(parameter) for name in ("exp_avg", "exp_avg_sq")}
            self._optimizer.state[parameter] = {"step": torch.zeros(()), **moments}
        if checkpoint.exists():
            weights, optimizer = torch.load(checkpoint, weights_only=True)
            task.network.load_state_dict(weights)
            self._optimizer.load_state_dict(optimizer)
        for state in self._optimizer.state.values():
            for tensor in state.values():
                tensor.share_memory_()

    @property
    def done(self) -> int:
        return int(self._optimizer.state[self._parameters[0]]["step"])

    def work(self, rank: int, progress: Progress = SILENT) -> None:
        """Take steps until there are enough. The process of rank 0 keeps the checkpoints."""
        batches, name = self._task.losses(self.done * core_count() + rank), self._task.name
        recent: dict[str, list[float]] = defaultdict(list)
        remaining = range(self.done + 1, self._steps + 1)
        for step in progress.track(remaining, len(remaining), name):
            if self.done < step:
                self._step(losses := next(batches))
                for term, loss in losses.items():
                    recent[term].append(loss.item())
            if rank == 0 and step % CHECKPOINT_STEPS == 0:
                self.save()
                note_losses(progress, f"{name}, step {step}", recent)

    def save(self) -> None:
        with replacing(self._checkpoint) as file:
            torch.save((self._task.network.state_dict(), self._optimizer.state_dict()), file)

    def _step(self, losses: dict[str, Tensor]) -> None:
        self._optimizer.zero_grad()
        torch.autograd.backward(list(losses.values()))
        torch.nn.utils.clip_grad_norm_(self._parameters, _MAX_GRADIENT_NORM)
        for group, (_, rate) in zip(self._optimizer.param_groups, self._task.groups, strict=True):
            group["lr"] = rate * schedule(self.done + 1, self._steps)
        self._optimizer.step()
