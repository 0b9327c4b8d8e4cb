"""Speech far quieter than the loudest of an utterance is someone else's, or a television's.

It earns no path anything, and counts as quiet.
"""

import numpy as np

from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import DB_PER_NAT, Floats

_OWN, _OTHER = 12 / DB_PER_NAT, 17 / DB_PER_NAT
"""Between these depths below the loudest speech, a voice goes from the speaker's to another's."""


@kernel
def bystander_share(loudness: np.float32, loudest: np.float32) -> np.float32:
    """From 0 for the speaker to 1 for a bystander."""
    share = (loudest - loudness - f32(_OWN)) / f32(_OTHER - _OWN)
    return min(max(share, f32(0)), f32(1))


@kernel
def bystander_shares(loudness: Floats, quiet: Floats) -> Floats:
    """`bystander_share` of each frame of a whole utterance. Both arguments are (frames,)."""
    loudest, shares = f32(-np.inf), np.empty(len(quiet), np.float32)
    for t in range(len(quiet)):
        if quiet[t] <= 0.5:
            loudest = max(loudest, loudness[t])
    for t in range(len(quiet)):
        shares[t] = bystander_share(loudness[t], loudest)
    return shares
