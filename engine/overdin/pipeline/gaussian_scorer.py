"""Scoring with the mixtures alone, as every method but the default does."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import NON_SPEECH, state_classes
from overdin.compensate.noise_model import Observations
from overdin.features.cepstra import inner_features
from overdin.kernels.fastmath import f32
from overdin.languages.phones import PHONES
from overdin.model import Model
from overdin.pipeline.front_end import Frames
from overdin.pipeline.look_ahead import HeldFrames, hold_back, newest_quiet, noise_only, settled
from overdin.pipeline.methods import Method
from overdin.pipeline.scores import against_silence, limit_outliers
from overdin.search.viterbi import FrameScores


class GaussianScorer:
    def __init__(self, model: Model, method: Method, held_frames: HeldFrames, frame: int) -> None:
        """`frame` is the number in the stream of the next one to leave the `held_frames`."""
        self._method, self._held_frames, self._frame = method, held_frames, frame
        self._mixtures = [stream.mixtures(model) for stream in method.streams]
        self._state_classes = state_classes(model.hmms.tying)
        self.rescorer = method.rescorer(model)

    def score(self, frames: Frames, used: NDArray[np.bool_]) -> FrameScores:
        method, due = self._method, hold_back(self._held_frames, frames)
        count, states = len(due.noise), np.flatnonzero(used).astype(np.int32)
        scores = np.repeat(np.where(used, f32(0), f32(-np.inf))[None], count, axis=0)
        for stream, mixtures in zip(method.streams, self._mixtures, strict=True):
            features = inner_features(due.enhanced if stream.enhanced else due.noisy)
            # The channel is not held back: a first word is scored with what its own vowel reveals.
            seen = Observations(features, due.noise, frames.channel, noise_only(due))
            likelihoods = limit_outliers(mixtures.score(seen, states), *stream.limits)
            scores[:, states] += f32(stream.weight) * likelihoods
            if self.rescorer:
                self.rescorer.hear(seen, self._frame)
        self._frame += count
        if method.class_weight:
            by_class = f32(method.class_weight) * np.log(due.classes + f32(1e-4))
            scores += by_class[:, self._state_classes]
        quiet = due.classes[:, NON_SPEECH].copy()
        best = against_silence(scores, float(method.silence_boost), quiet, settled(due))
        phones = np.zeros((count, len(PHONES)), np.float32)
        return FrameScores(scores, best, quiet, phones, due.loudness, newest_quiet(frames.cues))
