"""The state network's view of the front end's frames."""

import numpy as np

from overdin.acoustic.state_network import INPUT_ROWS
from overdin.features.reference import relative
from overdin.features.scale import BANDS
from overdin.kernels.jit import kernel
from overdin.pipeline.front_end import Frames
from overdin.units import STEP_FRAMES, Floats


def state_inputs(frames: Frames) -> Floats:
    """(steps, INPUT_ROWS * bands)."""
    return _relative_rows(frames.cues.bands, frames.enhanced, frames.noise, frames.cues.reference)


@kernel
def _relative_rows(bands: Floats, enhanced: Floats, noise: Floats, reference: Floats) -> Floats:
    inputs = np.empty((len(bands) // STEP_FRAMES, INPUT_ROWS, BANDS), np.float32)
    for step in range(len(inputs)):
        first = step * STEP_FRAMES
        level = reference[first + STEP_FRAMES - 1]
        for k in range(STEP_FRAMES):
            for b in range(BANDS):
                inputs[step, k, b] = relative(bands[first + k, b], level)
                inputs[step, STEP_FRAMES + k, b] = relative(enhanced[first + k, b], level)
        for b in range(BANDS):
            inputs[step, -1, b] = relative(noise[first + 1, b], level)
    return inputs.reshape(len(inputs), INPUT_ROWS * BANDS)
