"""Scoring with the mixtures alone, as every method but the default does."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.backlog import Backlog, hold_back, noise_only
from overdin.acoustic.clean_scorer import CleanScorer
from overdin.acoustic.combination import against_silence, limit_outliers
from overdin.acoustic.hmm import NON_SPEECH, state_classes
from overdin.acoustic.mixture_scorer import MixtureScorer
from overdin.acoustic.noise_model import Observations
from overdin.fastmath import f32
from overdin.features.cepstra import inner_features
from overdin.frontend import Frames
from overdin.methods import GaussianStream, Method
from overdin.model import Model
from overdin.search.phones import PHONES
from overdin.search.viterbi import Scores


class GaussianScorer:
    def __init__(self, model: Model, method: Method, backlog: Backlog, frame: int) -> None:
        """`frame` is the number in the stream of the next one to leave the `backlog`."""
        self._method, self._backlog, self._frame = method, backlog, frame
        self._mixtures = [_mixture_scorer(model, stream) for stream in method.streams]
        self._state_classes = state_classes(model.hmms.tying)
        self.second_pass = method.second_pass(model)

    def score(self, frames: Frames, used: NDArray[np.bool_]) -> Scores:
        method, due = self._method, hold_back(self._backlog, frames)
        count, states = len(due.noise), np.flatnonzero(used).astype(np.int32)
        scores = np.repeat(np.where(used, f32(0), f32(-np.inf))[None], count, axis=0)
        for stream, mixtures in zip(method.streams, self._mixtures, strict=True):
            features = inner_features(due.enhanced if stream.enhanced else due.noisy)
            # The channel is not held back: a first word is scored with what its own vowel reveals.
            seen = Observations(features, due.noise, frames.channel, noise_only(due))
            likelihoods = limit_outliers(mixtures.score(seen, states), *stream.limits)
            scores[:, states] += f32(stream.weight) * likelihoods
            if self.second_pass:
                self.second_pass.hear(seen, self._frame)
        self._frame += count
        if method.class_weight:
            by_class = f32(method.class_weight) * np.log(due.classes + f32(1e-4))
            scores += by_class[:, self._state_classes]
        quiet = due.classes[:, NON_SPEECH].copy()
        best = against_silence(scores, float(method.silence_boost), quiet, due.audible)
        return Scores(scores, best, quiet, np.zeros((count, len(PHONES)), np.float32))


def _mixture_scorer(model: Model, stream: GaussianStream) -> CleanScorer | MixtureScorer:
    clean, shifts = model.hmms.mixtures, model.shifts if stream.shifted else None
    if not stream.compensate:
        return CleanScorer(clean)
    return MixtureScorer(
        clean, stream.compensate, stream.estimator(model), stream.tolerance, shifts
    )
