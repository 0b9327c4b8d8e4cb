"""The default scorer: the state network, and two votes of the mixtures, in one kernel call."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.backlog import Backlog, hold_back, noise_only
from overdin.acoustic.combination import against_silence, network_scores, phone_posteriors
from overdin.acoustic.hmm import Hmms, state_phones
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.network import NetworkRun, run_network
from overdin.acoustic.noise_model import Observations
from overdin.acoustic.state_network import StateNetwork, state_inputs
from overdin.acoustic.votes import CompensatedStates, vote_clean, vote_compensated
from overdin.fastmath import f32
from overdin.features.cepstra import inner_features
from overdin.frontend import Frames
from overdin.jit import kernel
from overdin.methods import Hybrid
from overdin.pinned import Pinned, pin
from overdin.search.viterbi import Scores
from overdin.units import Floats, Ints


class _Memory(NamedTuple):
    weights: Hybrid
    silence_boost: float
    log_priors: Floats
    state_phones: Ints
    clean: Mixtures
    backlog: Backlog
    network: NetworkRun
    compensated: CompensatedStates


class HybridScorer:
    def __init__(
        self,
        hmms: Hmms,
        network: StateNetwork,
        weights: Hybrid,
        silence_boost: float,
        backlog: Backlog,
    ) -> None:
        memory = _Memory(
            weights,
            float(silence_boost),
            network.log_priors * f32(weights.prior_weight),
            state_phones(hmms.tying),
            hmms.mixtures,
            backlog,
            NetworkRun.of(network.network),
            CompensatedStates.of(hmms.mixtures, weights.tolerance),
        )
        self._memory = pin(memory)

    def score(self, frames: Frames, used: NDArray[np.bool_]) -> Scores:
        return score_frames(self._memory, frames, used)


@kernel
def score_frames(pinned: Pinned[_Memory], frames: Frames, used: NDArray[np.bool_]) -> Scores:
    memory = pinned.record
    weights, clean = memory.weights, memory.clean
    logits = run_network(memory.network, state_inputs(frames))
    scores = network_scores(logits, memory.log_priors, f32(weights.network_weight))
    phones, quiet = phone_posteriors(logits, memory.state_phones)

    # The channel is not held back: a first word is scored with what its own vowel reveals.
    due, channel = hold_back(memory.backlog, frames), frames.channel
    noisy = Observations(inner_features(due.noisy), due.noise, channel, noise_only(due))
    vote_compensated(weights.pmc_vote, clean, memory.compensated, noisy, logits, used, scores)
    enhanced = inner_features(due.enhanced)
    vote_clean(weights.clean_vote, clean, enhanced, channel, logits, used, scores)

    best = against_silence(scores, memory.silence_boost, quiet, due.audible)
    return Scores(scores, best, quiet, phones)
