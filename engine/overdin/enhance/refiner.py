"""A small network that corrects the gain network, a few narrow bands at a time.

The spectrum is cut into patches that all share its weights, so what it learns of a harmonic in one
place holds in every other. Each block first lets a patch hear its neighbours and a summary of the
whole spectrum, and then runs an LSTM through time, as in band-split RNNs (Luo and Yu 2023).
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overdin.acoustic.network import LSTM_GAIN, NORM_FLOOR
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
"""Of each narrow band and step."""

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

    def apply(self, layer: int, inputs: Floats) -> Floats:
        """numpy multiplies each step's matrix on its own, so chunking cannot change the result."""
        return np.asarray(inputs @ self.weights[layer] + self.biases[layer])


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


class RefinerRun:
    """One stream's memory of a refiner."""

    def __init__(self, refiner: Refiner) -> None:
        self._layers = refiner
        self._states = np.zeros((len(refiner.out.biases), 2, *refiner.places.shape), np.float32)

    def feed(self, inputs: Floats) -> Floats:
        """What to add to the gain network's logits, (steps, STEP_FRAMES * narrow bands)."""
        layers, steps = self._layers, len(inputs)
        x = layers.first.apply(0, _with_margins(inputs, PATCH_BANDS, MARGIN_BANDS))
        x = _normalized(x + layers.places)
        for block in range(len(self._states)):
            x = _normalized(x + self._mixed(block, x))
            x = _normalized(x + LSTM_GAIN * self._remembered(block, x))
        by_band = layers.last.apply(0, x).reshape(steps, NARROW_BANDS, STEP_FRAMES)
        return by_band.transpose(0, 2, 1).reshape(steps, -1)

    def _mixed(self, block: int, x: Floats) -> Floats:
        layers, steps = self._layers, len(x)
        summary = layers.squeeze.apply(block, x).reshape(steps, 1, -1)
        summary = layers.back.apply(block, np.maximum(layers.across.apply(block, summary), 0))
        far = layers.widen.apply(block, summary.reshape(steps, PATCHES, -1))
        near = layers.near.apply(block, _with_margins(x, 1, 1))
        return layers.out.apply(block, np.maximum(near + far, 0))

    def _remembered(self, block: int, x: Floats) -> Floats:
        (hidden, cell), outputs = self._states[block], np.empty_like(x)
        for step, driven in enumerate(self._layers.driven.apply(block, x)):
            gates = driven + self._layers.fed_back.apply(block, hidden)
            gates = gates.reshape(PATCHES, 4, -1).transpose(1, 0, 2)
            admit, keep, _, emit = (1 + np.tanh(gates / 2)) / 2
            cell[:] = keep * cell + admit * np.tanh(gates[2])
            outputs[step] = hidden[:] = emit * np.tanh(cell)
        return outputs


def _with_margins(x: Floats, size: int, margin: int) -> Floats:
    """(steps, rows, n) -> each group of `size` rows with the rows about it, side by side."""
    steps, rows, n = x.shape
    padded = np.zeros((steps, (rows + 2 * margin) * n), np.float32)
    padded[:, margin * n : -margin * n] = x.reshape(steps, -1)
    return sliding_window_view(padded, (size + 2 * margin) * n, axis=1)[:, :: size * n].copy()


def _normalized(x: Floats) -> Floats:
    centred = x - x.mean(axis=2, keepdims=True)
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=2, keepdims=True) + NORM_FLOOR))
