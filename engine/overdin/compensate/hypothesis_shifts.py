"""Cepstral shifts on the test side, driven by hypotheses (Wong 1992, sections 7 and 9).

Which shift a frame needs depends on the word, so each word of the n-best list shifts the frames in
its own way and is then aligned to them with its clean models. A wrong word also pulls the frames
toward itself, which is the method's weakness, and a word that the first pass lost stays lost.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.acoustic.alignment import align_chain
from overdin.acoustic.hmm import SILENCE_STATE, Hmms, word_states
from overdin.acoustic.mixtures import Mixtures, component_scores
from overdin.compensate.noise_model import Observations
from overdin.compensate.state_shifts import StateShifts, nominal_snr, state_means
from overdin.features.cepstra import CEPSTRA, DCT, FEATURES
from overdin.features.scale import TELEPHONE_BANDS
from overdin.languages.phones import Pronunciation
from overdin.units import MAX_UTTERANCE, Floats, Ints, seconds_to_frames

_KEPT_FRAMES = seconds_to_frames(MAX_UTTERANCE + 2)
_ACOUSTIC_WEIGHT, _WORD_PENALTY_NATS = 0.2, 6
_ALIGNMENT_PASSES = 2
_PRIOR_FRAMES = 10
"""A state lasts a few frames. Given its whole mean error back, any word would fit any sound."""


class WordHypothesis(NamedTuple):
    """A word's `states`, and the frames, (frames, FEATURES), that may have gone through them.

    The frames are less their channel, and `snr` is their mean in dB.
    """

    features: Floats
    snr: float
    states: Ints
    hmms: Hmms


ShiftRule: TypeAlias = Callable[[WordHypothesis, StateShifts], Floats]
"""Gives the shift of each frame's static cepstra, (frames, CEPSTRA)."""


def by_state(hypothesis: WordHypothesis, table: StateShifts) -> Floats:
    """Each state's shift, over the share of the word that the state usually takes."""
    ends = np.cumsum(1 / (1 - hypothesis.hmms.stay[hypothesis.states]))
    frames = len(hypothesis.features)
    places = np.searchsorted(ends, (np.arange(frames) + 0.5) / frames * ends[-1])
    return table.at(hypothesis.snr, hypothesis.states[places])


def by_word(hypothesis: WordHypothesis, table: StateShifts) -> Floats:
    """One shift for the whole word (equation 38)."""
    shifts = by_state(hypothesis, table)
    return np.broadcast_to(shifts.mean(axis=0), shifts.shape)


def by_iteration(hypothesis: WordHypothesis, table: StateShifts) -> Floats:
    """No table: align, take each state's mean error for its shift, and align again."""
    means = state_means(_mixtures(hypothesis))
    shifts = np.zeros((len(hypothesis.features), CEPSTRA), np.float32)
    for _ in range(_ALIGNMENT_PASSES):
        places = align_shifted(hypothesis, shifts)[1]
        members = np.eye(len(means), dtype=np.float32)[places]
        errors = members.T @ (hypothesis.features[:, :CEPSTRA] - means[places])
        shifts = (errors / (members.sum(axis=0)[:, None] + _PRIOR_FRAMES))[places]
    return shifts


def align_shifted(hypothesis: WordHypothesis, shifts: Floats) -> tuple[float, Ints]:
    """Subtract `shifts`, (frames, CEPSTRA), and align the word's states to the frames.

    Returns the log likelihood, and each frame's index into the states.
    """
    features = hypothesis.features - np.pad(shifts, ((0, 0), (0, FEATURES - CEPSTRA)))
    scores = component_scores(_mixtures(hypothesis), features).max(axis=2)
    return align_chain(scores, np.arange(len(hypothesis.states), dtype=np.int32))


def _mixtures(hypothesis: WordHypothesis) -> Mixtures:
    return hypothesis.hmms.mixtures.of_states(hypothesis.states)


class ShiftedWords:
    """Keeps a stream's latest frames, and scores words on them."""

    def __init__(self, hmms: Hmms, table: StateShifts, rule: ShiftRule) -> None:
        self._hmms, self._table, self._rule = hmms, table, rule
        self._features = np.zeros((_KEPT_FRAMES, FEATURES), np.float32)
        self._snrs = np.zeros(_KEPT_FRAMES, np.float32)
        self._first: int | None = None

    def hear(self, seen: Observations, first: int) -> None:
        """Keep these frames. `first` is the number of the first of them in the stream."""
        self._first = first if self._first is None else self._first
        rows = (first + np.arange(len(seen.features))) % _KEPT_FRAMES
        self._features[rows] = seen.features
        self._features[rows, :CEPSTRA] -= (seen.channel[:, None, :TELEPHONE_BANDS] * DCT).sum(
            axis=2
        )
        self._snrs[rows] = nominal_snr(seen.channel, seen.noise)

    def has_heard(self, frame: int) -> bool:
        """Whether `frame` came after this scorer began."""
        return self._first is not None and self._first <= frame

    def gain(self, pronunciation: Pronunciation, start: int, end: int) -> float:
        """The weighted log likelihood ratio of a word to silence, on frames `start` to `end`."""
        rows = (np.arange(start, end) % _KEPT_FRAMES).astype(np.int32)
        states = word_states(self._hmms.tying, pronunciation)
        if len(states) > len(rows):
            return -np.inf
        log_ratio = self._score(rows, states) - self._score(rows, [SILENCE_STATE])
        return _ACOUSTIC_WEIGHT * log_ratio - _WORD_PENALTY_NATS

    def _score(self, rows: Ints, states: list[int]) -> float:
        snr = float(self._snrs[rows].mean())
        hypothesis = WordHypothesis(
            self._features[rows], snr, np.array(states, np.int32), self._hmms
        )
        return align_shifted(hypothesis, self._rule(hypothesis, self._table))[0]
