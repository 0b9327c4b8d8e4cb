"""Training the noise network, on the error of its anchor and of recursive EM's estimate.

`overdin.noise.cues` and `overdin.noise.guided_em` run what is differentiated here.
"""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from overdin.acoustic.network import RECURRENT, Network
from overdin.features.scale import BANDS, TELEPHONE_BANDS, follow_level, new_reference
from overdin.kernels.jit import kernel
from overdin.noise import cues
from overdin.noise.guided_em import LEAST_SHARE, SPEECH_VARIANCE, GuidedEm
from overdin.settings import Settings
from overdin.training.neural.loop import Arrays, Task
from overdin.training.neural.module import TrainableNetwork, by_frame
from overdin.training.scenes.scene import Scene
from overdin.units import STEP_FRAMES, Floats, Ints

_BLOCKS = ((1, True), (RECURRENT, False), (1, False))
_WIDTH = 144
_SHARDS = ((10, 1080), (14, 300))
"""Long scenes teach it to hold the noise under speech that never pauses."""

_BAND_WEIGHTS = torch.where(torch.arange(BANDS) < TELEPHONE_BANDS, 1.2, 0.4)
_TRUTH_FRAMES = 11
_ANCHOR_WEIGHT = 0.15


def noise_task(state_classes: Ints, start: Network | None = None) -> Task[TrainableNetwork]:
    """Train a new network, or go on from `start`, adding any outputs that it lacks.

    `state_classes` gives the broad class of each tied state.
    """
    network = TrainableNetwork(_BLOCKS, (cues.INPUTS, _WIDTH, cues.GUIDED_OUTPUTS))
    network.last.weight.data *= 0.1
    network.last.bias.data[:BANDS] = -2
    if start:
        for parameter, learned in zip(
            network.parameters(), TrainableNetwork.of(start).parameters(), strict=True
        ):
            parameter.data[: len(learned)] = learned.data
    prepare = partial(_prepare, state_classes)
    return Task("Noise network", network, prepare, _losses, 3e-3, uses=8, shards=_SHARDS)


def _prepare(state_classes: Ints, scene: Scene) -> Arrays:
    """Targets end one step early, since the network looks one step ahead."""
    noisy, noise, speech = scene.bands(), scene.bands(speech_gain=0), scene.bands(noise_gain=0)
    reference, audible = follow_level(new_reference(), noisy)
    lead = (STEP_FRAMES, 0)
    local = cues.local_means(np.pad(noisy, (lead, (0, 0)), "edge"), np.pad(audible, lead, "edge"))
    share = 1 / (1 + np.exp(np.minimum(noise - speech, 30)))
    classes = state_classes[scene.states].astype(np.int64)
    targets = noisy, audible[:, None], _true_noise(noise, audible), share, classes
    return (
        cues.network_inputs(noisy, reference),
        local,
        *(target[:-STEP_FRAMES] for target in targets),
    )


