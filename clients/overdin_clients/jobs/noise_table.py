"""The CSV file of a recording's noise spectra."""

from typing import IO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overdin import BAND_CENTRES
from overdin.features.scale import FLOOR
from overdin.units import DB_PER_NAT, Floats, frames_to_seconds

_BEFORE, _AFTER = 2, 5
"""A row is the mean over these frames about its own. More lie after it: a causal estimate lags."""

_SILENT = FLOOR * DB_PER_NAT + 1
_FORMATS = ["%.3f"] + ["%.2f"] * len(BAND_CENTRES)


class NoiseTable:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._rows = file, 0
        self._held = _silence(_BEFORE)
        file.write(",".join(["time", *map(str, BAND_CENTRES)]).encode() + b"\n")

    def add(self, noise: Floats) -> None:
        """The next frames, (frames, bands), in dB."""
        held = self._held = np.concatenate((self._held, noise))
        if (count := len(held) - _BEFORE - _AFTER) <= 0:
            return
        windows = sliding_window_view(held, _BEFORE + 1 + _AFTER, axis=0)
        # Digital silence says nothing about the noise beside it, and stays as it is.
        audible = windows.max(axis=1, keepdims=True) > _SILENT
        means = (windows * audible).sum(axis=2) / audible.sum(axis=2).clip(min=1)
        rows = np.where(audible[:, :, _BEFORE], means, windows[:, :, _BEFORE])
        centres = frames_to_seconds(1) * (self._rows + np.arange(count) + 0.5)
        np.savetxt(self._file, np.column_stack([centres, rows]), _FORMATS, delimiter=",")
        self._held, self._rows = held[count:], self._rows + count

    def finish(self) -> None:
        self.add(_silence(_AFTER))


def _silence(frames: int) -> Floats:
    return np.full((frames, len(BAND_CENTRES)), FLOOR * DB_PER_NAT, np.float32)
