"""The second pass's network: Whisper's encoder (Radford et al. 2022), scoring tied states.

Two convolutions halve the frame rate, and transformer blocks then attend over the whole utterance.

The upper blocks hear the means of pairs of rows, which halves their cost. What they add to a pair
is added to both of its rows, as in Zipformer (Yao et al. 2024).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.units import Floats

STRIDE = 2
"""Frames to each row of the output."""

FULL_RATE_BLOCKS = 1
POOLED_ROWS = 2
"""Rows of the output to each one that the other blocks hear."""

HEAD_WIDTH = 64

WEIGHT_PEAK = 64
"""Two products of such weights with 8-bit inputs fit in 16 bits, as x86 needs without VNNI.

The weights of older models reach 127, and there they are multiplied in a slower way.
"""

_DECADE = np.float32(np.log(10))
_DECADES_HEARD = 8
_PEAK = 1.2
"""The loudest band of ordinary speech, on Whisper's scale of four decades a unit."""


class Linears(NamedTuple):
    """Linear layers of one shape with 8-bit weights. Each field starts with an axis of layers."""

    weights: NDArray[np.int8]
    """(layers, inputs, outputs). The shipped ones are left in their file: use `np.asarray`."""
    scales: Floats
    """What each output's integer sum is multiplied by."""
    biases: Floats
    input_scales: Floats
    """They even out the inputs, which are rounded to 8 bits too (Xiao et al. 2023)."""


class Encoder(NamedTuple):
    """Each layer norm's gain and offset are folded into the layer that follows it."""

    first_convolution: Floats
    """(3 * FINE_BANDS, width): it takes three frames side by side."""
    first_bias: Floats
    second_convolution: Linears
    """One layer, likewise."""
    attention_in: Linears
    """Queries, keys and values, side by side."""
    attention_out: Linears
    feed_forward_in: Linears
    feed_forward_out: Linears
    output: Linears
    log_priors: Floats
    """How common each state was in training."""
    shared_output: Linears | None = None
    """In the place of `output`, for the states that other languages share."""
    shared_log_priors: Floats | None = None
    noise_projection: Floats | None = None
    """(STRIDE * 2 * BANDS, width): it adds SPLICE's output and the noise to the blocks' input.

    That helps in no noise that was measured, so training makes none.
    """


def exceeds_weight_peak(weights: NDArray[np.int8]) -> bool:
    """Whether any weight is beyond `WEIGHT_PEAK`, as those of older models are."""
    return max(-int(weights.min()), int(weights.max())) > WEIGHT_PEAK


def encoder_inputs(fine: Floats, *estimates: Floats) -> Floats:
    """Log densities, (frames, bands), side by side on a scale that the loudest fine band sets.

    The `estimates`, of the speech and then the noise, are for a `noise_projection`.
    """
    decades = (np.hstack((fine, *estimates)) - fine.max()) / _DECADE
    return np.asarray(decades.clip(-_DECADES_HEARD, 1) / 4 + _PEAK, np.float32)


@lru_cache(maxsize=2)
def _sinusoids(rows: int, width: int) -> Floats:
    angles = np.arange(rows)[:, None] * np.geomspace(1, 1e-4, width // 2)
    return np.hstack((np.sin(angles), np.cos(angles))).astype(np.float32)


def positions(rows: int, width: int) -> Floats:
    """The sinusoids that tell the blocks where each row lies, (rows, width)."""
    return _sinusoids(max(rows, 400), width)[:rows]
