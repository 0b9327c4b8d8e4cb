"""The speech-presence tracker of Gerkmann and Hendriks (2012), SPP-MMSE, on mel bands.

    presence = 1 / (1 + (1 + snr) exp(-(|Y|^2 / N) snr / (1 + snr)))
    N <- N + rate (1 - presence) (|Y|^2 - N)

It needs no model of speech and no network. It takes the first frames for noise, and it is slow to
follow a noise that rises, which it cannot tell from speech.
"""

import numpy as np

from overdin.features.scale import BANDS, FLOOR
from overdin.noise.cues import Cues
from overdin.settings import Settings
from overdin.units import Doubles, Floats

_SPEECH_SNR = 10**1.5
_FIRST_FRAMES = 8
_SUREST = 0.99
# The usual constants are for a hop of 16 ms.
_NOISE_RATE, _PRESENCE_RATE = 1 - 0.8 ** (10 / 16), 1 - 0.9 ** (10 / 16)


class PresenceTracker:
    def __init__(self) -> None:
        self._noise = np.zeros(BANDS)
        self._usual_presence = np.full(BANDS, 0.5)
        self._frames = 0

    def track(self, cues: Cues, channel: Floats, settings: Settings) -> Floats:
        noise = np.full_like(cues.bands, FLOOR)
        for t in np.flatnonzero(cues.audible):
            power = np.exp(cues.bands[t].astype(np.float64))
            self._frames += 1
            is_early = self._frames <= _FIRST_FRAMES
            rate = 1 / self._frames if is_early else _NOISE_RATE * (1 - self._presence(power))
            self._noise += rate * (power - self._noise)
            noise[t] = np.log(self._noise)
        return noise

    def _presence(self, power: Doubles) -> Doubles:
        odds = (1 + _SPEECH_SNR) * np.exp(-power / self._noise * _SPEECH_SNR / (1 + _SPEECH_SNR))
        presence = 1 / (1 + odds)
        self._usual_presence += _PRESENCE_RATE * (presence - self._usual_presence)
        # A band that always seems to hold speech would otherwise never be updated again.
        return np.where(self._usual_presence > _SUREST, np.minimum(presence, _SUREST), presence)
