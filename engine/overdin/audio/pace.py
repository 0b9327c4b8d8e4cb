"""Noticing from the clock that a live stream's declared format is wrong."""

import statistics
import time
from collections import deque
from collections.abc import Callable

from overdin.events import AudioWarning
from overdin.units import Seconds

_SPAN: Seconds = 1.5
_SPANS = 3
_STEADY = 1.15
"""The fastest span may beat the slowest by this factor. Uploads and stalls are less even."""
_TELLING_PACES = ((0.15, 0.6), (1.7, 6.5))
"""From 8 kHz declared as 48 kHz to 48 kHz declared as 8 kHz, without real time itself."""
_USUAL_RATES = (8_000, 11_025, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000)


class PaceCheck:
    """Warns once if audio arrives steadily at a multiple or a fraction of real time."""

    def __init__(self, sample_rate: int, clock: Callable[[], Seconds] = time.monotonic) -> None:
        self._sample_rate = sample_rate
        self._clock = clock
        self._mark: tuple[Seconds, Seconds] | None = None
        self._paces: deque[float] = deque(maxlen=_SPANS)
        self._reported = False

    def check(self, position: Seconds) -> list[AudioWarning]:
        """Call after each chunk, with the seconds of audio that the stream has had so far."""
        if self._reported:
            return []
        now = self._clock()
        then, earlier = self._mark = self._mark or (now, position)
        if now - then < _SPAN:
            return []
        self._mark = now, position
        self._paces.append((position - earlier) / (now - then))
        if len(self._paces) < _SPANS or max(self._paces) > _STEADY * min(self._paces):
            return []
        pace = statistics.fmean(self._paces)
        if not any(low <= pace <= high for low, high in _TELLING_PACES):
            return []
        self._reported = True
        return [AudioWarning(position, "wrong_rate", self._explain(pace))]

    def _explain(self, pace: float) -> str:
        likely = min(_USUAL_RATES, key=lambda rate: abs(rate - pace * self._sample_rate))
        return (
            f"audio arrives at {pace:.1f} times real time; if it is live, its sample rate may be "
            f"{likely} Hz rather than {self._sample_rate} Hz, or its channels or encoding are "
            "not as declared"
        )