def _true_noise(noise: Floats, audible: Floats) -> Floats:
    """The log mean power of the audible frames about each one."""

    def summed(values: Floats) -> Floats:
        padded = np.pad(values, ((_TRUTH_FRAMES // 2,) * 2, (0, 0)))
        return np.sum([padded[k : k + len(values)] for k in range(_TRUTH_FRAMES)], 0)  # type: ignore[no-any-return]

    weights = audible[:, None] + np.float32(1e-6)
    return np.asarray(np.log(summed(np.exp(noise) * weights) / summed(weights)))


def _losses(
    outputs: Tensor,
    local: Tensor,
    bands: Tensor,
    audible: Tensor,
    noise: Tensor,
    share: Tensor,
    classes: Tensor,
) -> dict[str, Tensor]:
    sizes = [*cues.OUTPUT_SIZES, len(cues.GUIDES) * BANDS]
    rates, corrections, share_logits, class_logits, guide_logits = torch.split(
        outputs[1:], sizes, 2
    )
    share_logits, class_logits = by_frame(share_logits), by_frame(class_logits)
    anchor = _held(_running_mean(local, rates, audible[1::STEP_FRAMES]) + corrections)
    low, high = torch.from_numpy(cues.GUIDE_RANGES).T[:, :, None]
    within = torch.unflatten(guide_logits, 2, (-1, BANDS)).sigmoid()
    guidance = _held((low + (high - low) * within).exp())
    estimate = tracked(bands, audible, anchor, share_logits.sigmoid(), guidance)

    def error(of: Tensor) -> Tensor:
        # In a nearly clean scene the recording's own background outweighs the noise that was
        # added, and the truth is off. Large errors therefore count for less.
        return (3 * torch.log1p((of - noise).abs() / 3) * audible * _BAND_WEIGHTS).mean()

    shares = functional.binary_cross_entropy_with_logits(share_logits, share, reduction="none")
    return {
        "noise": error(estimate),
        "anchor": _ANCHOR_WEIGHT * error(anchor),
        "share": (shares * audible).mean(),
        "class": 0.2 * functional.cross_entropy(class_logits.flatten(0, 1), classes.flatten()),
    }


def tracked(
    bands: Tensor, audible: Tensor, anchor: Tensor, share: Tensor, guidance: Tensor
) -> Tensor:
    """`GuidedEm`'s estimates, (frames, scenes, bands).

    Linearized about its own results, the tracker is a ratio of two linear recursions.
    """
    parts = bands, audible[..., 0], anchor, share, guidance
    rows = zip(*(part.detach().transpose(0, 1).contiguous().numpy() for part in parts), strict=True)
    about = torch.from_numpy(np.stack([_run_tracker(*row) for row in rows], axis=1))
    precision, pace, roughness = guidance.unbind(2)
    speech, typical = bands + (share + LEAST_SHARE).log(), about - roughness / 2
    slope = (typical - speech).sigmoid()
    weight = slope / ((1 - slope) ** 2 * SPEECH_VARIANCE + slope**2 * roughness)
    score, gained = (
        weight * (bands - speech - functional.softplus(typical - speech)),
        weight * slope,
    )
    kept = (pace * audible * np.log(Settings().forgetting)).exp()
    information = accumulate(kept, audible * (precision + gained))
    # Sums are taken about one level, which keeps rounding errors small.
    origin = about.amax(dim=0)
    evidence = precision * (anchor - origin) + gained * (about - origin) + score
    return origin + accumulate(kept, audible * evidence) / (information + 1e-9)


def _run_tracker(
    bands: Floats, audible: Floats, anchor: Floats, share: Floats, guidance: Floats
) -> Floats:
    given = cues.Cues(bands, audible, audible, anchor, share, share, guidance)
    return GuidedEm().track(given, bands, Settings())


def _running_mean(local: Tensor, rate_logits: Tensor, audible: Tensor) -> Tensor:
    rates = torch.where(audible.cumsum(dim=0) == 1, 1.0, rate_logits.sigmoid()) * audible
    return accumulate(1 - rates, rates * local)


def _held(steps: Tensor) -> Tensor:
    """Repeat each step's values for its frames."""
    return steps[:, None].expand(-1, STEP_FRAMES, *steps.shape[1:]).flatten(0, 1)


def accumulate(kept: Tensor, added: Tensor) -> Tensor:
    """Compute h[t] = kept[t] * h[t - 1] + added[t] from zero, as one differentiable operation.

    Both tensors have the same shape, with time first.
    """
    return torch.as_tensor(_Accumulate.apply(kept, added))  # type: ignore[no-untyped-call]


class _Accumulate(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, kept: Tensor, added: Tensor) -> Tensor:
        totals = _accumulate_tensors(kept, added)
        context.save_for_backward(kept, totals)
        return totals

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, Tensor]:
        kept, totals = context.saved_tensors
        of_added = _accumulate_tensors(kept.roll(-1, 0).flip(0), gradients[0].flip(0)).flip(0)
        return of_added * torch.cat((0 * totals[:1], totals[:-1])), of_added


def _accumulate_tensors(kept: Tensor, added: Tensor) -> Tensor:
    rows = (part.detach().flatten(1).contiguous().numpy() for part in (kept, added))
    return torch.from_numpy(_accumulate_rows(*rows)).view(added.shape)


@kernel
def _accumulate_rows(kept: Floats, added: Floats) -> Floats:
    """Compute `accumulate` on arrays of (frames, columns)."""
    totals: Floats = np.copy(added)
    for t in range(1, len(totals)):
        for i in range(totals.shape[1]):
            totals[t, i] += kept[t, i] * totals[t - 1, i]
    return totals
