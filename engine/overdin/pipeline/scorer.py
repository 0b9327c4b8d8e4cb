"""The first pass's acoustic scores: from the front end's frames to a score for every tied state.

With every method, the scores trail the frames by the state network's `LOOK_AHEAD`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import NON_SPEECH, Hmms, state_classes, state_phones
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.network import Network
from overdin.acoustic.scores import (
    against_silence,
    limit_outliers,
    phone_posteriors,
    scaled_likelihoods,
)
from overdin.acoustic.state_network import INPUT_ROWS, GatedNetwork, StateNetwork, run_gated
from overdin.compensate.mixture_votes import CompensatedStates, vote_clean, vote_compensated
from overdin.compensate.noise_model import Observations
from overdin.features.cepstra import inner_features
from overdin.features.scale import BANDS, relative
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.languages.phones import PHONES
from overdin.model import Model
from overdin.model.tuning import Hybrid
from overdin.pipeline.front_end import Frames
from overdin.pipeline.look_ahead import (
    FrameDelay,
    HeldFrames,
    audible_after_muting,
    hold_back,
    noise_only,
    silence_ahead,
)
from overdin.pipeline.methods import Method
from overdin.search.scores import FrameScores
from overdin.units import STEP_FRAMES, Floats, Ints


class HybridModel(NamedTuple):
    """What every stream's `HybridScorer` shares."""

    weights: Hybrid
    log_priors: Floats
    state_phones: Ints
    clean: Mixtures
    network: Network

    @classmethod
    def of(cls, hmms: Hmms, network: StateNetwork, weights: Hybrid) -> "HybridModel":
        log_priors = network.log_priors * f32(weights.prior_weight)
        phones = state_phones(hmms.tying)
        return cls(weights, log_priors, phones, hmms.mixtures, network.network)


class _KernelState(NamedTuple):
    model: HybridModel
    network: GatedNetwork
    held_frames: HeldFrames
    compensated: CompensatedStates


class HybridScorer:
    """The default: the state network, with votes of the mixtures where it is in doubt."""

    rescorer = None

    def __init__(self, model: HybridModel, delay: FrameDelay) -> None:
        self.delay = delay
        compensated = CompensatedStates.of(model.clean, model.weights.tolerance)
        network = GatedNetwork.of(model.network, model.log_priors)
        self._state = pin(_KernelState(model, network, delay.held, compensated))

    def score(self, frames: Frames, used: NDArray[np.bool_]) -> FrameScores:
        """Score some whole steps. Only the states that are `used`, (states,), get votes."""
        self.delay.frame += len(frames.noise)
        return score_frames(self._state, frames, used)


@kernel
def score_frames(
    pinned: Pinned[_KernelState], frames: Frames, used: NDArray[np.bool_]
) -> FrameScores:
    """Run the state network, and add two votes of the mixtures to its scores.

    The mixtures that PMC has compensated score the noisy features, and the clean ones score the
    enhanced features. So no noise is removed twice.
    """
    state = pinned.record
    model = state.model
    weights, clean = model.weights, model.clean
    logits = run_gated(
        state.network, state_inputs(frames), frames.cues.classes, frames.cues.audible
    )
    scores = scaled_likelihoods(logits, model.log_priors, f32(weights.network_weight), STEP_FRAMES)
    phones, silence = phone_posteriors(logits, model.state_phones, STEP_FRAMES)

    # The channel is not held back: a first word is scored with what its own vowel reveals.
    due, channel = hold_back(state.held_frames, frames), frames.channel
    noisy = Observations(inner_features(due.noisy), due.noise, channel, noise_only(due))
    vote_compensated(weights.pmc_vote, clean, state.compensated, noisy, logits, used, scores)
    enhanced = inner_features(due.enhanced)
    vote_clean(weights.clean_vote, clean, enhanced, channel, logits, used, scores)

    best = against_silence(scores, weights.silence_boost, silence, due.audible)
    return FrameScores(scores, best, silence, phones, due.loudness, silence_ahead(frames.cues))


@kernel
def state_inputs(frames: Frames) -> Floats:
    """The state network's inputs, (steps, INPUT_ROWS * bands).

    They are each step's noisy and enhanced frames and its noise, less the running level.
    """
    bands, reference = frames.cues.bands, frames.cues.reference
    inputs = np.empty((len(bands) // STEP_FRAMES, INPUT_ROWS, BANDS), np.float32)
    for step in range(len(inputs)):
        first = step * STEP_FRAMES
        level = reference[first + STEP_FRAMES - 1]
        for k in range(STEP_FRAMES):
            for b in range(BANDS):
                inputs[step, k, b] = relative(bands[first + k, b], level)
                inputs[step, STEP_FRAMES + k, b] = relative(frames.enhanced[first + k, b], level)
        for b in range(BANDS):
            inputs[step, -1, b] = relative(frames.noise[first + 1, b], level)
    return inputs.reshape(len(inputs), INPUT_ROWS * BANDS)


class GaussianScorer:
    """The mixtures alone, as every method but the default scores them."""

    def __init__(self, model: Model, method: Method, delay: FrameDelay) -> None:
        self._method, self.delay = method, delay
        self._mixtures = [stream.mixtures(model) for stream in method.streams]
        self._state_classes = state_classes(model.hmms.tying)
        self.rescorer = method.rescorer(model)

    def score(self, frames: Frames, used: NDArray[np.bool_]) -> FrameScores:
        """Score some whole steps. The states that are not `used` get minus infinity."""
        method, due = self._method, hold_back(self.delay.held, frames)
        count, states = len(due.noise), np.flatnonzero(used).astype(np.int32)
        scores = np.repeat(np.where(used, f32(0), f32(-np.inf))[None], count, axis=0)
        for stream, mixtures in zip(method.streams, self._mixtures, strict=True):
            features = inner_features(due.enhanced if stream.enhanced else due.noisy)
            # The channel is not held back: a first word is scored with what its own vowel reveals.
            seen = Observations(features, due.noise, frames.channel, noise_only(due))
            likelihoods = limit_outliers(mixtures.score(seen, states), *stream.limits)
            scores[:, states] += f32(stream.weight) * likelihoods
            if self.rescorer:
                self.rescorer.hear(seen, self.delay.frame)
        self.delay.frame += count
        if method.class_weight:
            by_class = f32(method.class_weight) * np.log(due.classes + f32(1e-4))
            scores += by_class[:, self._state_classes]
        silence = due.classes[:, NON_SPEECH].copy()
        best = against_silence(
            scores, float(method.silence_boost), silence, audible_after_muting(due)
        )
        phones = np.zeros((count, len(PHONES)), np.float32)
        return FrameScores(scores, best, silence, phones, due.loudness, silence_ahead(frames.cues))


Scorer: TypeAlias = HybridScorer | GaussianScorer
