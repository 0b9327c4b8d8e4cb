"""State-based cepstral shifts (Wong 1992): how noise moves the mean of each state.

    c_state = mean(noisy cepstra in the state) - mean(clean cepstra in the state)

Shifts are measured at a few noise levels and interpolated between them. They know nothing of the
noise's colour, and leave variances and derivatives as they are.
"""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.mixtures import Mixtures
from overdin.features.cepstra import CEPSTRA
from overdin.features.scale import LEVEL_WEIGHTS, TELEPHONE_BANDS
from overdin.units import DB_PER_NAT, Floats, Ints


class StateShifts(NamedTuple):
    """The shift of each state at each of some SNRs."""

    snrs: Floats
    """In decibels, rising."""
    shifts: Floats
    """(SNRs, states, CEPSTRA)"""

    def at(self, snr: float, states: Ints) -> Floats:
        """The shifts of `states`, linear between the measured SNRs and constant beyond them."""
        weights = level_weights(self.snrs, np.array([snr], np.float32))[:, 0]
        return np.asarray((weights[:, None, None] * self.shifts[:, states]).sum(axis=0))


def level_weights(levels: Floats, snrs: Floats) -> Floats:
    """How much each level counts at each SNR, (levels, SNRs)."""
    return np.array([np.interp(snrs, levels, row) for row in np.eye(len(levels))], np.float32)


def nominal_snr(channel: Floats, noise: Floats) -> Floats:
    """The SNR in decibels of speech at level 0, for each row of the log bands of both."""
    ratios = np.exp((noise - channel)[..., :TELEPHONE_BANDS]) * LEVEL_WEIGHTS[:TELEPHONE_BANDS]
    return np.asarray(-DB_PER_NAT * np.log(ratios.sum(axis=-1)), np.float32)


def shift_means(mixtures: Mixtures, shifts: Floats) -> Mixtures:
    """The training side: shifting a state's training frames shifts all its Gaussians alike."""
    means = mixtures.means.copy()
    means[..., :CEPSTRA] += shifts[:, None]
    return mixtures._replace(means=means)


def state_means(mixtures: Mixtures) -> Floats:
    """The mean static cepstra of each state."""
    weighted = np.exp(mixtures.log_weights)[..., None] * mixtures.means[..., :CEPSTRA]
    return np.asarray(weighted.sum(axis=-2))
