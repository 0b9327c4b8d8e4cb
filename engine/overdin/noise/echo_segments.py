"""What the suppressor removed from a segment: giving some back, and finding the words it explains.

The suppressor must work before it is known whether anyone speaks, so it takes weak sounds of speech
along with the residual echo. Once a segment is closed, its speaker's level is known. Whatever lies
far below that is harmless, and the second pass does better with it than with holes in the spectrum.
Speech that is weaker than what was removed around it is taken for a leak of the echo.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from overdin.features.bands import log_bands
from overdin.features.scale import LEVEL_WEIGHTS
from overdin.units import FRAME_SAMPLES, Floats

_NOISE_PERCENTILE, _NOISE_MARGIN = 25, 4
"""Only a band's power beyond this many times its noise is taken for a voice."""
_LEAK_RATIO = 0.5
"""A leak has less than this share of the power that was removed."""
_RESTORED_DEPTH_DB, _REACH_FRAMES = 12, 40
"""What is given back stays this far below the loudest speech within this reach."""
_SMOOTHING_REACH_FRAMES, _LEAK_REACH_FRAMES = 2, 5


class Residue:
    """The suppressor's output for whole frames, and what it `removed` from them."""

    def __init__(self, samples: Floats, removed: Floats) -> None:
        self._samples, self._removed = samples, removed
        left = np.exp(log_bands(samples))
        noise = _NOISE_MARGIN * np.percentile(left, _NOISE_PERCENTILE, axis=0)
        self._voice_power = (left - noise).clip(min=0) @ LEVEL_WEIGHTS
        self._removed_power = np.exp(log_bands(removed)) @ LEVEL_WEIGHTS

    def restored(self, speech_frames: NDArray[np.intp]) -> Floats:
        """The samples, with as much of what was removed as the speech beside it will mask."""
        voice, removed = (
            _around(power, _SMOOTHING_REACH_FRAMES).mean(axis=1)
            for power in (self._voice_power, self._removed_power)
        )
        speech = np.zeros_like(voice)
        speech[speech_frames] = voice[speech_frames]
        speech[voice < _around(self._removed_power, _LEAK_REACH_FRAMES).mean(axis=1)] = 0
        allowed = _around(speech, _REACH_FRAMES).max(axis=1) / 10 ** (_RESTORED_DEPTH_DB / 10)
        gains = np.sqrt(allowed / removed).clip(max=1).astype(np.float32)
        return np.asarray(self._samples + np.repeat(gains, FRAME_SAMPLES) * self._removed)

    def explains(self, start: int, stop: int) -> bool:
        """Whether the sound in these frames is a leak."""
        rows = slice(max(0, start), max(0, stop))
        return bool(self._voice_power[rows].sum() < _LEAK_RATIO * self._removed_power[rows].sum())


def _around(values: Floats, reach: int) -> Floats:
    """Each value with its neighbours: (frames,) -> (frames, 2 * reach + 1)."""
    return sliding_window_view(np.pad(values, reach), 2 * reach + 1)
