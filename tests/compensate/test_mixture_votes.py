"""The default method's votes, against the scorers that take every state."""

import numpy as np

from overdin import Model
from overdin.compensate.mismatch import InMagnitudes
from overdin.compensate.mixture_scorer import CleanScorer, MixtureScorer
from overdin.compensate.mixture_votes import (
    MAX_VOTE_NATS,
    NO_VOTE,
    CompensatedStates,
    Vote,
    states_in_doubt,
    vote_clean,
    vote_compensated,
)
from overdin.compensate.noise_model import (
    PMC_NOISE_OFFSET,
    Observations,
    TrackedEnvironment,
    Widened,
)
from overdin.compensate.pmc import compensate_pmc

CLEAN = Model.load().hmms.mixtures
VOTE = Vote(weight=0.5, margin=1.0, most_states=3)
# The first two compete for one slot among the compensated states.
RIVALS = np.array([10, 74, 75], "i")
EVERY_STATE = np.ones(len(CLEAN.means), bool)


def scene():
    """Four steps in which the rivals tie, and the noise jumps halfway."""
    rng = np.random.default_rng(0)
    features = CLEAN.means[RIVALS, 0].mean(axis=0) + rng.normal(0, 0.1, (12, 39)).astype("f")
    noise = np.repeat(np.array([-25, -19], "f"), 6 * 32).reshape(12, 32)
    logits = np.zeros((4, len(EVERY_STATE)), "f")
    logits[:, RIVALS] = 5
    seen = Observations(features, noise, np.zeros_like(noise), np.zeros(12, "f"))
    return seen, logits, np.zeros((12, len(EVERY_STATE)), "f")


def assert_votes_follow(likelihoods, scores):
    lead = likelihoods - likelihoods.mean(axis=1, keepdims=True)
    assert (np.abs(lead) < MAX_VOTE_NATS).any()
    expected = VOTE.weight * lead.clip(-MAX_VOTE_NATS, MAX_VOTE_NATS)
    np.testing.assert_allclose(scores[:, RIVALS], expected, atol=1e-3)
    assert not np.delete(scores, RIVALS, axis=1).any()


def test_the_clean_vote_follows_the_clean_likelihoods():
    seen, logits, scores = scene()
    vote_clean(VOTE, CLEAN, seen.features, seen.channel, logits, EVERY_STATE, scores)
    assert_votes_follow(CleanScorer(CLEAN).score(seen, RIVALS), scores)


def test_the_compensated_vote_follows_pmc_as_the_noise_moves():
    seen, logits, scores = scene()
    held = CompensatedStates.of(CLEAN, 3.0)
    vote_compensated(VOTE, CLEAN, held, seen, logits, EVERY_STATE, scores)
    estimator = Widened(TrackedEnvironment(PMC_NOISE_OFFSET))
    pmc = MixtureScorer(CLEAN, InMagnitudes(compensate_pmc), estimator, 3.0)
    assert_votes_follow(pmc.score(seen, RIVALS), scores)


def test_only_close_calls_among_the_grammar_s_states_are_in_doubt():
    logits = np.array([4.2, 0, 5, 4.4, 4.9, 4.6], "f")
    used = np.array([1, 1, 1, 1, 0, 1], bool)
    assert states_in_doubt(VOTE, logits, used).tolist() == [2, 5, 3]
    assert not len(states_in_doubt(VOTE._replace(margin=0.2), logits, used))
    assert not len(states_in_doubt(NO_VOTE, logits, used))
