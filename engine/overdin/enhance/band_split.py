"""The kind of network that cleans audio, a few narrow bands at a time.

The spectrum is cut into patches that all share its weights, so what it learns of a harmonic in one
place holds in every other. Each block first lets a patch hear its neighbours and a summary of the
whole spectrum, and then runs an LSTM through time, as in band-split RNNs (Luo and Yu 2023).
"""

from typing import NamedTuple

from overdin.enhance.narrow_bands import NARROW_BANDS
from overdin.units import Floats

PATCH_BANDS, MARGIN_BANDS = 4, 2
"""A patch answers for its own bands, and also hears a margin to either side."""

PATCHES = NARROW_BANDS // PATCH_BANDS
HEARD_BANDS = PATCH_BANDS + 2 * MARGIN_BANDS


class Layers(NamedTuple):
    """Linear layers of one shape."""

    weights: Floats
    """(layers, inputs, outputs)"""
    biases: Floats


class BandSplitNetwork(NamedTuple):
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


def layer_shapes(
    features: int, outputs: int, blocks: int, width: int, squeezed: int
) -> dict[str, tuple[int, int, int]]:
    """`features` and `outputs` are those of one narrow band."""
    summary = PATCHES * squeezed
    return {
        "first": (1, HEARD_BANDS * features, width),
        "near": (blocks, 3 * width, width),
        "squeeze": (blocks, width, squeezed),
        "across": (blocks, summary, summary),
        "back": (blocks, summary, summary),
        "widen": (blocks, squeezed, width),
        "out": (blocks, width, width),
        "driven": (blocks, width, 4 * width),
        "fed_back": (blocks, width, 4 * width),
        "last": (1, width, PATCH_BANDS * outputs),
    }
