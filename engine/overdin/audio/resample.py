"""Changing the sample rate, of a whole signal or of a stream."""

import numpy as np
import soxr

from overdin.units import Floats


def resample(samples: Floats, from_rate: int, to_rate: int) -> Floats:
    """Mono `samples` at another rate, with no delay."""
    samples = np.asarray(samples, np.float32)
    if from_rate == to_rate:
        return samples
    resampled: Floats = soxr.resample(samples, from_rate, to_rate)
    return resampled
