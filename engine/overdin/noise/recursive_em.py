"""Recursive-EM noise tracking with iterative stochastic approximation (Deng et al. 2003).

This is the paper's fast form: one band at a time, and one clean-speech component a frame, chosen
by Euclidean distance. Each frame starts from n0, the last estimate pulled toward the anchor
(footnote 7), and then repeats J times, linearizing the environment model afresh at n:

    s = G (y - mean_y) / var_y          var_y = (1 - G)^2 var_x + G^2 var_n
    P = forgetting * K + regularizer    L = G^2 / var_y
    n += (s - P (n - n0)) / (P + L)

and finally K = forgetting * K + L. The term P (n - n0) is the slope of the earlier frames' part of
the objective. The paper leaves it out and shrinks the step instead; with it, the iterations
converge on the maximum, whatever J is. Where speech masks a band G is near zero, and the estimate
follows the anchor; so the tracker is only as good as its anchor when the noise is itself speech.
With no anchor, under speech that never pauses, the hard choice leaves it about 3 dB low.

It serves models whose noise network gives no guidance; `guided_em` serves the others.
"""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.mixtures import Mixtures
from overdin.features.scale import BANDS, FLOOR, TELEPHONE_BANDS
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.noise.cues import Cues
from overdin.noise.environment import combine, noise_slope
from overdin.settings import Settings
from overdin.units import Floats

NOISE_VARIANCE = 0.5
"""Of one frame's log band about the noise's mean."""

REGULARIZER = 4.0
"""The information that the starting point is credited with. K alone is singular under speech."""


class _KernelState(NamedTuple):
    prior: Mixtures
    noise: Floats
    information: Floats


class RecursiveEm:
    def __init__(self, speech_prior: Mixtures) -> None:
        noise = np.full(BANDS, FLOOR, np.float32)
        self._memory = pin(_KernelState(speech_prior, noise, np.zeros(BANDS, np.float32)))

    def track(self, cues: Cues, channel: Floats, settings: Settings) -> Floats:
        # A setting may be any kind of number, and each kind would be compiled afresh.
        rates = float(settings.forgetting), float(settings.anchor_pull), int(settings.iterations)
        return _track(self._memory, cues.bands, cues.audible, cues.anchor, channel, *rates)


@kernel
def _track(
    memory: Pinned[_KernelState],
    bands: Floats,
    audible: Floats,
    anchor: Floats,
    channel: Floats,
    forgetting: float,
    pull: float,
    iterations: int,
) -> Floats:
    """The log density of the noise in each frame, (frames, bands). It updates `memory`."""
    prior, noise, information = memory.record
    out = np.empty((len(bands), BANDS), np.float32)
    start, gained = np.empty(BANDS, np.float32), np.empty(BANDS, np.float32)
    for t in range(len(out)):
        observed, bias = bands[t], channel[t]
        if not audible[t]:
            for b in range(BANDS):
                out[t, b] = FLOOR
            continue
        rate = f32(1) if noise[0] == FLOOR else f32(pull)
        for b in range(BANDS):
            start[b] = noise[b] = noise[b] + rate * (anchor[t, b] - noise[b])
        component = _nearest(observed, bias, start, prior.means)
        means, variances = prior.means[component], prior.variances[component]
        for _ in range(iterations):
            for b in range(BANDS):
                speech = means[b] + bias[b]
                slope = noise_slope(speech, noise[b])
                variance = (f32(1) - slope) ** 2 * variances[b] + slope**2 * f32(NOISE_VARIANCE)
                score = slope * (observed[b] - combine(speech, noise[b])) / variance
                past = f32(forgetting) * information[b] + f32(REGULARIZER)
                gained[b] = slope**2 / variance
                noise[b] += (score - past * (noise[b] - start[b])) / (past + gained[b])
        for b in range(BANDS):
            information[b] = f32(forgetting) * information[b] + gained[b]
            out[t, b] = noise[b]
    return out


@kernel
def _nearest(observed: Floats, bias: Floats, noise: Floats, means: Floats) -> int:
    """Only the telephone bands vote, since the others may be empty."""
    nearest, least = 0, f32(np.inf)
    for m in range(len(means)):
        distance = f32(0)
        for b in range(TELEPHONE_BANDS):
            distance += (observed[b] - max(means[m, b] + bias[b], noise[b])) ** 2
        if distance < least:
            nearest, least = m, distance
    return nearest
