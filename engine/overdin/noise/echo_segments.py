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
from overdin.units import FRAME_SAMPLES, Floats, Seconds, seconds_to_frames

_NOISE_PERCENTILE, _NOISE_MARGIN = 25, 4
"""Only a band's power beyond this many times its noise is taken for a voice."""
_LEAST_VOICE = 0.08
"""Times the noise. It keeps a residue that is lost in the noise from explaining anything."""

_RESTORED_DEPTH_DB, _REACH_FRAMES = 12, 40
"""What is given back stays this far below the loudest speech within this reach."""
_SMOOTHING_REACH_FRAMES, _LEAK_REACH_FRAMES = 2, 5

_PHRASE_LEAK_RATIO, _WORD_LEAK_RATIO = 0.5, 0.15
"""A leak has less than this share of the power that was removed. A true phrase has weak words."""
_MIN_LEAKED_WORD: Seconds = 0.25
_CLEAR_SNR_DB, _CLEAR_FRAMES = 10, 6
"""The suppressor can cut a pitched noise into pieces like words, but they are not this clear."""


class Residue:
    """The suppressor's output from the stream's frame `start` on, and what it `removed`."""

    def __init__(self, start: int, samples: Floats, removed: Floats) -> None:
        self._start, self._samples, self._removed = start, samples, removed
        left = np.exp(log_bands(samples))
        noise = np.percentile(left, _NOISE_PERCENTILE, axis=0)
        voice = np.maximum(left - _NOISE_MARGIN * noise, _LEAST_VOICE * noise)
        self._voice_power, self._noise_power = voice @ LEVEL_WEIGHTS, noise @ LEVEL_WEIGHTS
        self._removed_power = np.exp(log_bands(removed)) @ LEVEL_WEIGHTS

    def restored(self, speech_frames: NDArray[np.intp]) -> Floats:
        """The samples, with as much of what was removed as the speech beside it will mask."""
        voice, removed = (
            _around(power, _SMOOTHING_REACH_FRAMES).mean(axis=1)
            for power in (self._voice_power, self._removed_power)
        )
        speech, rows = np.zeros_like(voice), speech_frames - self._start
        speech[rows] = voice[rows]
        speech[voice < _around(self._removed_power, _LEAK_REACH_FRAMES).mean(axis=1)] = 0
        allowed = _around(speech, _REACH_FRAMES).max(axis=1) / 10 ** (_RESTORED_DEPTH_DB / 10)
        gains = np.sqrt(allowed / removed).clip(max=1).astype(np.float32)
        return np.asarray(self._samples + np.repeat(gains, FRAME_SAMPLES) * self._removed)

    def explains_phrase(self, start: Seconds, end: Seconds) -> bool:
        """Whether all the speech between these times is a leak, or noise that was cut up."""
        rows = self._rows(start, end)
        voice, removed = (
            np.sort(power)[-_CLEAR_FRAMES:].sum() / _CLEAR_FRAMES / self._noise_power
            for power in (self._voice_power[rows], self._removed_power)
        )
        is_cut_noise = removed > 1 and voice < 10 ** (_CLEAR_SNR_DB / 10)
        return bool(is_cut_noise) or self._is_leak(rows, _PHRASE_LEAK_RATIO)

    def explains_word(self, start: Seconds, end: Seconds) -> bool:
        """Whether this word is a leak that has got among a speaker's."""
        is_long = end - start >= _MIN_LEAKED_WORD
        return is_long and self._is_leak(self._rows(start, end), _WORD_LEAK_RATIO)

    def _is_leak(self, rows: slice, ratio: float) -> bool:
        return bool(self._voice_power[rows].sum() < ratio * self._removed_power[rows].sum())

    def _rows(self, *times: Seconds) -> slice:
        return slice(*(max(0, seconds_to_frames(time) - self._start) for time in times))


def _around(values: Floats, reach: int) -> Floats:
    """Each value with its neighbours: (frames,) -> (frames, 2 * reach + 1)."""
    return sliding_window_view(np.pad(values, reach), 2 * reach + 1)
