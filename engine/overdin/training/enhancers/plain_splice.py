"""Training plain SPLICE: a codebook for each kind and level of noise."""

import numpy as np

from overdin.acoustic.mixtures import component_scores
from overdin.enhance.splice import CODEBOOK_DCT, Codebook, EnvironmentCodebooks
from overdin.training.enhancers.splice import train_splice
from overdin.training.gaussian.fit_mixture import fit_mixture
from overdin.units import Floats

_CODEWORDS = 64
_SHAPE_CEPSTRA = 4


def train_plain_splice(
    noisy: Floats, clean: Floats, channel: Floats, noise: Floats, environments: int = 16
) -> EnvironmentCodebooks:
    """All are log bands, (frames, bands). The noise only sorts the frames into environments."""
    shapes = (noise - channel) @ CODEBOOK_DCT[:_SHAPE_CEPSTRA].T
    kinds = fit_mixture(shapes, environments, np.ones(_SHAPE_CEPSTRA, np.float32))
    kind = component_scores(kinds, shapes).argmax(axis=1)
    books = [
        train_splice(noisy[rows], clean[rows], channel[rows], _CODEWORDS)
        for rows in (kind == number for number in np.unique(kind))
    ]
    constants, means, half_precisions, corrections = zip(*books, strict=True)
    joined = Codebook(
        np.hstack(constants), np.hstack(means), np.hstack(half_precisions), np.vstack(corrections)
    )
    return EnvironmentCodebooks(joined, len(books))
