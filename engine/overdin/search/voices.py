"""Telling the speaker from other voices, by how loud each is.

Speech far quieter than the loudest of an utterance is a bystander's, or a television's. It adds
nothing to any path's score, and counts as silence. Levels are natural logarithms of power.
"""

import numpy as np

from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import DB_PER_NAT, Floats

_SPEAKER_DEPTH_NATS, _BYSTANDER_DEPTH_NATS = 12 / DB_PER_NAT, 17 / DB_PER_NAT
"""Between these depths below the loudest speech, a voice goes from the speaker's to another's."""

_PEAK_DEPTH_NATS = 4 / DB_PER_NAT
"""Speech this close to the peak surely belongs to the interruption."""

_MIN_PROMINENCE_NATS = 6 / DB_PER_NAT
"""How far an interruption's peak must be above the usual peaks of the other speech."""

_MAX_GAP_FRAMES = 40
_MIN_OTHER_SPEECH_FRAMES = 80
"""They must come first, since people often begin a sentence loudly and trail off."""


@kernel
def bystander_share(loudness: np.float32, loudest: np.float32) -> np.float32:
    """How far a frame at this level counts as a bystander's, from 0 to 1."""
    depth = loudest - loudness - f32(_SPEAKER_DEPTH_NATS)
    share = depth / f32(_BYSTANDER_DEPTH_NATS - _SPEAKER_DEPTH_NATS)
    return min(max(share, f32(0)), f32(1))


@kernel
def bystander_shares(loudness: Floats, silence: Floats) -> Floats:
    """`bystander_share` of each frame of a whole utterance. All arrays are (frames,)."""
    loudest, shares = f32(-np.inf), np.empty(len(silence), np.float32)
    for t in range(len(silence)):
        if silence[t] <= 0.5:
            loudest = max(loudest, loudness[t])
    for t in range(len(silence)):
        shares[t] = bystander_share(loudness[t], loudest)
    return shares


def find_interruption(loudness: Floats, silence: Floats, first_frame: int = 0) -> range:
    """The frames where someone spoke up over other speech, such as a television; empty if none.

    The arrays are (frames,), as in `FrameScores`, and begin at the stream's `first_frame`.
    """
    speech = np.flatnonzero(silence <= 0.5)
    if len(speech) <= _MIN_OTHER_SPEECH_FRAMES:
        return range(0)
    levels, speech = loudness[speech], first_frame + speech
    peak, peak_frame = levels.max(), speech[levels.argmax()]

    def run_above(level: float) -> tuple[range, Floats]:
        """The run of frames around the peak, and the levels of the speech outside it."""
        loud = speech[levels >= level]
        runs = np.split(loud, 1 + np.flatnonzero(np.diff(loud) > _MAX_GAP_FRAMES))
        run = next(run for run in runs if run[-1] >= peak_frame)
        return range(run[0], run[-1] + 1), levels[(speech < run[0]) | (speech > run[-1])]

    if len(rest := run_above(peak - _PEAK_DEPTH_NATS)[1]) < _MIN_OTHER_SPEECH_FRAMES:
        return range(0)
    frames, rest = run_above((peak + np.percentile(rest, 75)) / 2)
    if np.count_nonzero(speech < frames.start) < _MIN_OTHER_SPEECH_FRAMES:
        return range(0)
    return frames if peak > np.percentile(rest, 75) + _MIN_PROMINENCE_NATS else range(0)
