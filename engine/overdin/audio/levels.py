"""Warnings about a stream's level: clipped, very quiet, silent, or loud from being misread."""

import math

import numpy as np

from overdin.audio.formats import AudioFormat
from overdin.audio.misdeclared import explain_misreading
from overdin.events import AudioWarning
from overdin.units import Floats

_FULL_SCALE = 0.98
"""Mu-law and A-law stop just above this."""
_CLIPPED_SHARE = 0.005
_QUIET_PEAK = 10 ** (-50 / 20)
_PATIENCE_SECONDS = 10
"""A quiet room before the first word is normal, so quietness is not reported sooner."""
_MISREAD_PEAK = 0.25
_FEWEST_FRAMES = 256


class LevelCheck:
    """Judges fixed half-second windows, so that warnings do not depend on chunking."""

    def __init__(self, audio_format: AudioFormat) -> None:
        self._rate = audio_format.sample_rate
        self._channel = audio_format.channel
        channels = audio_format.channels if self._channel is None else 1
        self._may_be_misread = audio_format.encoding == "s16le"
        # An even length keeps the two halves of a misread float together.
        self._window = np.empty((self._rate // 4 * 2, channels), np.float32)
        self._filled = 0
        self._judged = 0
        self._peak = 0.0
        self._reported: set[str] = set()

    def feed(self, frames: Floats) -> list[AudioWarning]:
        """Take finite (frames, channels)."""
        if self._channel is not None:
            frames = frames[:, self._channel, None]
        warnings = []
        while len(frames) >= (room := len(self._window) - self._filled):
            self._window[self._filled :], frames = frames[:room], frames[room:]
            warnings += self._judge(self._window, ended=False)
            self._judged += len(self._window)
            self._filled = 0
        self._window[self._filled : self._filled + len(frames)] = frames
        self._filled += len(frames)
        return warnings

    def drain(self) -> list[AudioWarning]:
        """Judge the audio so far, as a result is due."""
        if self._judged + self._filled < _FEWEST_FRAMES:
            return []
        return self._judge(self._window[: self._filled], ended=True)

    def _judge(self, frames: Floats, *, ended: bool) -> list[AudioWarning]:
        time = (self._judged + len(frames)) / self._rate
        peak = float(np.abs(frames).max(initial=0))
        self._peak = max(self._peak, peak)
        if self._peak < _QUIET_PEAK:
            finding = self._too_quiet() if ended or time >= _PATIENCE_SECONDS else None
        elif peak >= _MISREAD_PEAK and len(frames) >= _FEWEST_FRAMES:
            finding = self._too_loud(frames, peak)
        else:
            finding = None
        if finding is None or finding[0] in self._reported:
            return []
        self._reported.add(finding[0])
        return [AudioWarning(time, *finding)]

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
        if self._may_be_misread and (message := explain_misreading(frames)):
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
