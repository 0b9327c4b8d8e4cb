"""Combining the state network with the mixtures, and turning the result into search scores."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.fastmath import exp, f32, log, reinterpret
from overdin.jit import kernel
from overdin.search.phones import PHONES
from overdin.units import STEP_FRAMES, Floats, Ints

_PHONES = len(PHONES)

_LOUDEST_VOTE = 8.0
"""A mixture that misjudges the environment can be wrong by any amount, so its say is limited."""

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
def states_in_doubt(
    logits: Floats, used: NDArray[np.bool_], margin: float, most: int
) -> NDArray[np.bool_]:
    """Each step's `most` likeliest `used` states within `margin` of the best, if it has two."""
    in_doubt = np.zeros(logits.shape, np.bool_)
    close = np.empty(most + 1, np.int32)
    for step in range(len(logits)):
        row, count = logits[step], 0
        floor = largest(row) - f32(margin)
        for s in range(len(row)):
            if row[s] > floor and used[s]:
                place = count
                while place and row[close[place - 1]] < row[s]:
                    close[place] = close[place - 1]
                    place -= 1
                close[place] = s
                count = min(count + 1, most)
        for i in range(count if count > 1 else 0):
            in_doubt[step, close[i]] = True
    return in_doubt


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


@kernel
def add_votes(
    scores: Floats, likelihoods: Floats, in_doubt: NDArray[np.bool_], weight: np.float32
) -> None:
    """Let the mixtures reorder the states in doubt, and leave their average where it was."""
    states = np.empty(in_doubt.shape[1], np.int32)
    for step in range(len(in_doubt)):
        count = 0
        for s in range(in_doubt.shape[1]):
            if in_doubt[step, s]:
                states[count] = s
                count += 1
        for t in range(step * STEP_FRAMES, (step + 1) * STEP_FRAMES):
            mean = f32(0)
            for s in states[:count]:
                mean += likelihoods[t, s] / f32(count)
            for s in states[:count]:
                vote = min(max(likelihoods[t, s] - mean, -_LOUDEST_VOTE), _LOUDEST_VOTE)
                scores[t, s] += weight * vote


def limit_outliers(
    likelihoods: Floats, used: NDArray[np.bool_], floor: float, depth: float
) -> Floats:
    """Raise log likelihoods to `floor`, and to within `depth` of each frame's best.

    Gaussian tails are too thin for real noise. Without this, one frame that fits no state, such as
    a click or the cut at the end of a file, outweighs a word.
    """
    best = likelihoods.max(axis=1, where=used, initial=-np.inf, keepdims=True)
    return np.asarray(np.maximum(likelihoods, np.maximum(best - f32(depth), f32(floor))))


@kernel
def against_silence(scores: Floats, quiet: Floats, audible: Floats) -> Floats:
    """Make `scores` relative to silence, in place, and return each frame's best."""
    best = np.empty(len(scores), np.float32)
    for t in range(len(scores)):
        silence = scores[t, SILENCE_STATE]
        for s in range(scores.shape[1]):
            scores[t, s] = scores[t, s] - silence if audible[t] else f32(_MUTED_SCORE)
        scores[t, SILENCE_STATE] = 0
        quiet[t] = max(quiet[t], 1 - audible[t])
        best[t] = largest(scores[t])
    return best


@kernel
def largest(values: Floats) -> np.float32:
    # Integers order as these floats do, once negatives are flipped, and their maximum vectorizes.
    bits, top = values.view(np.int32), np.int32(-(2**31))
    for i in range(len(bits)):
        top = max(top, np.int32(bits[i] ^ ((bits[i] >> 31) & 0x7FFFFFFF)))
    return reinterpret(np.int32(top ^ ((top >> 31) & 0x7FFFFFFF)))  # type: ignore[no-any-return]
