"""The tables of the methods that learn each noise level rather than model the noise."""

from typing import NamedTuple

import numpy as np

from overdin.compensate.state_shifts import StateShifts, nominal_snr
from overdin.enhance.splice import EnvironmentCodebooks
from overdin.features.cepstra import DCT
from overdin.features.scale import TELEPHONE_BANDS
from overdin.model import Model
from overdin.training.enhancers.pairs import analyze
from overdin.training.enhancers.plain_splice import train_plain_splice
from overdin.training.enhancers.shifts import shifts_by_level
from overdin.training.enhancers.splice import RESIDUAL_NOISE
from overdin.training.progress import Progress
from overdin.training.scenes.scene import SceneMaker


class Tables(NamedTuple):
    """Fields of `Model`."""

    plain_splice: EnvironmentCodebooks
    shifts: StateShifts


def tables_from_scenes(model: Model, scenes: SceneMaker, count: int, progress: Progress) -> Tables:
    columns = []
    for _ in progress.track(range(count), count, "Plain SPLICE and shifts"):
        scene = scenes.draw()
        frames = analyze(model, scene.bands())
        rows = np.flatnonzero(frames.cues.audible)[::2]
        parts = frames.cues.bands, scene.bands(noise_gain=RESIDUAL_NOISE), frames.channel
        columns.append([part[rows] for part in (*parts, frames.noise, scene.states)])
    noisy, clean, channel, noise, states = map(np.concatenate, zip(*columns, strict=True))
    cepstra = (noisy - channel)[:, :TELEPHONE_BANDS] @ DCT.T
    return Tables(
        train_plain_splice(noisy, clean, channel, noise),
        shifts_by_level(model.hmms, cepstra, states, nominal_snr(channel, noise)),
    )
