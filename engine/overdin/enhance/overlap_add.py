"""Short-time spectra of a stream, and the way back to samples."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from overdin.units import FRAME_SAMPLES, Floats

Bins = NDArray[np.complex64]


def spectra_of(windows: Floats) -> Bins:
    """(frames, size) -> (frames, bins). Squared, they are powers per bin."""
    return np.asarray(np.fft.rfft(windows * _taper(windows.shape[1]), norm="forward"), np.complex64)


@cache
def _taper(size: int) -> Floats:
    return np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)


class OverlapAdd:
    """Holds one stream's samples until their gains arrive. A window is centred on each frame."""

    def __init__(self, frames_per_window: int) -> None:
        """Two frames, or three."""
        self._size = frames_per_window * FRAME_SAMPLES
        # One more window, before the first frame's, completes the overlap.
        self._lead = (self._size + FRAME_SAMPLES) // 2
        self._waiting: Floats = np.zeros(self._lead, np.float32)
        self._tail: Floats = np.zeros((frames_per_window - 1, FRAME_SAMPLES), np.float32)

    def hold(self, samples: Floats) -> None:
        self._waiting = np.concatenate((self._waiting, samples))

    def spectra(self, frames: int) -> Bins:
        """The complex spectra of the next frames, (frames, bins)."""
        return self._spectra(frames + bool(self._lead))[-frames:]

    def apply(self, gains: Floats) -> Floats:
        """The next samples, given the gains of the next frames, (frames, bins)."""
        lead, self._lead = self._lead, 0
        if lead:
            gains = np.concatenate((gains[:1], gains))
        frames, parts = len(gains), len(self._tail) + 1
        windows = np.fft.irfft(self._spectra(frames) * gains, norm="forward") * _taper(self._size)
        sums = np.concatenate((self._tail, np.zeros((frames, FRAME_SAMPLES), np.float32)))
        for k, part in enumerate(np.split(windows * (2 / parts), parts, axis=1)):
            sums[k : k + frames] += part
        self._waiting, self._tail = self._waiting[frames * FRAME_SAMPLES :], sums[frames:]
        return sums[:frames].ravel()[lead:]

    def _spectra(self, frames: int) -> Bins:
        windows = np.lib.stride_tricks.sliding_window_view(self._waiting, self._size)
        return spectra_of(windows[::FRAME_SAMPLES][:frames])
