"""Noise-normalized SPLICE (Deng et al. 2003, section II).

    x = y + sum_i p(i | y - n) r_i      (MMSE; the MAP form keeps only the likeliest i)

The codebook is over cepstra of y - n, so it sees the SNR of each band and neither the level nor
the colour of the noise. Corrections r are kept as log bands and smoothed over time. A wrong noise
estimate passes straight into the result.
"""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.mixtures import posteriors
from overdin.features.cepstra import dct_matrix
from overdin.features.scale import BANDS
from overdin.kernels.fastmath import exp, f32, largest
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.units import Floats

CODEBOOK_DCT = dct_matrix(16, BANDS)
_NEGLIGIBLE_NATS = -6.0
"""Codewords this far below the best in log likelihood are left out of the sum."""


_FIT_DECAY = 1 - 1 / 50
_MAX_LOSS_NATS = 20.0
"""A click or a muted frame fits no codebook, and must not decide among them."""


class Codebook(NamedTuple):
    """Codewords run along the last axis of the Gaussians, so that they are scored side by side."""

    constants: Floats
    """Log weight and normalizer, (codewords,)."""
    means: Floats
    """(cepstra, codewords)"""
    half_precisions: Floats
    """(cepstra, codewords)"""
    corrections: Floats
    """(codewords, bands)"""


NO_CORRECTION = Codebook(
    *(np.zeros(shape, np.float32) for shape in (1, *[(len(CODEBOOK_DCT), 1)] * 2, (1, BANDS)))
)
"""Leaves the features as they are."""


class _KernelState(NamedTuple):
    codebook: Codebook
    cutoff: np.float32
    smoothing: np.float32
    smoothed: Floats
    """The last correction."""


class Splice:
    """One stream's enhancer. `smoothing` is the share of a correction that is the last one."""

    def __init__(self, codebook: Codebook, *, mmse: bool = True, smoothing: float = 0.3) -> None:
        cutoff = f32(_NEGLIGIBLE_NATS if mmse else 0)
        self._state = pin(
            _KernelState(codebook, cutoff, f32(smoothing), np.zeros(BANDS, np.float32))
        )

    def enhance(self, bands: Floats, noise: Floats, channel: Floats) -> Floats:
        """The next frames less their noise. All arrays are log densities, (frames, bands)."""
        return _enhance(self._state, bands, noise)


@kernel
def score_codewords(bands: Floats, origin: Floats, codebook: Codebook, scores: Floats) -> None:
    """The joint log likelihood of one frame, less `origin`, and each codeword."""
    for i in range(len(scores)):
        scores[i] = codebook.constants[i]
    for c in range(len(CODEBOOK_DCT)):
        cepstrum = f32(0)
        for b in range(BANDS):
            cepstrum += CODEBOOK_DCT[c, b] * (bands[b] - origin[b])
        for i in range(len(scores)):
            scores[i] -= codebook.half_precisions[c, i] * (cepstrum - codebook.means[c, i]) ** 2


@kernel
def _enhance(state: Pinned[_KernelState], bands: Floats, noise: Floats) -> Floats:
    """Add the smoothed correction to each frame of `bands`, (frames, bands)."""
    codebook, cutoff, smoothing, smoothed = state.record
    out = np.empty((len(bands), BANDS), np.float32)
    scores = np.empty(len(codebook.constants), np.float32)
    correction = np.empty(BANDS, np.float32)
    for t in range(len(bands)):
        score_codewords(bands[t], noise[t], codebook, scores)
        best, total = largest(scores), f32(0)
        correction[:] = 0
        for i in range(len(scores)):
            if scores[i] - best >= cutoff:
                weight = exp(scores[i] - best)
                total += weight
                for b in range(BANDS):
                    correction[b] += weight * codebook.corrections[i, b]
        for b in range(BANDS):
            smoothed[b] += (f32(1) - smoothing) * (correction[b] / total - smoothed[b])
            out[t, b] = bands[t, b] + smoothed[b]
    return out


class EnvironmentCodebooks(NamedTuple):
    """What SPLICE without noise normalization needs."""

    codebook: Codebook
    """Every environment's codewords, equally many, one environment after another."""
    environments: int


NO_ENVIRONMENTS = EnvironmentCodebooks(NO_CORRECTION, 1)


class PlainSplice:
    """SPLICE without noise normalization (Deng et al. 2003, section II-A).

    Each training environment has a codebook over the noisy cepstra themselves, less only the
    channel. The environment whose codebook has best explained the last half second supplies the
    correction. It uses no noise estimate, and so has nothing to offer in a noise unlike any that it
    was trained on.
    """

    def __init__(self, codebooks: EnvironmentCodebooks) -> None:
        self._codebook, count = codebooks
        self._corrections = self._codebook.corrections.reshape(count, -1, BANDS)
        self._fits = np.zeros(count)

    def enhance(self, bands: Floats, noise: Floats, channel: Floats) -> Floats:
        enhanced = bands.copy()
        scores = np.empty(self._corrections.shape[:2], np.float32)
        for t in range(len(bands)):
            score_codewords(bands[t], channel[t], self._codebook, scores.ravel())
            fits = scores.max(axis=1)
            self._fits = _FIT_DECAY * self._fits + np.maximum(fits - fits.max(), -_MAX_LOSS_NATS)
            chosen = self._fits.argmax()
            enhanced[t] += posteriors(scores[chosen]) @ self._corrections[chosen]
        return enhanced
