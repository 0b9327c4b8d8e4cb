"""The weights that a model's calibration was fitted against.

They were tuned on development data. Files before format 3 do not hold them, and get these values.
"""

from typing import NamedTuple

from overdin.compensate.mixture_votes import Vote
from overdin.confidence.rescoring import Weights
from overdin.units import Decibels


class Hybrid(NamedTuple):
    """How the state network and the mixtures share the first pass's score."""

    network_weight: float = 0.33
    prior_weight: float = 0.7
    """Of the network's log priors. Below 1, rare states explain fewer breaths and echoes."""
    pmc_vote: Vote = Vote(weight=0.05, margin=1.2, most_states=3)
    """Compensating a state costs far more than scoring it, so it is on the closest calls alone."""
    tolerance: Decibels = 5.0
    """How far the environment may move before states are compensated afresh for that vote."""
    clean_vote: Vote = Vote(weight=0.05, margin=4.0, most_states=12)
    silence_boost: float = -0.33
    word_penalty: float = 9
    beam: float = 25


class Blend(NamedTuple):
    """How the two passes share the score."""

    encoder_weight: float = 0.24
    prior_weight: float = 0.9
    """The share of the encoder's log priors that is taken off its logits."""
    first_pass_share: float = 0.35
    speech_boost: float = 0.1
    """Added to every state but silence."""
    word_penalty: float = 7
    beam: float = 30
    shared_weight: float = 0
    """The weight of the output layer for other languages."""
    sure_enough: float = 1
    """A command of one word that the first pass is surer of than this is not heard again."""


class Tuning(NamedTuple):
    hybrid: Hybrid = Hybrid()
    blend: Blend = Blend()
    shared_blend: Blend = Blend(0.04, 1.1, 0.25, 0.1, 4.5, 30, shared_weight=0.28)
    """For other languages, where the English scores are those of the nearest sounds."""
    rescoring: Weights = Weights()
