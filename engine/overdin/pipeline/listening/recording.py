"""The last few seconds of a stream's sound, kept for the second pass."""

from typing import NamedTuple

import numpy as np

from overdin.pipeline.front_end import Frames
from overdin.pipeline.second_pass import Sound
from overdin.search.history import History
from overdin.units import FRAME_SAMPLES, Floats


class _Samples(NamedTuple):
    samples: Floats


class _Estimates(NamedTuple):
    enhanced: Floats
    noise: Floats


class Recording:
    def __init__(self) -> None:
        self._samples, self._estimates = History[_Samples](), History[_Estimates]()

    def add_samples(self, samples: Floats) -> None:
        # The caller may fill its buffer again.
        self._samples.append(_Samples(samples.copy()))

    def add_frames(self, frames: Frames) -> None:
        self._estimates.append(_Estimates(frames.enhanced, frames.noise))

    def forget_before(self, frame: int) -> None:
        self._samples.forget_before(frame * FRAME_SAMPLES)
        self._estimates.forget_before(frame)

    def sound(self, start: int, stop: int) -> Sound:
        """These frames, as far as the stream has real samples for them."""
        start, stop = max(0, start), min(stop, -(-self._samples.end // FRAME_SAMPLES))
        (samples,) = self._samples.rows(start * FRAME_SAMPLES, stop * FRAME_SAMPLES)
        samples = np.pad(samples, (0, -len(samples) % FRAME_SAMPLES))
        return Sound(start, samples, *self._estimates.rows(start, stop))

    def samples(self, start: int, stop: int) -> Floats:
        """The samples of these frames, as far as they are held."""
        first = max(start * FRAME_SAMPLES, self._samples.start)
        return self._samples.rows(
            first, min(stop * FRAME_SAMPLES, self._samples.end)
        ).samples.copy()

    def with_provisional_frames(self) -> "Recording":
        """A twin whose further frames are not this one's."""
        twin = Recording()
        twin._samples, twin._estimates = self._samples, self._estimates.copy()
        return twin
