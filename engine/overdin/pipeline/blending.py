"""The second pass's arithmetic on its scores. Each array is (frames, states) unless said."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.kernels.fastmath import exp, f32, largest
from overdin.kernels.jit import kernel
from overdin.units import Floats


@kernel
def likelihood_ratios(logits: Floats, log_priors: Floats, weight: np.float32) -> Floats:
    """Scaled log likelihoods, less that of silence."""
    scores = np.empty_like(logits)
    for t in range(len(logits)):
        silence = logits[t, SILENCE_STATE] - log_priors[SILENCE_STATE]
        for s in range(len(log_priors)):
            scores[t, s] = weight * (logits[t, s] - log_priors[s] - silence)
    return scores


@kernel
def add_first_pass(scores: Floats, first: Floats, share: np.float32, boost: np.float32) -> Floats:
    """Add the `first` pass's `share`, and a `boost`, to all but silence. Give each frame's best."""
    best = np.empty(len(scores), np.float32)
    for t in range(len(scores)):
        for s in range(scores.shape[1]):
            scores[t, s] += boost + share * first[t, s]
        scores[t, SILENCE_STATE] = 0
        best[t] = largest(scores[t])
    return best


@kernel
def phone_shares(logits: Floats, first_states: NDArray[np.int64]) -> Floats:
    """The posteriors, (frames, phones). A phone's states follow one another from its first."""
    phones = np.empty((len(logits), len(first_states)), np.float32)
    odds = np.empty(logits.shape[1], np.float32)
    for t in range(len(logits)):
        top, stop, total = largest(logits[t]), len(odds), f32(0)
        for s in range(len(odds)):
            odds[s] = exp(logits[t, s] - top)
        for phone in range(len(first_states) - 1, -1, -1):
            own = f32(1e-6)
            for value in odds[first_states[phone] : stop]:
                own += value
            phones[t, phone], stop, total = own, first_states[phone], total + own
        for phone in range(len(first_states)):
            phones[t, phone] /= total
    return phones
