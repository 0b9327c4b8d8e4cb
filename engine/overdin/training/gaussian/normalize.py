"""Bringing training speech to level 0 and a common channel, where the Gaussian models live."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from overdin.features.scale import frame_levels
from overdin.units import DB_PER_NAT, Floats

_ACTIVE_RANGE_NATS = 25 / DB_PER_NAT
FLOOR_NATS = -55 / DB_PER_NAT
"""The quietest that a band of training speech may be, relative to the speech's level."""
_CHANNEL_PRIOR_FRAMES = 300
"""A speaker with few frames shows more of their words than of their microphone."""


def active_frames(bands: Floats) -> NDArray[np.bool_]:
    """Which frames of log `bands`, (frames, BANDS), are within 25 dB of the loudest."""
    levels = frame_levels(bands)
    return np.asarray(levels > levels.max() - _ACTIVE_RANGE_NATS)


def speech_level(bands: Floats) -> float:
    """The mean power of the active frames of log `bands`, in nats."""
    return float(np.log(np.exp(frame_levels(bands[active_frames(bands)])).mean()))


def normalize(utterances: Sequence[Floats], speakers: Sequence[str]) -> list[Floats]:
    """Subtract from log bands, (frames, BANDS), each utterance's level and speaker's spectrum."""
    rng = np.random.default_rng(0)
    levelled = []
    for bands in utterances:
        # Digital silence would give a Gaussian of no width, so a faint noise lies under everything.
        floor = FLOOR_NATS + 0.5 * rng.standard_normal(bands.shape, np.float32)
        levelled.append(np.log(np.exp(bands - speech_level(bands)) + np.exp(floor)))

    speaker_frames = defaultdict(list)
    for bands, speaker in zip(levelled, speakers, strict=True):
        speaker_frames[speaker].append(bands[active_frames(bands)])
    sums = {speaker: np.concatenate(parts).sum(axis=0) for speaker, parts in speaker_frames.items()}
    counts = {speaker: sum(map(len, parts)) for speaker, parts in speaker_frames.items()}
    common = np.sum(list(sums.values()), axis=0) / sum(counts.values())

    normalized = []
    for bands, speaker in zip(levelled, speakers, strict=True):
        count = counts[speaker]
        shaped = bands - (sums[speaker] - count * common) / (count + _CHANNEL_PRIOR_FRAMES)
        normalized.append(shaped - speech_level(shaped))
    return normalized
