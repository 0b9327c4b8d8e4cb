"""The states of the phones that other languages share: three a phone, whatever its context.

Few of those languages have enough speech to tie triphones on, and the encoder sees the context.
"""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import STATES_PER_PHONE
from overdin.languages.shared_phones import NEAREST_ENGLISH, SHARED_PHONES
from overdin.units import Ints

_PHONES = len(SHARED_PHONES)
_OF_PHONE = (np.arange(_PHONES * STATES_PER_PHONE) - (STATES_PER_PHONE - 1)).clip(min=0)

SHARED_STATES = int(_OF_PHONE[-1]) + 1
SHARED_TYING: NDArray[np.int16] = np.broadcast_to(
    _OF_PHONE.astype(np.int16).reshape(1, _PHONES, 1, STATES_PER_PHONE),
    (_PHONES, _PHONES, _PHONES, STATES_PER_PHONE),
)
"""As `Hmms.tying`."""


def nearest_english_states(tying: NDArray[np.int16]) -> list[Ints]:
    """For each shared state, the tied states of the nearest English phone, at that position."""
    places = [(phone, k) for phone in NEAREST_ENGLISH for k in range(STATES_PER_PHONE)]
    states = [np.unique(tying[:, phone, :, k]).astype(np.int32) for phone, k in places]
    return states[STATES_PER_PHONE - 1 :]
