"""What every compensator is given, and the simplest one."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.acoustic.mixtures import Mixtures
from overdin.features.cepstra import CEPSTRA, DCT, FEATURES
from overdin.features.scale import TELEPHONE_BANDS
from overdin.units import Floats


class Environment(NamedTuple):
    """The conditions of one moment, or with a leading axis, of each step."""

    channel: Floats
    """The bias h in log telephone bands, gain included."""
    noise_mean: Floats
    """In log telephone bands."""
    noise_variance: Floats
    """Of the noise's cepstral features: statics, deltas and delta-deltas."""
    channel_variance: Floats = np.zeros(FEATURES, np.float32)
    """Likewise. Only VTS heeds it."""


WIDTHS = TELEPHONE_BANDS, TELEPHONE_BANDS, FEATURES, FEATURES
"""The length of each of an environment's fields."""

Compensator: TypeAlias = Callable[[Mixtures, Environment], Mixtures]
"""Turns clean mixtures, (states, components, FEATURES), into those of the environment."""


def shift_channel(clean: Mixtures, environment: Environment) -> Mixtures:
    """Signal bias compensation (Hong and Chen 2000, equation 4). It ignores the noise."""
    means = clean.means.copy()
    means[..., :CEPSTRA] += (DCT * environment.channel).sum(axis=1, dtype=np.float32)
    return clean._replace(means=means)
