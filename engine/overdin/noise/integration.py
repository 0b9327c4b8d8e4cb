"""The MMSE noise estimate by numerical integration: the baseline of Deng et al. (2003, V-A).

Each band of each frame stands alone. Given y, the local ratio z = n - x - h fixes both n and x,
with a Jacobian of 1, so

    E[n | y] = integral n(z) p(n(z)) p(x(z)) dz / integral p(n(z)) p(x(z)) dz

p(n) is a Gaussian about the anchor, and p(x) the band's marginal under the clean-speech mixture.
Without memory or help from other bands, the estimate is as rough as the noise itself.
"""

import numpy as np

from overdin.acoustic.mixtures import Mixtures, posteriors
from overdin.features.scale import BANDS, FLOOR
from overdin.noise.cues import Cues
from overdin.noise.recursive_em import NOISE_VARIANCE
from overdin.settings import Settings
from overdin.units import Floats

_RATIOS = np.arange(-20, 20, 0.5, dtype=np.float32)
_NOISE_BELOW, _SPEECH_BELOW = np.logaddexp(0, -_RATIOS), np.logaddexp(0, _RATIOS)
"""How far n and x + h lie below y at each ratio."""

_LOWEST, _SPACING, _POINTS = -30, 0.125, 320
"""Where p(x) is tabulated."""


class NumericalIntegration:
    def __init__(self, speech_prior: Mixtures) -> None:
        levels = _LOWEST + _SPACING * np.arange(_POINTS, dtype=np.float32)
        log_weights, means, variances = speech_prior
        distances = (levels[:, None, None] - means) ** 2 / variances + np.log(variances)
        self._log_speech = np.logaddexp.reduce(log_weights[:, None] - distances / 2, axis=1)

    def track(self, cues: Cues, channel: Floats, settings: Settings) -> Floats:
        noise = cues.bands[..., None] - _NOISE_BELOW
        speech = (cues.bands - channel)[..., None] - _SPEECH_BELOW
        places = np.clip(np.rint((speech - _LOWEST) / _SPACING), 0, _POINTS - 1).astype(np.intp)
        log_noise = (noise - cues.anchor[..., None]) ** 2 / np.float32(-2 * NOISE_VARIANCE)
        weights = posteriors(log_noise + self._log_speech[places, np.arange(BANDS)[:, None]])
        return np.where(cues.audible[:, None], (weights * noise).sum(axis=2), np.float32(FLOOR))
