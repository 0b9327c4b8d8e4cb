"""From a network's logits, or the mixtures' likelihoods, to the scores that the search takes.

Both passes use these. A row is a frame, or a step of a network that gives one row for several.
"""

import numpy as np

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.kernels.fastmath import copy, exp, f32, largest, log
from overdin.kernels.jit import kernel
from overdin.units import Floats, Ints

_MUTED_SCORE = -0.5
"""For speech in digital silence: enough to keep words out, mild enough to bridge a lost packet."""


@kernel
def scaled_likelihoods(
    logits: Floats, log_priors: Floats, weight: np.float32, row_frames: int
) -> Floats:
    """Divide the posteriors by the priors: (rows, states) -> (rows * row_frames, states)."""
    scores = np.empty((len(logits) * row_frames, len(log_priors)), np.float32)
    for t in range(len(scores)):
        row = logits[t // row_frames]
        for s in range(len(row)):
            scores[t, s] = weight * (row[s] - log_priors[s])
    return scores


@kernel
def phone_posteriors(logits: Floats, state_phones: Ints, row_frames: int) -> tuple[Floats, Floats]:
    """Sum the posteriors of (rows, states) by the phone of each state.

    Returns the log posteriors, (frames, phones), and the probability of non-speech, (frames,).
    """
    phones = np.empty((len(logits) * row_frames, state_phones[-1] + 1), np.float32)
    silence = np.empty(len(phones), np.float32)
    odds, sums = np.empty(logits.shape[1], np.float32), np.empty(phones.shape[1], np.float32)
    for row in range(len(logits)):
        top, total = largest(logits[row]), f32(0)
        for s in range(len(odds)):
            odds[s] = exp(logits[row, s] - top)
            total += odds[s]
        sums[:], running = 1e-6, f32(0)
        for s in range(len(odds)):
            is_same_phone = s > 0 and state_phones[s] == state_phones[s - 1]
            running = odds[s] + (running if is_same_phone else f32(1e-6))
            sums[np.uint32(state_phones[s])] = running
        for phone in range(len(sums)):
            sums[phone] = log(sums[phone] / total)
        for t in range(row * row_frames, (row + 1) * row_frames):
            silence[t] = odds[SILENCE_STATE] / total
            copy(sums, phones[t])
    return phones, silence


def limit_outliers(likelihoods: Floats, floor: float, depth: float) -> Floats:
    """Raise log likelihoods, (frames, states), to `floor` and to within `depth` of a frame's best.

    Gaussian tails are too thin for real noise. Without this, one frame that fits no state, such as
    a click or the cut at the end of a file, outweighs a word.
    """
    best = likelihoods.max(axis=1, keepdims=True)
    return np.asarray(np.maximum(likelihoods, np.maximum(best - f32(depth), f32(floor))))


@kernel
def against_silence(scores: Floats, boost: float, silence: Floats, audible: Floats) -> Floats:
    """Make `scores`, (frames, states), relative to silence plus `boost`. Return each frame's best.

    It works in place. Frames that are not `audible` are muted, in `silence` too, both (frames,).
    """
    best = np.empty(len(scores), np.float32)
    for t in range(len(scores)):
        reference = scores[t, SILENCE_STATE] + f32(boost)
        for s in range(scores.shape[1]):
            scores[t, s] = scores[t, s] - reference if audible[t] else f32(_MUTED_SCORE)
        scores[t, SILENCE_STATE] = 0
        silence[t] = max(silence[t], 1 - audible[t])
        best[t] = largest(scores[t])
    return best
