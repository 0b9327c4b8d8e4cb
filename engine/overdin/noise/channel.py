"""The input gain and the channel: signal bias removal (Rahim and Juang 1996), made online.

The gain is the running mean power of the speech, so one vowel is enough to find it. The rest of
the bias is the mean residual from the nearest clean codeword, taken where speech stands clear of
the noise, and it grows from zero as evidence gathers.
"""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import NON_SPEECH
from overdin.acoustic.mixtures import Mixtures
from overdin.features.scale import BANDS, LEVEL_WEIGHTS, TELEPHONE_BANDS, level_of
from overdin.kernels.fastmath import exp, f32, log
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.noise.cues import Cues
from overdin.units import DB_PER_NAT, Doubles, Floats

_FORGETTING = 1 - 1 / 250
"""Per frame of speech; pauses forget nothing."""

_SHAPE_PRIOR_FRAMES = 30
_ASSUMED_SNR_NATS = 15 / DB_PER_NAT
"""Until someone speaks."""

_FIRST_SHARE = 0.25
"""Of its frame's power, for the first speech. Noise that is unmuted can pass for a consonant."""


class _KernelState(NamedTuple):
    codebook: Floats
    totals: Doubles
    """Running sums of the speech's power, and of its frames."""
    residuals: Floats
    counts: Floats


class ChannelTracker:
    def __init__(self, speech_prior: Mixtures) -> None:
        residuals, counts = np.zeros(BANDS, np.float32), np.zeros(BANDS, np.float32)
        self._memory = pin(_KernelState(speech_prior.means, np.zeros(2), residuals, counts))

    def feed(self, cues: Cues) -> tuple[Floats, Floats]:
        """The bias h of each frame, (frames, bands), and the speech level (NaN until known)."""
        return _track(self._memory, cues)


@kernel
def _track(memory: Pinned[_KernelState], cues: Cues) -> tuple[Floats, Floats]:
    """Update the running sums. Returns the bias, (frames, bands), and the level, (frames,)."""
    codebook, totals, residuals, counts = memory.record
    channel = np.empty((len(cues.bands), BANDS), np.float32)
    level = np.empty(len(channel), np.float32)
    speech = np.empty(BANDS, np.float32)
    for t in range(len(channel)):
        share = cues.speech_share[t]
        speaking = cues.audible[t] > 0 and cues.classes[t, NON_SPEECH] < 0.3
        power = f32(0)
        if speaking:
            for b in range(BANDS):
                speech[b] = cues.bands[t, b] + log(share[b])
                power += LEVEL_WEIGHTS[b] * exp(speech[b])
            speaking = totals[1] > 0 or power > _FIRST_SHARE * exp(level_of(cues.bands[t]))
        if speaking:
            totals[0] = _FORGETTING * totals[0] + power
            totals[1] = _FORGETTING * totals[1] + 1
        gain = np.log(totals[0] / totals[1]) if totals[1] else np.nan
        level[t] = gain
        if totals[1] < 10:
            # An onset is far quieter than the word that follows.
            assumed = level_of(cues.anchor[t]) + _ASSUMED_SNR_NATS
            gain = assumed + (gain - assumed) * totals[1] / 10 if totals[1] else assumed
        for b in range(BANDS):
            channel[t, b] = f32(gain) + residuals[b] / (counts[b] + f32(_SHAPE_PRIOR_FRAMES))
        if speaking:
            for b in range(BANDS):
                speech[b] -= channel[t, b]
            codeword = codebook[_nearest(speech, share, codebook)]
            for b in range(BANDS):
                residual = speech[b] + channel[t, b] - f32(gain) - codeword[b]
                residuals[b] = f32(_FORGETTING) * residuals[b] + share[b] * residual
                counts[b] = f32(_FORGETTING) * counts[b] + share[b]
    return channel, level


@kernel
def _nearest(speech: Floats, weights: Floats, codebook: Floats) -> int:
    """The row of `codebook`, (codewords, bands), that is nearest to one frame of `speech`."""
    nearest, least = 0, f32(np.inf)
    for m in range(len(codebook)):
        distance = f32(0)
        for b in range(TELEPHONE_BANDS):
            distance += (weights[b] + f32(0.1)) * (speech[b] - codebook[m, b]) ** 2
        if distance < least:
            nearest, least = m, distance
    return nearest
