"""The default scorer: the state network, and two votes of the mixtures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import Hmms, state_phones
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.network import Network, NetworkRun
from overdin.acoustic.state_network import StateNetwork
from overdin.compensate.mixture_votes import CompensatedStates, vote_clean, vote_compensated
from overdin.compensate.noise_model import Observations
from overdin.features.cepstra import inner_features
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.model.tuning import Hybrid
from overdin.pipeline.front_end import Frames
from overdin.pipeline.look_ahead import HeldFrames, hold_back, newest_quiet, noise_only
from overdin.pipeline.scores import against_silence, network_scores, phone_posteriors
from overdin.pipeline.state_inputs import state_inputs
from overdin.search.viterbi import FrameScores
from overdin.units import Floats, Ints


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


class _Memory(NamedTuple):
    model: HybridModel
    held_frames: HeldFrames
    compensated: CompensatedStates


class HybridScorer:
    rescorer = None

    def __init__(self, model: HybridModel, held_frames: HeldFrames) -> None:
        compensated = CompensatedStates.of(model.clean, model.weights.tolerance)
        self._memory = pin(_Memory(model, held_frames, compensated))
        self._network = NetworkRun(model.network)

    def score(self, frames: Frames, used: NDArray[np.bool_]) -> FrameScores:
        return self.combine(self._network.feed(state_inputs(frames)), frames, used)

    def combine(self, logits: Floats, frames: Frames, used: NDArray[np.bool_]) -> FrameScores:
        """The scores, given the network's `logits` for these frames."""
        return score_frames(self._memory, logits, frames, used)


@kernel
def score_frames(
    pinned: Pinned[_Memory], logits: Floats, frames: Frames, used: NDArray[np.bool_]
) -> FrameScores:
    memory = pinned.record
    model = memory.model
    weights, clean = model.weights, model.clean
    scores = network_scores(logits, model.log_priors, f32(weights.network_weight))
    phones, quiet = phone_posteriors(logits, model.state_phones)

    # The channel is not held back: a first word is scored with what its own vowel reveals.
    due, channel = hold_back(memory.held_frames, frames), frames.channel
    noisy = Observations(inner_features(due.noisy), due.noise, channel, noise_only(due))
    vote_compensated(weights.pmc_vote, clean, memory.compensated, noisy, logits, used, scores)
    enhanced = inner_features(due.enhanced)
    vote_clean(weights.clean_vote, clean, enhanced, channel, logits, used, scores)

    best = against_silence(scores, weights.silence_boost, quiet, due.audible)
    return FrameScores(scores, best, quiet, phones, due.loudness, newest_quiet(frames.cues))
