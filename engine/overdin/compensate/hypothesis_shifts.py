"""Cepstral shifts on the test side, driven by hypotheses (Wong 1992, sections 7 and 9).

Which shift a frame needs depends on the word, so each word of the n-best list shifts the frames in
its own way and is then aligned to them with its clean models. A wrong word also pulls the frames
toward itself, which is the method's weakness, and a word that the first pass lost stays lost.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.acoustic.hmm import SILENCE_STATE, Hmms, word_states
from overdin.acoustic.mixtures import Mixtures, component_scores
from overdin.compensate.noise_model import Observations
from overdin.compensate.state_shifts import StateShifts, nominal_snr, state_means
from overdin.features.cepstra import CEPSTRA, DCT, FEATURES
from overdin.features.scale import TELEPHONE_BANDS
from overdin.languages.phones import Pronunciation
from overdin.units import MAX_UTTERANCE, Doubles, Floats, Ints, seconds_to_frames

_KEPT_FRAMES = seconds_to_frames(MAX_UTTERANCE + 2)
_WEIGHT, _WORD_PENALTY = 0.2, 6
_PASSES = 2
_PRIOR_FRAMES = 10
"""A state lasts a few frames. Given its whole mean error back, any word would fit any sound."""


class Hypothesis(NamedTuple):
    """That some frames, less their channel, went through `states`."""

    features: Floats
    snr: float
    states: Ints
    hmms: Hmms


ShiftRule: TypeAlias = Callable[[Hypothesis, StateShifts], Floats]
"""Gives the shift of each frame."""


def by_state(hypothesis: Hypothesis, table: StateShifts) -> Floats:
    """Each state's shift, over the share of the word that the state usually takes."""
    ends = np.cumsum(1 / (1 - hypothesis.hmms.stay[hypothesis.states]))
    frames = len(hypothesis.features)
    places = np.searchsorted(ends, (np.arange(frames) + 0.5) / frames * ends[-1])
    return table.at(hypothesis.snr, hypothesis.states[places])


def by_word(hypothesis: Hypothesis, table: StateShifts) -> Floats:
    """One shift for the whole word (equation 38)."""
    shifts = by_state(hypothesis, table)
    return np.broadcast_to(shifts.mean(axis=0), shifts.shape)


def by_iteration(hypothesis: Hypothesis, table: StateShifts) -> Floats:
    """No table: align, take each state's mean error for its shift, and align again."""
    means = state_means(_mixtures(hypothesis))
    shifts = np.zeros((len(hypothesis.features), CEPSTRA), np.float32)
    for _ in range(_PASSES):
        places = align_shifted(hypothesis, shifts)[1]
        members = np.eye(len(means), dtype=np.float32)[places]
        errors = members.T @ (hypothesis.features[:, :CEPSTRA] - means[places])
        shifts = (errors / (members.sum(axis=0)[:, None] + _PRIOR_FRAMES))[places]
    return shifts


def align_shifted(hypothesis: Hypothesis, shifts: Floats) -> tuple[float, Ints]:
    features = hypothesis.features - np.pad(shifts, ((0, 0), (0, FEATURES - CEPSTRA)))
    scores = component_scores(_mixtures(hypothesis), features).max(axis=2)
    return best_chain(scores.astype(np.float64))


def best_chain(scores: Doubles) -> tuple[float, Ints]:
    """The best total of (frames, states) that visits every state in order, and each frame's."""
    totals = np.cumsum(scores, axis=0).T
    best, leads = totals[0], []
    for own in totals[1:]:
        # The score of leaving the last state after each frame, less what this one had by then.
        leads.append(best - own)
        best = own + np.append(-np.inf, np.maximum.accumulate(leads[-1])[:-1])
    places, end = np.zeros(len(scores), np.int32), len(scores) - 1
    for lead in reversed(leads):
        end = int(lead[:end].argmax())
        places[end + 1 :] += 1
    return float(best[-1]), places


def _mixtures(hypothesis: Hypothesis) -> Mixtures:
    return hypothesis.hmms.mixtures.of_states(hypothesis.states)


class ShiftedWords:
    """Keeps a stream's latest frames, and scores words on them."""

    def __init__(self, hmms: Hmms, table: StateShifts, rule: ShiftRule) -> None:
        self._hmms, self._table, self._rule = hmms, table, rule
        self._features = np.zeros((_KEPT_FRAMES, FEATURES), np.float32)
        self._snrs = np.zeros(_KEPT_FRAMES, np.float32)
        self._first: int | None = None

    def hear(self, seen: Observations, first: int) -> None:
        """`first` is the number of the first frame in the stream."""
        self._first = first if self._first is None else self._first
        rows = (first + np.arange(len(seen.features))) % _KEPT_FRAMES
        self._features[rows] = seen.features
        self._features[rows, :CEPSTRA] -= (seen.channel[:, None, :TELEPHONE_BANDS] * DCT).sum(
            axis=2
        )
        self._snrs[rows] = nominal_snr(seen.channel, seen.noise)

    def has_heard(self, frame: int) -> bool:
        return self._first is not None and self._first <= frame

    def gain(self, pronunciation: Pronunciation, start: int, end: int) -> float:
        """By how much a word explains these frames better than non-speech does."""
        rows = (np.arange(start, end) % _KEPT_FRAMES).astype(np.int32)
        states = word_states(self._hmms.tying, pronunciation)
        if len(states) > len(rows):
            return -np.inf
        lead = self._score(rows, states) - self._score(rows, [SILENCE_STATE])
        return _WEIGHT * lead - _WORD_PENALTY

    def _score(self, rows: Ints, states: list[int]) -> float:
        snr = float(self._snrs[rows].mean())
        hypothesis = Hypothesis(self._features[rows], snr, np.array(states, np.int32), self._hmms)
        return align_shifted(hypothesis, self._rule(hypothesis, self._table))[0]
