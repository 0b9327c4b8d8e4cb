"""What the gain network and its refiner learn: the waveform, the spectrum and the envelopes."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

from overdin.acoustic.network import RECURRENT, Network, NetworkRun
from overdin.enhance import gain_network
from overdin.enhance.gain_network import gain_inputs, gain_logits
from overdin.enhance.narrow_bands import CENTRES_HZ, NARROW_BANDS, WINDOW_SAMPLES, pooled, powers
from overdin.enhance.overlap_add import Bins, spectra_of
from overdin.enhance.refiner import FRAMES_AHEAD, refiner_inputs
from overdin.pipeline.front_end import Frames
from overdin.training.neural.loop import Arrays, Task
from overdin.training.neural.module import TrainableNetwork, by_frame
from overdin.training.neural.refiner_module import TrainableRefiner
from overdin.training.scenes.scene import Scene
from overdin.units import FRAME_SAMPLES, Floats

_BLOCKS = ((1, False), (RECURRENT, False), (1, False), (2, False))
_WIDTH = 256
_SHARDS = ((6, 600), (10, 300))
_REFINER_SHARDS = ((3, 600), (5, 300))

_COMPRESSION = 0.3
"""Of magnitudes, which gives quiet sounds their say (Braun and Tashev 2021)."""

_SEGMENT_FRAMES, _SEGMENT_HOP = 39, 13
_THIRD_OCTAVES = torch.from_numpy(
    np.rint(3 * np.log2(CENTRES_HZ[:, None] / 150 + 1e-9)) == np.arange(15)
).float()
"""The segments and bands of STOI (Taal et al. 2011)."""


Analyze = Callable[[Floats], Frames]
"""Runs a fresh front end over a scene's bands."""


def gain_task(analyze: Analyze) -> Task[TrainableNetwork]:
    network = TrainableNetwork(_BLOCKS, (gain_network.INPUTS, _WIDTH, gain_network.OUTPUTS))
    network.last.weight.data *= 0.1
    prepare = partial(_prepare, analyze)
    # It hears enough detail to learn a batch by heart, so each is used once.
    return Task("Gain network", network, prepare, _losses, 1.2e-3, shards=_SHARDS)


def refiner_task(analyze: Analyze, first_stage: Network) -> Task[TrainableRefiner]:
    """It learns to correct the gain network `first_stage`."""
    prepare = partial(_prepare_refining, analyze, first_stage)
    return Task("Refiner", TrainableRefiner(), prepare, _losses, 2.5e-3, 2, _REFINER_SHARDS)


def _prepare(analyze: Analyze, scene: Scene) -> Arrays:
    frames, noisy, clean = _heard(analyze, scene)
    inputs = gain_inputs(noisy, frames.cues, frames.noise, frames.enhanced)
    return *inputs, *_targets(noisy, clean)


def _prepare_refining(analyze: Analyze, first_stage: Network, scene: Scene) -> Arrays:
    frames, noisy, clean = _heard(analyze, scene)
    heard = noisy, frames.cues, frames.noise, frames.enhanced
    logits = gain_logits(NetworkRun(first_stage), *heard)
    return refiner_inputs(logits, *heard), logits, *_targets(noisy, clean)


def _heard(analyze: Analyze, scene: Scene) -> tuple[Frames, Bins, Bins]:
    """The front end's frames, and noisy and clean spectra that go `FRAMES_AHEAD` beyond them."""
    # Phases mean something only if frames are evenly spaced, so the tempo is left as it was.
    evenly = FRAME_SAMPLES * np.arange(len(scene.centres)) + FRAME_SAMPLES // 2
    scene = scene._replace(accent=0, centres=evenly)
    frames = analyze(scene.bands())
    count = len(frames.noise) + FRAMES_AHEAD
    noisy, clean = (spectra_of(scene.windows(WINDOW_SAMPLES, gain)[:count]) for gain in (1, 0))
    return frames, noisy, clean


def _targets(noisy: Bins, clean: Bins) -> Arrays:
    """Both spectra's log powers, and the cosine of the angle between them."""
    noisy, clean = noisy[:-FRAMES_AHEAD], clean[:-FRAMES_AHEAD]
    both = [powers(own) + 1e-20 for own in (noisy, clean)]
    coherence = pooled((noisy * clean.conj()).real) / np.sqrt(both[0]) / np.sqrt(both[1])
    return *(np.log(power / both[0].mean()).clip(min=-20) for power in both), coherence


def _losses(
    outputs: Tensor, logits: Tensor, log_noisy: Tensor, log_clean: Tensor, coherence: Tensor
) -> dict[str, Tensor]:
    log_cleaned = log_noisy + 2 * torch.nn.functional.logsigmoid(by_frame(outputs + logits))

    def distance(exponent: float, cosine: Tensor) -> Tensor:
        """Each scene's mean squared distance between the two spectra, raised to `exponent`."""
        own, true = (log_cleaned * (exponent / 2)).exp(), (log_clean * (exponent / 2)).exp()
        return (own * (own - 2 * true * cosine) + true**2).mean(dim=(0, 2))

    return {
        "waveform": 0.4 * (distance(1, coherence).clamp(min=0) + 3e-3).log().mean(),
        "spectrum": 3 * distance(_COMPRESSION, 0.7 + 0.3 * coherence).mean(),
        "envelopes": 4 * _unlikeness(log_cleaned.exp(), log_clean.exp()),
    }


def _unlikeness(cleaned: Tensor, clean: Tensor) -> Tensor:
    """One less the correlation of the envelopes, over the segments that are mostly speech."""
    own, true = (
        (power @ _THIRD_OCTAVES + 1e-7).sqrt().unfold(0, _SEGMENT_FRAMES, _SEGMENT_HOP)
        for power in (cleaned, clean)
    )
    spoken = (true.amax(dim=2) > 0.02 * NARROW_BANDS**0.5).float().mean(dim=2) > 0.4
    own, true = (part - part.mean(dim=2, keepdim=True) for part in (own[spoken], true[spoken]))
    unlike = 1 - torch.nn.functional.cosine_similarity(own, true, dim=2, eps=1e-4)
    return unlike.sum() / max(1, unlike.numel())
