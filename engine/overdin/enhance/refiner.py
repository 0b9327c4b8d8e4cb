"""A small network that corrects the gain network, a few narrow bands at a time.

The spectrum is cut into patches that all share its weights, so what it learns of a harmonic in one
place holds in every other. Each block first lets a patch hear its neighbours and a summary of the
whole spectrum, and then runs an LSTM through time, as in band-split RNNs (Luo and Yu 2023).
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overdin.enhance.narrow_bands import (
    BINS,
    CENTRES_HZ,
    NARROW_BANDS,
    WINDOW_FRAMES,
    log_densities,
    pooled,
)
from overdin.enhance.overlap_add import Bins
from overdin.features.scale import between_bands
from overdin.noise.cues import Cues
from overdin.units import STEP_FRAMES, Floats

FRAMES_AHEAD = 2
"""The front end has already waited for these, so hearing them adds no delay."""

FEATURES = 4 * STEP_FRAMES + FRAMES_AHEAD + 2
"""How many inputs each narrow band has at each step."""

PATCH_BANDS, MARGIN_BANDS = 4, 2
"""A patch corrects its own bands, and also hears a margin to either side."""

PATCHES = NARROW_BANDS // PATCH_BANDS
INPUTS = (PATCH_BANDS + 2 * MARGIN_BANDS) * FEATURES
OUTPUTS = PATCH_BANDS * STEP_FRAMES

_CENTRE_ADVANCE = np.exp(2j * np.pi * np.arange(BINS) / WINDOW_FRAMES).astype(np.complex64)
"""How far a tone at each bin's centre turns in a frame."""


class Layers(NamedTuple):
    """Linear layers of one shape."""

    weights: Floats
    """(layers, inputs, outputs)"""
    biases: Floats


class Refiner(NamedTuple):
    """`first` and `last` have one layer, and the other layers one for each block."""

    first: Layers
    places: Floats
    """What tells each patch where it lies, (patches, width)."""
    near: Layers
    """From a patch and its two neighbours."""
    squeeze: Layers
    """From a patch to its part of the summary."""
    across: Layers
    back: Layers
    """These two mix the summary."""
    widen: Layers
    out: Layers
    driven: Layers
    fed_back: Layers
    """The LSTM's gates, from its input and from its last output."""
    last: Layers


def layer_shapes(blocks: int, width: int, squeezed: int) -> dict[str, tuple[int, int, int]]:
    summary = PATCHES * squeezed
    return {
        "first": (1, INPUTS, width),
        "near": (blocks, 3 * width, width),
        "squeeze": (blocks, width, squeezed),
        "across": (blocks, summary, summary),
        "back": (blocks, summary, summary),
        "widen": (blocks, squeezed, width),
        "out": (blocks, width, width),
        "driven": (blocks, width, 4 * width),
        "fed_back": (blocks, width, 4 * width),
        "last": (1, width, OUTPUTS),
    }


def refiner_inputs(
    logits: Floats, spectra: Bins, cues: Cues, noise: Floats, enhanced: Floats
) -> Floats:
    """(steps, narrow bands, FEATURES). `spectra` go `FRAMES_AHEAD` beyond the other arguments."""

    def by_step(frames: Floats, count: int) -> Floats:
        return sliding_window_view(frames, count, axis=0)[::STEP_FRAMES]

    def narrow(bands: Floats, frame: int) -> Floats:
        return between_bands(bands[frame::STEP_FRAMES], CENTRES_HZ)[:, :, None]

    floor, level = narrow(noise, 2), cues.reference[2::STEP_FRAMES, None, None]
    levels = (
        (by_step(log_densities(spectra), STEP_FRAMES + FRAMES_AHEAD) - floor).clip(-6, 12) - 1,
        logits.reshape(-1, STEP_FRAMES, NARROW_BANDS).transpose(0, 2, 1).clip(-9, 9),
        (floor - level).clip(-15, 9) + 3,
        narrow(enhanced - cues.bands, 1) + 2,
    )
    # Phase turns steadily under a harmonic, and at random in hiss.
    turns = pooled(spectra[2:] * (spectra[1:-1] * _CENTRE_ADVANCE).conj())
    sizes = 2 * np.abs(turns) + np.float32(1e-30)
    phases = (by_step(part / sizes, STEP_FRAMES) for part in (turns.real, turns.imag))
    return np.concatenate((*(part / np.float32(3) for part in levels), *phases), axis=2)
