"""Finding where someone spoke up over other speech, such as a prompt's echo or a television."""

import numpy as np

from overdin.units import DB_PER_NAT, Floats

_CORE = 4 / DB_PER_NAT
_STANDING_OUT = 6 / DB_PER_NAT
"""How far the peak must be above the other speech's usual peaks."""

_LONGEST_GAP = 40
_LEAST_OTHER_SPEECH = 80
"""Frames, which must come first: people often begin their own sentence loudly, and trail off."""


def interruption(loudness: Floats, quiet: Floats) -> range:
    """The frames of speech that are much louder than the rest; empty if there are none."""
    spoken = np.flatnonzero(quiet <= 0.5)
    if len(spoken) <= _LEAST_OTHER_SPEECH:
        return range(0)
    levels = loudness[spoken]
    peak, peak_frame = levels.max(), spoken[levels.argmax()]

    def run_above(level: float) -> tuple[range, Floats]:
        """The run around the peak, and the levels of the speech outside it."""
        loud = spoken[levels >= level]
        runs = np.split(loud, 1 + np.flatnonzero(np.diff(loud) > _LONGEST_GAP))
        own = next(run for run in runs if run[-1] >= peak_frame)
        return range(own[0], own[-1] + 1), levels[(spoken < own[0]) | (spoken > own[-1])]

    if len(rest := run_above(peak - _CORE)[1]) < _LEAST_OTHER_SPEECH:
        return range(0)
    frames, rest = run_above((peak + np.percentile(rest, 75)) / 2)
    if np.count_nonzero(spoken < frames.start) < _LEAST_OTHER_SPEECH:
        return range(0)
    return frames if peak > np.percentile(rest, 75) + _STANDING_OUT else range(0)
