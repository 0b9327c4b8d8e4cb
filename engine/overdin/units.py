"""Units, array types and the engine's one clock."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Seconds: TypeAlias = float
Decibels: TypeAlias = float
Floats: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int32]

SAMPLE_RATE = 16_000
"""Every stream is resampled to this rate."""

FRAME_SAMPLES = 160
"""Frame `t` stands for samples `160 t` to `160 (t + 1)`, and its window is centred on them."""

STEP_FRAMES = 3
"""The networks advance once every three frames, so stages pass on whole steps."""

MAX_UTTERANCE: Seconds = 30.0
"""An utterance is cut here, which bounds what a stream keeps."""

DB_PER_NAT = 10 / math.log(10)
"""Inside the engine, powers are natural logarithms."""


def frames_to_seconds(frames: float) -> Seconds:
    """The time at which a frame begins, or the length of that many."""
    return frames * FRAME_SAMPLES / SAMPLE_RATE


def seconds_to_frames(seconds: Seconds) -> int:
    """The nearest whole number of frames."""
    return round(seconds * SAMPLE_RATE / FRAME_SAMPLES)
