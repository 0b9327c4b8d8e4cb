"""Checks on a stream's audio, each of which gives its warning once.

The samples show clipping, a low level and a wrong encoding; the clock shows a wrong sample rate.
"""

import math
import statistics
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from overdin.audio.formats import CODECS, MAX_AMPLITUDE, AudioFormat
from overdin.events import AudioWarning
from overdin.units import Floats, Seconds

_FULL_SCALE = 0.98
"""Mu-law and A-law stop just above this."""
_CLIPPED_SHARE = 0.005
_QUIET_PEAK = 10 ** (-50 / 20)
_QUIET_DELAY_SECONDS = 10
"""A quiet room before the first word is normal, so quietness is not reported sooner."""
_MISREAD_PEAK = 0.25
_MIN_WINDOW_FRAMES = 256

_SUSPECT_ENCODINGS = {
    "f32le": "like 32-bit floats",
    "mulaw": "like mu-law",
    "alaw": "like A-law",
    "u8": "like unsigned 8-bit ones",
    "s16be": "byte-swapped (big-endian, or a byte was lost)",
}
_MISREAD_ROUGHNESS = 0.01
"""Misread bytes are loud and jump from sample to sample; real sound is seldom this rough."""
_MIN_ROUGHNESS_RATIO = 10

_INTERVAL_SECONDS = 1.5
_INTERVALS = 3
_MAX_PACE_RATIO = 1.15
"""The fastest interval may beat the slowest by this factor. Uploads and stalls are less even."""
_SUSPECT_PACES = ((0.15, 0.6), (1.7, 6.5))
"""In multiples of real time: from 8 kHz declared as 48 kHz to 48 kHz declared as 8 kHz."""
_USUAL_RATES_HZ = (8_000, 11_025, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000)


class LevelCheck:
    """Checks level and encoding in half-second windows, so that chunking changes no warning."""

    def __init__(self, audio_format: AudioFormat) -> None:
        self._rate = audio_format.sample_rate
        self._channel = audio_format.channel
        channels = audio_format.channels if self._channel is None else 1
        self._may_be_misread = audio_format.encoding == "s16le"
        # An even length keeps the two halves of a misread float together.
        self._window = np.empty((self._rate // 4 * 2, channels), np.float32)
        self._held_frames = 0
        self._checked_frames = 0
        self._peak = 0.0
        self._reported: set[str] = set()

    def feed(self, frames: Floats) -> list[AudioWarning]:
        """Take the next finite samples, (frames, channels), and give any new warnings."""
        if self._channel is not None:
            frames = frames[:, self._channel, None]
        warnings = []
        while len(frames) >= (room := len(self._window) - self._held_frames):
            self._window[self._held_frames :], frames = frames[:room], frames[room:]
            warnings += self._check(self._window, ended=False)
            self._checked_frames += len(self._window)
            self._held_frames = 0
        self._window[self._held_frames : self._held_frames + len(frames)] = frames
        self._held_frames += len(frames)
        return warnings

    def drain(self) -> list[AudioWarning]:
        """Check the unfinished window too, because a result is due."""
        if self._checked_frames + self._held_frames < _MIN_WINDOW_FRAMES:
            return []
        return self._check(self._window[: self._held_frames], ended=True)

    def _check(self, frames: Floats, *, ended: bool) -> list[AudioWarning]:
        end = (self._checked_frames + len(frames)) / self._rate
        peak = float(np.abs(frames).max(initial=0))
        self._peak = max(self._peak, peak)
        if self._peak < _QUIET_PEAK:
            finding = self._too_quiet() if ended or end >= _QUIET_DELAY_SECONDS else None
        elif peak >= _MISREAD_PEAK and len(frames) >= _MIN_WINDOW_FRAMES:
            finding = self._too_loud(frames, peak)
        else:
            finding = None
        if finding is None or finding[0] in self._reported:
            return []
        self._reported.add(finding[0])
        return [AudioWarning(end, *finding)]

    def _too_quiet(self) -> tuple[str, str]:
        if self._peak == 0:
            return "silent", "the audio is digital silence; is the input muted or the wrong one?"
        return "quiet", (
            f"the audio is very quiet: its peak is {20 * math.log10(self._peak):.0f} dBFS; "
            "raise the input gain or move closer"
        )

    def _too_loud(self, frames: Floats, peak: float) -> tuple[str, str] | None:
        if "wrong_encoding" in self._reported:
            return None
        if self._may_be_misread and (message := _explain_misreading(frames)):
            return "wrong_encoding", message
        if peak < _FULL_SCALE:
            return None
        share = np.count_nonzero(np.abs(frames) >= _FULL_SCALE) / frames.size
        if share < _CLIPPED_SHARE:
            return None
        level = 10 * math.log10(np.square(frames).mean())
        return "clipped", (
            f"the audio is clipped: {share:.1%} of samples are at full scale and the level is "
            f"{level:.0f} dBFS; lower the input gain"
        )


def _explain_misreading(frames: Floats) -> str | None:
    """A message if the bytes of these 16-bit (frames, channels) make far more sense another way."""
    channels = frames.shape[1]
    declared = _roughness(frames)
    if declared < _MISREAD_ROUGHNESS:
        return None
    data = np.clip(frames[: len(frames) // 2 * 2] * 32768, -32768, 32767).astype("<i2").tobytes()
    readings = {
        encoding: _roughness(CODECS[encoding].decode(data).reshape(-1, channels))
        for encoding in _SUSPECT_ENCODINGS
    }
    best = min(readings, key=readings.__getitem__)
    if readings[best] * _MIN_ROUGHNESS_RATIO > declared:
        return None
    return (
        f"the samples were declared as 16-bit but look {_SUSPECT_ENCODINGS[best]}; "
        f"if so, set the encoding to {best}"
    )


def _roughness(frames: Floats) -> float:
    """The mean squared step between samples; infinite for values that cannot be sound."""
    if not np.abs(frames).max() <= MAX_AMPLITUDE:
        return np.inf
    return float(np.square(np.diff(frames, axis=0)).mean())


class PaceCheck:
    """Warns once if audio arrives steadily at a multiple or a fraction of real time."""

    def __init__(self, sample_rate: int, clock: Callable[[], Seconds] = time.monotonic) -> None:
        self._sample_rate = sample_rate
        self._clock = clock
        self._mark: tuple[Seconds, Seconds] | None = None
        self._paces: deque[float] = deque(maxlen=_INTERVALS)
        self._reported = False

    def check(self, position: Seconds) -> list[AudioWarning]:
        """Call after each chunk, with the seconds of audio that the stream has had so far."""
        if self._reported:
            return []
        now = self._clock()
        then, earlier = self._mark = self._mark or (now, position)
        if now - then < _INTERVAL_SECONDS:
            return []
        self._mark = now, position
        self._paces.append((position - earlier) / (now - then))
        if len(self._paces) < _INTERVALS or max(self._paces) > _MAX_PACE_RATIO * min(self._paces):
            return []
        pace = statistics.fmean(self._paces)
        if not any(low <= pace <= high for low, high in _SUSPECT_PACES):
            return []
        self._reported = True
        return [AudioWarning(position, "wrong_rate", self._explain(pace))]

    def _explain(self, pace: float) -> str:
        likely = min(_USUAL_RATES_HZ, key=lambda rate: abs(rate - pace * self._sample_rate))
        return (
            f"audio arrives at {pace:.1f} times real time; if it is live, its sample rate may be "
            f"{likely} Hz rather than {self._sample_rate} Hz, or its channels or encoding are "
            "not as declared"
        )
