"""Turning logits and likelihoods into the scores that the search takes."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.kernels.fastmath import exp, f32, largest, log
from overdin.kernels.jit import kernel
from overdin.languages.phones import PHONES
from overdin.units import STEP_FRAMES, Floats, Ints

_PHONES = len(PHONES)

_MUTED_SCORE = -0.5
"""For speech in digital silence: enough to keep words out, mild enough to bridge a lost packet."""


@kernel
def network_scores(logits: Floats, log_priors: Floats, weight: np.float32) -> Floats:
    """Each frame's scaled likelihoods, from its step's logits."""
    scores = np.empty((len(logits) * STEP_FRAMES, len(log_priors)), np.float32)
    for t in range(len(scores)):
        row = logits[t // STEP_FRAMES]
        for s in range(len(row)):
            scores[t, s] = weight * (row[s] - log_priors[s])
    return scores


@kernel
def phone_posteriors(logits: Floats, state_phones: Ints) -> tuple[Floats, Floats]:
    """Each frame's log posterior of every phone, and its chance of non-speech."""
    phones = np.empty((len(logits) * STEP_FRAMES, _PHONES), np.float32)
    quiet = np.empty(len(phones), np.float32)
    odds, sums = np.empty(logits.shape[1], np.float32), np.empty(_PHONES, np.float32)
    for step in range(len(logits)):
        top, total = largest(logits[step]), f32(0)
        for s in range(len(odds)):
            odds[s] = exp(logits[step, s] - top)
            total += odds[s]
        sums[:] = 1e-6
        for s in range(len(odds)):
            sums[np.uint32(state_phones[s])] += odds[s]
        for t in range(step * STEP_FRAMES, (step + 1) * STEP_FRAMES):
            quiet[t] = odds[SILENCE_STATE] / total
            for phone in range(_PHONES):
                phones[t, phone] = log(sums[phone] / total)
    return phones, quiet


def limit_outliers(likelihoods: Floats, floor: float, depth: float) -> Floats:
    """Raise log likelihoods to `floor`, and to within `depth` of each frame's best.

    Gaussian tails are too thin for real noise. Without this, one frame that fits no state, such as
    a click or the cut at the end of a file, outweighs a word.
    """
    best = likelihoods.max(axis=1, keepdims=True)
    return np.asarray(np.maximum(likelihoods, np.maximum(best - f32(depth), f32(floor))))


@kernel
def against_silence(scores: Floats, boost: float, quiet: Floats, audible: Floats) -> Floats:
    """Make `scores` relative to silence's plus `boost`, in place; return each frame's best."""
    best = np.empty(len(scores), np.float32)
    for t in range(len(scores)):
        silence = scores[t, SILENCE_STATE] + f32(boost)
        for s in range(scores.shape[1]):
            scores[t, s] = scores[t, s] - silence if audible[t] else f32(_MUTED_SCORE)
        scores[t, SILENCE_STATE] = 0
        quiet[t] = max(quiet[t], 1 - audible[t])
        best[t] = largest(scores[t])
    return best


# The second pass's arithmetic on its scores. Each array is (frames, states) unless said.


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
