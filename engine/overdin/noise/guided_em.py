"""Recursive EM whose priors come from the noise network. `recursive_em` gives the update itself.

Three of that update's constants follow the sound here, band by band:

- The clean speech is the network's share of the frame, in place of the nearest mixture component.
- The anchor counts as one more observation, of the precision A that the network gives. So the
  estimate follows the anchor where the network is sure, and the frames where it is not.
- The forgetting factor is raised to a power, which is large while the noise changes fast.

    P = forgetting * K + A        n0 = n + (A / P) (anchor - n)        K = P + L

The anchor averages 90 ms of sound. This sees single frames, and so learns the noise from gaps in
speech that are too short for the anchor. The network is trained through it.
"""

from typing import Any, NamedTuple

import numpy as np

from overdin.features.scale import BANDS, FLOOR
from overdin.kernels.fastmath import exp, f32, log
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.noise.cues import PACE, PRECISION, ROUGHNESS, Cues
from overdin.noise.environment import combine, noise_slope
from overdin.settings import Settings
from overdin.units import Floats

SPEECH_VARIANCE = 1.0
"""Of a log band about the network's estimate of its speech."""

LEAST_SHARE = 1e-4
_TINY = 1e-12


class _KernelState(NamedTuple):
    noise: Floats
    information: Floats


class GuidedEm:
    def __init__(self) -> None:
        self._memory = pin(
            _KernelState(np.full(BANDS, FLOOR, np.float32), np.zeros(BANDS, np.float32))
        )

    def track(self, cues: Cues, channel: Floats, settings: Settings) -> Floats:
        # A setting may be any kind of number, and each kind would be compiled afresh.
        rates = float(settings.forgetting), float(settings.anchor_pull), int(settings.iterations)
        return _track(self._memory, cues, *rates)


@kernel
def _track(
    memory: Pinned[_KernelState], cues: Cues, forgetting: float, pull: float, iterations: int
) -> Floats:
    """`pull` weighs the anchor against the past; at one half, each counts by its precision."""
    noise, information = memory.record
    out = np.empty((len(cues.bands), BANDS), np.float32)
    start, speech = np.empty(BANDS, np.float32), np.empty(BANDS, np.float32)
    past, log_forgetting = np.empty(BANDS, np.float32), log(f32(forgetting + _TINY))
    for t in range(len(out)):
        observed, guides = cues.bands[t], cues.guidance[t]
        if not cues.audible[t]:
            for b in range(BANDS):
                out[t, b] = FLOOR
            continue
        frame_pull = f32(1) if noise[0] == FLOOR else f32(pull)
        for b in range(BANDS):
            remembered = information[b] * exp(max(guides[PACE, b] * log_forgetting, f32(-20)))
            toward = frame_pull * guides[PRECISION, b]
            rate = toward / (toward + (f32(1) - frame_pull) * remembered + f32(_TINY))
            start[b] = noise[b] = noise[b] + rate * (cues.anchor[t, b] - noise[b])
            past[b] = remembered + guides[PRECISION, b]
        for b in range(BANDS):
            speech[b] = observed[b] + log(cues.speech_share[t, b] + f32(LEAST_SHARE))
        for _ in range(iterations):
            for b in range(BANDS):
                score, gained = _expect(observed[b], speech[b], noise[b], guides[ROUGHNESS, b])
                information[b] = past[b] + gained
                noise[b] += (score - past[b] * (noise[b] - start[b])) / information[b]
        for b in range(BANDS):
            out[t, b] = noise[b]
    return out


@kernel
def _expect(observed: Any, speech: Any, noise: Any, roughness: Any) -> tuple[Any, Any]:
    """The E step: s and L. `noise` is the log of a mean power, which most frames lie below."""
    typical = noise - roughness / f32(2)
    slope = noise_slope(speech, typical)
    variance = (f32(1) - slope) ** 2 * f32(SPEECH_VARIANCE) + slope**2 * roughness
    return slope * (observed - combine(speech, typical)) / variance, slope**2 / variance
