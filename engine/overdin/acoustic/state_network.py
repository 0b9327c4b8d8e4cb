"""The network that scores tied states: Hong and Chen's likelihood compensation, refined."""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.network import Network
from overdin.features.reference import relative
from overdin.features.scale import BANDS
from overdin.frontend import Frames
from overdin.jit import kernel
from overdin.units import STEP_FRAMES, Floats

INPUT_ROWS = 2 * STEP_FRAMES + 1
"""A step's noisy frames, its enhanced frames, and the noise."""

LOOK_AHEAD = 4 * STEP_FRAMES
"""In frames."""


class StateNetwork(NamedTuple):
    network: Network
    log_priors: Floats
    """How common each state was in training; dividing by it turns posteriors into likelihoods."""


@kernel
def state_inputs(frames: Frames) -> Floats:
    """(steps, INPUT_ROWS * bands)."""
    bands, enhanced, noise = frames.cues.bands, frames.enhanced, frames.noise
    inputs = np.empty((len(bands) // STEP_FRAMES, INPUT_ROWS, BANDS), np.float32)
    for step in range(len(inputs)):
        first = step * STEP_FRAMES
        level = frames.cues.reference[first + STEP_FRAMES - 1]
        for k in range(STEP_FRAMES):
            for b in range(BANDS):
                inputs[step, k, b] = relative(bands[first + k, b], level)
                inputs[step, STEP_FRAMES + k, b] = relative(enhanced[first + k, b], level)
        for b in range(BANDS):
            inputs[step, -1, b] = relative(noise[first + 1, b], level)
    return inputs.reshape(len(inputs), INPUT_ROWS * BANDS)
