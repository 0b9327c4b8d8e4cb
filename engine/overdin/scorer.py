"""From the front end's frames to a score for every tied state, by the chosen method."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.clean_scorer import CleanScorer
from overdin.acoustic.combination import (
    add_votes,
    against_silence,
    limit_outliers,
    network_scores,
    phone_posteriors,
    states_in_doubt,
)
from overdin.acoustic.hmm import NON_SPEECH, PHONE_CLASSES, SILENCE_STATE, UNBOUNDED, state_phones
from overdin.acoustic.mixture_scorer import MixtureScorer
from overdin.acoustic.network import NetworkRun
from overdin.acoustic.noise_model import Observations
from overdin.acoustic.state_network import LOOK_AHEAD, state_inputs
from overdin.delay import Delay
from overdin.fastmath import f32
from overdin.features.cepstra import REACH, inner_features
from overdin.frontend import Frames
from overdin.methods import TRANSITION_WEIGHT, GaussianStream, Method
from overdin.model import Model
from overdin.search.confidence import Judge, calibrated, uncalibrated
from overdin.search.phones import PHONES
from overdin.search.viterbi import Costs, Scores
from overdin.units import STEP_FRAMES


class Scorer:
    """One stream's scores. With every method they trail the frames by `LOOK_AHEAD`."""

    def __init__(self, model: Model, method: Method) -> None:
        self._model = model
        self._noisy, self._enhanced = Delay(LOOK_AHEAD + REACH), Delay(LOOK_AHEAD + REACH)
        self._noise, self._classes, self._audible = (Delay(LOOK_AHEAD) for _ in range(3))
        self._frame = -LOOK_AHEAD
        self._state_phones = state_phones(model.hmms.tying)
        self.use(method)

    def use(self, method: Method) -> None:
        self.method, model, hmms = method, self._model, self._model.hmms
        self._mixtures = [_mixture_scorer(model, stream) for stream in method.streams]
        self.second_pass = method.second_pass(model)
        self._network = None
        if method.network_weight and model.state_network:
            self._network = NetworkRun(model.state_network.network)
            self._log_priors = model.state_network.log_priors * f32(method.prior_weight)
        bounds = hmms.duration_bounds.copy()
        if not method.bounded_durations:
            bounds[:] = 1, UNBOUNDED
        weight = f32(TRANSITION_WEIGHT)
        transitions = weight * np.log(hmms.stay), weight * np.log(1 - hmms.stay)
        self.costs = Costs(*transitions, bounds, f32(method.word_penalty), f32(method.beam))
        self.judge: Judge = uncalibrated
        # The calibration was fitted to the network's scores, and holds for no others.
        if self._network and model.calibration:
            self.judge = partial(calibrated, model.calibration)

    def feed(self, frames: Frames, used: NDArray[np.bool_]) -> Scores:
        """Score some whole steps; of the mixtures, only the states that the grammar has `used`."""
        method, count = self.method, len(frames.noise)
        sources = self._noisy.extend(frames.cues.bands), self._enhanced.extend(frames.enhanced)
        noise, classes = self._noise.feed(frames.noise), self._classes.feed(frames.cues.classes)
        audible = self._audible.feed(frames.cues.audible)
        if self._network:
            logits = self._network.feed(state_inputs(frames))
            scores = network_scores(logits, self._log_priors, f32(method.network_weight))
            phones, quiet = phone_posteriors(logits, self._state_phones)
        else:
            scores = np.repeat(np.where(used, f32(0), f32(-np.inf))[None], count, axis=0)
            phones = np.zeros((count, len(PHONES)), np.float32)
            quiet = classes[:, NON_SPEECH].copy()

        noise_only = classes[:, NON_SPEECH] * audible
        for stream, mixtures in zip(method.streams, self._mixtures, strict=True):
            features = inner_features(sources[stream.enhanced][: count + 2 * REACH])
            # The channel is not delayed: a first word is scored with what its own vowel reveals.
            seen = Observations(features, noise, frames.channel, noise_only)
            if self._network:
                wanted = states_in_doubt(logits, used, *stream.doubt)
                add_votes(scores, mixtures.score(seen, wanted), wanted, f32(stream.weight))
            else:
                wanted = np.repeat(used[None], count // STEP_FRAMES, axis=0)
                likelihoods = limit_outliers(mixtures.score(seen, wanted), used, *stream.limits)
                scores += f32(stream.weight) * likelihoods
            if self.second_pass:
                self.second_pass.hear(seen, self._frame)
        self._frame += count
        if method.class_weight:
            by_class = f32(method.class_weight) * np.log(classes + f32(1e-4))
            scores += by_class[:, PHONE_CLASSES[self._state_phones]]
        scores[:, SILENCE_STATE] += f32(method.silence_boost)
        return Scores(scores, against_silence(scores, quiet, audible), quiet, phones)


def _mixture_scorer(model: Model, stream: GaussianStream) -> CleanScorer | MixtureScorer:
    clean, shifts = model.hmms.mixtures, model.shifts if stream.shifted else None
    if not stream.compensate:
        return CleanScorer(clean)
    return MixtureScorer(
        clean, stream.compensate, stream.estimator(model), stream.tolerance, shifts
    )
