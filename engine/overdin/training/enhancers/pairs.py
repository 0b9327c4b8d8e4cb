"""Running a model's front end over whole training scenes."""

from collections.abc import Callable

import numpy as np

from overdin.enhance.splice import Codebook
from overdin.model import Model
from overdin.pipeline.front_end import Frames, FrontEnd
from overdin.settings import Settings
from overdin.training.enhancers.splice import RESIDUAL_NOISE, train_splice
from overdin.training.progress import Progress
from overdin.training.scenes.scene import SceneMaker
from overdin.units import Floats

Analyze = Callable[[Floats], Frames]
"""Runs a fresh front end over a scene's bands."""


def analyze(model: Model, bands: Floats, settings: Settings | None = None) -> Frames:
    """The front end's view of whole steps of `bands`, less its look-ahead."""
    frames = FrontEnd(model, settings or Settings()).track(bands)
    assert frames
    return frames


def splice_from_scenes(
    model: Model,
    scenes: SceneMaker,
    count: int,
    progress: Progress,
    settings: Settings | None = None,
) -> Codebook:
    """Train SPLICE on `count` scenes, normalized by the noise that `model` tracks in them."""
    noisy, clean, noise = [], [], []
    for _ in progress.track(range(count), count, "SPLICE"):
        scene = scenes.draw()
        frames = analyze(model, scene.bands(), settings)
        # Neighbouring frames say much the same, so a third of them will do.
        rows = np.flatnonzero(frames.cues.audible)[::3]
        noisy.append(frames.cues.bands[rows])
        noise.append(frames.noise[rows])
        clean.append(scene.bands(noise_gain=RESIDUAL_NOISE)[rows])
    return train_splice(np.concatenate(noisy), np.concatenate(clean), np.concatenate(noise))
