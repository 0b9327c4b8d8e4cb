"""Recursive-EM noise tracking in its exact form (Deng et al. 2003, equations 21 to 23).

Cepstra, full matrices, and every clean-speech component m with its posterior, found afresh in each
iteration. With G = C diag(dy/dn) C':

    S_m = (I - G) S_x (I - G)' + G S_n G'
    s = sum_m posterior_m G' inv(S_m) (y - mean_m)      L = sum_m posterior_m G' inv(S_m) G

The step is that of `recursive_em`, which this form is a reference for. It costs far more.
"""

import numpy as np

from overdin.acoustic.mixtures import Mixtures, posteriors
from overdin.features.cepstra import CEPSTRA, DCT, dct_matrix
from overdin.features.scale import BANDS, FLOOR, TELEPHONE_BANDS
from overdin.noise.cues import Cues
from overdin.noise.recursive_em import NOISE_VARIANCE, REGULARIZER
from overdin.settings import Settings
from overdin.units import Doubles, Floats

_UPPER_CEPSTRA = 3

TWO_BLOCK_DCT = np.zeros((CEPSTRA + _UPPER_CEPSTRA, BANDS), np.float32)
"""The bands above 4 kHz may be empty, so they have cepstra of their own."""
TWO_BLOCK_DCT[:CEPSTRA, :TELEPHONE_BANDS] = DCT
TWO_BLOCK_DCT[CEPSTRA:, TELEPHONE_BANDS:] = dct_matrix(_UPPER_CEPSTRA, BANDS - TELEPHONE_BANDS)


class ExactEm:
    def __init__(self, speech_prior: Mixtures, dct: Floats = TWO_BLOCK_DCT) -> None:
        """`dct` is C, with orthonormal rows. Its first `CEPSTRA` decide the posteriors."""
        self._prior, self._dct = speech_prior, dct.astype(np.float64)
        self._speech_covariances = self._in_cepstra(speech_prior.variances.astype(np.float64))
        self._identity = np.eye(len(dct))
        self._information = np.zeros_like(self._identity)
        self._noise: Doubles | None = None

    def track(self, cues: Cues, channel: Floats, settings: Settings) -> Floats:
        noise = np.full_like(cues.bands, FLOOR)
        for t in np.flatnonzero(cues.audible):
            start = cues.anchor[t].astype(np.float64)
            if self._noise is not None:
                start = self._noise + settings.anchor_pull * (start - self._noise)
            noise[t] = self._noise = self._refine(start, cues.bands[t], channel[t], settings)
        return noise

    def _refine(self, start: Doubles, frame: Floats, bias: Floats, settings: Settings) -> Doubles:
        remembered = settings.forgetting * self._information
        past = remembered + REGULARIZER * self._identity
        step = np.zeros(len(self._dct))
        for _ in range(settings.iterations):
            score, gained = self._expect(frame, self._prior.means + bias, start + step @ self._dct)
            step += np.linalg.solve(past + gained, score - past @ step)
        self._information = remembered + gained
        return start + step @ self._dct

    def _expect(self, frame: Floats, speech: Floats, noise: Doubles) -> tuple[Doubles, Doubles]:
        """The E step: s and L."""
        predicted = np.logaddexp(speech, noise)
        slopes = self._in_cepstra(np.exp(noise - predicted))
        rest = self._identity - slopes
        covariances = rest @ self._speech_covariances @ rest + NOISE_VARIANCE * slopes @ slopes
        roots = np.linalg.cholesky(covariances)
        residuals = (frame - predicted) @ self._dct.T
        whitened = np.linalg.solve(roots, np.dstack((residuals, slopes)))
        errors, gains = whitened[..., 0], whitened[..., 1:]
        # The leading rows of a Cholesky factor are those of the marginal distribution.
        surprise = errors**2 / 2 + np.log(np.diagonal(roots, axis1=1, axis2=2))
        shares = posteriors(self._prior.log_weights - surprise[:, :CEPSTRA].sum(axis=1))
        weighted: Doubles = (
            (shares.astype(np.float64)[:, None, None] * gains).reshape(-1, len(self._dct)).T
        )
        return weighted @ errors.ravel(), weighted @ gains.reshape(-1, len(self._dct))

    def _in_cepstra(self, diagonals: Doubles) -> Doubles:
        """C diag(row) C' for each row."""
        return (self._dct * diagonals[:, None]) @ self._dct.T
