"""The background model: ordinary speech, as a bigram of tied states.

It is the denominator that the networks were trained against (Povey et al. 2016). A word that is
not in the grammar loses to itself here, however large the grammar is.
"""

from typing import NamedTuple

import numpy as np

from overdin.kernels.fastmath import exp, f32, largest
from overdin.kernels.jit import kernel
from overdin.units import Floats, Ints

LEAK = 1e-4
"""The chance of a jump to any state, so that no sequence is impossible."""


class StateBigram(NamedTuple):
    priors: Floats
    stay: Floats
    sources: Ints
    targets: Ints
    probabilities: Floats


@kernel
def bigram_score(scores: Floats, bigram: StateBigram) -> Floats:
    """The log likelihood of all state sequences before each frame and after the last."""
    totals = np.zeros(len(scores) + 1, np.float32)
    forward, reached = bigram.priors.copy(), np.empty(len(bigram.priors), np.float32)
    for t in range(len(scores)):
        for s in range(len(reached)):
            reached[s] = f32(LEAK) * bigram.priors[s]
        for arc in range(len(bigram.sources)):
            source, target = np.uint32(bigram.sources[arc]), np.uint32(bigram.targets[arc])
            reached[target] += bigram.probabilities[arc] * forward[source]
        top, total = largest(scores[t]), f32(0)
        for s in range(len(reached)):
            forward[s] = reached[s] * exp(max(scores[t, s] - top, f32(-20)))
            total += forward[s]
        for s in range(len(reached)):
            forward[s] /= total
        totals[t + 1] = totals[t] + top + np.log(total)
    return totals
