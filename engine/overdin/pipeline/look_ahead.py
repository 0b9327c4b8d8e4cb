"""Holding the front end's frames back until the state network has looked ahead."""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import NON_SPEECH
from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.features.cepstra import REACH
from overdin.features.scale import BANDS, LEVEL_WEIGHTS, SILENT, frame_levels
from overdin.kernels.delay import after_held, new_delay
from overdin.kernels.fastmath import exp, f32, log
from overdin.kernels.jit import kernel
from overdin.noise.cues import CLASSES, Cues
from overdin.pipeline.front_end import Frames
from overdin.units import STEP_FRAMES, Floats


class HeldFrames(NamedTuple):
    """One row a frame. The first two have `REACH` more on each side, for the derivatives."""

    noisy: Floats
    enhanced: Floats
    noise: Floats
    classes: Floats
    audible: Floats
    loudness: Floats
    """Held, the level of each frame's speech; when due, the highest within the look-ahead."""


class FrameDelay:
    """One stream's held frames. They outlast a change of method."""

    def __init__(self) -> None:
        self.frame = -LOOK_AHEAD
        """The number in the stream of the next frame to come out."""
        self.held = HeldFrames(
            new_delay(LOOK_AHEAD + REACH, BANDS),
            new_delay(LOOK_AHEAD + REACH, BANDS),
            new_delay(LOOK_AHEAD, BANDS),
            new_delay(LOOK_AHEAD, CLASSES),
            new_delay(LOOK_AHEAD),
            new_delay(2 * LOOK_AHEAD),
        )


@kernel
def hold_back(held: HeldFrames, frames: Frames) -> HeldFrames:
    """Take `frames`, and give as many from `LOOK_AHEAD` before."""
    count = len(frames.noise)
    return HeldFrames(
        after_held(held.noisy, frames.cues.bands)[: count + 2 * REACH],
        after_held(held.enhanced, frames.enhanced)[: count + 2 * REACH],
        after_held(held.noise, frames.noise)[:count],
        after_held(held.classes, frames.cues.classes)[:count],
        after_held(held.audible, frames.cues.audible)[:count],
        _loudness(held.loudness, frames.cues),
    )


@kernel
def _loudness(held: Floats, cues: Cues) -> Floats:
    """The highest log level of speech within the look-ahead of each due frame, (frames,)."""
    levels = np.empty(len(cues.bands), np.float32)
    for first in range(0, len(levels), STEP_FRAMES):
        power = f32(1e-30)
        for t in range(first, first + STEP_FRAMES):
            for b in range(BANDS):
                power += LEVEL_WEIGHTS[b] * cues.speech_share[t, b] * exp(cues.bands[t, b])
        levels[first : first + STEP_FRAMES] = log(power)
    around = after_held(held, levels)
    for t in range(len(levels)):
        levels[t] = around[t]
        for level in around[t : t + len(held)]:
            levels[t] = max(levels[t], level)
    return levels


@kernel
def silence_ahead(cues: Cues) -> Floats:
    """The probability of non-speech in the newest frames, which are not held back, (frames,)."""
    chances = np.empty(len(cues.audible), np.float32)
    for t in range(len(chances)):
        chances[t] = max(cues.classes[t, NON_SPEECH], 1 - cues.audible[t])
    return chances


@kernel
def noise_only(due: HeldFrames) -> Floats:
    """The probability that each frame holds noise and nothing else, (frames,)."""
    chances = np.empty(len(due.audible), np.float32)
    for t in range(len(chances)):
        chances[t] = due.classes[t, NON_SPEECH] * due.audible[t]
    return chances


def audible_after_muting(due: HeldFrames) -> Floats:
    """`audible`, less the noise just after digital silence, whose derivatives look like a burst."""
    follows_silence = frame_levels(due.noisy[: len(due.audible)]) <= SILENT
    return np.where(follows_silence & (due.classes[:, NON_SPEECH] > 0.5), f32(0), due.audible)
