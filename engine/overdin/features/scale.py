"""The mel bands that every stage shares, and the level of a frame of them."""

from typing import Any

import numpy as np

from overdin.kernels.fastmath import exp, f32, log
from overdin.kernels.jit import kernel
from overdin.units import Doubles, Floats

BANDS = 32
TELEPHONE_BANDS = 24
"""The bands below 4 kHz. The Gaussian models use only these, so they serve any sample rate."""

EDGES_HZ: Doubles = 700 * (np.geomspace(1 + 64 / 700, 1 + 7600 / 700, BANDS + 2) - 1)

BAND_CENTRES: tuple[float, ...] = tuple(round(float(edge), 1) for edge in EDGES_HZ[1:-1])
"""In Hz."""

BAND_WIDTHS: Floats = ((EDGES_HZ[2:] - EDGES_HZ[:-2]) / 2).astype(np.float32)
"""In Hz: a band's power is its density times its width."""

_IN_SPEECH_RANGE = (EDGES_HZ[1:-1] > 300) & (EDGES_HZ[1:-1] < 3400)
LEVEL_WEIGHTS: Floats = BAND_WIDTHS * _IN_SPEECH_RANGE / BAND_WIDTHS[_IN_SPEECH_RANGE].sum()
"""Levels and SNRs are mean densities over 300-3400 Hz, which these weights take."""

FINE_BANDS = 80
"""The second pass takes Whisper's bands: evenly spaced up to 1 kHz, and in equal ratios above."""

_FINE_MELS = np.linspace(0, 15 + 27 * np.log(8) / np.log(6.4), FINE_BANDS + 2)
FINE_EDGES_HZ: Doubles = 1000 * np.where(
    _FINE_MELS < 15, _FINE_MELS / 15, 6.4 ** ((_FINE_MELS - 15) / 27)
)

FLOOR = -40.0
"""The lowest log density, far below 16-bit quantization noise (-32)."""

SILENT = -36.0
"""A frame whose level is below this is digital silence: it says nothing about the room."""


_RISE_RATE, _FALL_RATE = 0.05, 0.005
"""Per frame. Rising faster keeps the reference near the speech rather than the pauses."""


def triangles(frequencies: Doubles, edges: Doubles = EDGES_HZ) -> Doubles:
    """Each band's response at `frequencies`, (bands, frequencies), peaking at 1."""
    corners = np.lib.stride_tricks.sliding_window_view(edges, 3)
    return np.array([np.interp(frequencies, corner, [0, 1, 0]) for corner in corners])


def frame_levels(bands: Floats) -> Floats:
    """The log level of each row of log densities, (frames, bands) -> (frames,)."""
    levels: Floats = np.log((np.exp(bands) * LEVEL_WEIGHTS).sum(axis=-1))
    return levels


def between_bands(values: Floats, hertz: Doubles) -> Floats:
    """Values of the bands, (frames, bands), interpolated to other frequencies."""
    places = np.interp(hertz, BAND_CENTRES, range(BANDS))
    below = np.minimum(places.astype(int), BANDS - 2)
    fractions = (places - below).astype(np.float32)
    return np.asarray(values[:, below] * (1 - fractions) + values[:, below + 1] * fractions)


@kernel
def level_of(bands: Floats) -> float:
    """`frame_levels` of one frame, for kernels."""
    power = f32(0)
    for b in range(BANDS):
        power += LEVEL_WEIGHTS[b] * exp(bands[b])
    return log(power)  # type: ignore[no-any-return]


@kernel
def relative(log_density: Any, reference: Any) -> Any:
    """A band as a network takes it: about zero mean and unit spread, 65 dB deep."""
    return (max(log_density - reference, f32(-15)) + f32(3)) / f32(3)


def new_reference() -> Doubles:
    """The state of `follow_level`: the level, and how many frames were audible."""
    return np.zeros(2)


@kernel
def follow_level(state: Doubles, bands: Floats) -> tuple[Floats, Floats]:
    """The running level that makes the networks' inputs independent of the input gain.

    From log `bands`, (frames, bands), it returns each frame's reference level, and 1 where the
    frame is audible or 0 in digital silence.
    """
    reference, audible = np.empty(len(bands), np.float32), np.empty(len(bands), np.float32)
    level, count = state[0], state[1]
    for t in range(len(bands)):
        present = level_of(bands[t])
        audible[t] = present > SILENT
        if present > SILENT:
            count += 1
            level += max(_RISE_RATE if present > level else _FALL_RATE, 1 / count) * (
                present - level
            )
        reference[t] = level
    state[0], state[1] = level, count
    return reference, audible
