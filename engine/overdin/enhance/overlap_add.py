"""Short-time spectra of a stream, and the way back to samples."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from overdin.units import FRAME_SAMPLES, Floats

Bins = NDArray[np.complex64]


def spectra_of(windows: Floats) -> Bins:
    """(frames, size) -> (frames, bins). Squared, they are powers per bin."""
    return np.asarray(np.fft.rfft(windows * taper(windows.shape[1]), norm="forward"), np.complex64)


@cache
def taper(size: int) -> Floats:
    """The sine window, for both analysis and synthesis."""
    return np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)


class OverlapAdd:
    """Holds one stream's samples until their gains arrive. A window is centred on each frame."""

    def __init__(self, frames_per_window: int, margin: int = 0) -> None:
        """A window is two frames or three. `spectra` gives `margin` more frames on either side."""
        self._size, self._margin = frames_per_window * FRAME_SAMPLES, margin
        # One more window, before the first frame's, completes the overlap.
        self._lead = (self._size + FRAME_SAMPLES) // 2
        self._waiting: Floats = np.zeros(self._lead, np.float32)
        self._spectra: Bins = np.zeros((margin, self._size // 2 + 1), np.complex64)
        self._tail: Floats = np.zeros((frames_per_window - 1, FRAME_SAMPLES), np.float32)

    def hold(self, samples: Floats) -> None:
        """Keep the next samples."""
        self._waiting = np.concatenate((self._waiting, samples))

    def spectra(self, frames: int) -> Bins:
        """The complex spectra of the next frames and their margins, (frames, bins)."""
        first = int(self._lead > 0)
        if lacking := first + frames + 2 * self._margin - len(self._spectra):
            windows = np.lib.stride_tricks.sliding_window_view(self._waiting, self._size)
            fresh = spectra_of(windows[::FRAME_SAMPLES][:lacking])
            self._spectra = np.concatenate((self._spectra, fresh))
            self._waiting = self._waiting[lacking * FRAME_SAMPLES :]
        return self._spectra[first:]

    def apply(self, gains: Floats, spectra: Bins | None = None) -> Floats:
        """The next samples, given the gains of the next frames, (frames, bins).

        Any `spectra` stand in for those frames' own.
        """
        unchanged = self.spectra(len(gains))[self._margin :][: len(gains)]
        spectra = gains * (unchanged if spectra is None else spectra)
        lead, self._lead = self._lead, 0
        if lead:
            spectra = np.concatenate((gains[:1] * self._spectra[self._margin], spectra))
        frames, parts = len(spectra), len(self._tail) + 1
        windows = np.fft.irfft(spectra, norm="forward") * taper(self._size)
        sums = np.concatenate((self._tail, np.zeros((frames, FRAME_SAMPLES), np.float32)))
        for k, part in enumerate(np.split(windows * (2 / parts), parts, axis=1)):
            sums[k : k + frames] += part
        self._spectra, self._tail = self._spectra[frames:], sums[frames:]
        return sums[:frames].ravel()[lead:]
