"""Calibrated confidence: small perceptrons over the evidence of the search.

One says whether an utterance was in the grammar at all, and another whether a word is right.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from overdin.search.judging.evidence import Evidence
from overdin.units import Doubles

RARE = 1e-3
"""The share of training speech below which a word counts as rare."""

_CLEAR_WORD = 80
"""About the free score of a short word in little noise."""


class Perceptron(NamedTuple):
    """One hidden layer of tanh units. The last row of each matrix is its bias."""

    hidden: Doubles
    output: Doubles
    """A column for each way of being wrong, giving the log odds against it. One may be a vector."""

    def probabilities(self, inputs: Doubles) -> Doubles:
        """Of being right, for one row of inputs or for several."""
        units = np.tanh(inputs @ self.hidden[:-1] + self.hidden[-1])
        output = self.output.reshape(len(self.output), -1)
        doubts = np.exp(-np.clip(units @ output[:-1] + output[-1], -30, 30))
        return np.asarray(1 / (1 + doubts.sum(axis=-1)))


class CueNames(NamedTuple):
    """The evidence that the perceptrons are given, in its order."""

    word: Sequence[str]
    worst_by: Sequence[str]
    """An utterance is judged by its mean word, and by the word with most of each of these.

    A name with a minus sign before it asks for the word with least.
    """
    utterance: Sequence[str]
    context: Sequence[str] = ()
    """Further cues of a phrase that was spotted."""

    def sizes(self) -> tuple[int, int, int]:
        """The number of inputs for an utterance, for a spotted phrase, and for a word."""
        whole = (1 + len(self.worst_by)) * len(self.word) + len(self.utterance)
        return whole, whole + len(self.context), len(self.word) + len(self.utterance)


class Caution(NamedTuple):
    """How a lead over a reading that means something else limits the confidence.

    It asks for more than even odds, since a wrong action costs more than a no-match.
    """

    even_lead: float
    """The lead at which the limit is one half."""
    spread: float
    disagreement: float
    """What is taken off the lead if the first pass prefers that other reading."""
    listed_bonus: float
    """What is added if that reading is not in the grammar."""

    def limit(self, lead: float) -> float:
        return float(logistic(np.array((lead - self.even_lead) / self.spread)))


class Calibration(NamedTuple):
    utterance: Perceptron
    word: Perceptron
    practice: Mapping[str, float]
    """The share of training speech of each word that is not `RARE`.

    The network hears a frequent word well, but also hears it in words that are only like it,
    so such a word has to fit more closely before it is believed.
    """
    cues: CueNames
    spotted: Perceptron | None = None
    """In the place of `utterance`, for a phrase that was found inside other speech."""
    woken: Perceptron | None = None
    """Likewise for a wake phrase, which is rarer and mostly follows a pause."""
    caution: Caution | None = None

    @property
    def needs_word_rivals(self) -> bool:
        return "rival_lead" in self.cues.word

    def confidences(self, judge: Perceptron, evidence: Evidence) -> tuple[float, Doubles]:
        """Of the utterance, by one of the perceptrons here, and of each word."""
        whole, words = judged_inputs(evidence, self.cues, self.practice)
        # However many words fit, a clear one more means that something else was said.
        doubt = math.exp(-max(evidence.stray - _CLEAR_WORD, 0) / _CLEAR_WORD)
        return doubt * float(judge.probabilities(whole)), self.word.probabilities(words)


def judged_inputs(
    evidence: Evidence, names: CueNames, practice: Mapping[str, float]
) -> tuple[Doubles, Doubles]:
    """The utterance's inputs, and (words, inputs)."""
    practised = np.log([practice.get(word, RARE) / RARE for word in evidence.words])
    cues, overall = evidence.word_cues | {"practice": practised}, evidence.utterance_cues
    words = np.column_stack([cues[name] for name in names.word])
    worst = [words[_signed(cues, name).argmax()] for name in names.worst_by]
    shared = np.array([overall[name] for name in names.utterance])
    context = [overall[name] for name in names.context if name in overall]
    whole = np.concatenate((words.mean(axis=0), *worst, shared, context))
    return whole, np.hstack((words, np.tile(shared, (len(words), 1))))


def logistic(x: Doubles) -> Doubles:
    return np.asarray(1 / (1 + np.exp(-np.clip(x, -30, 30))))


def _signed(cues: Mapping[str, Doubles], name: str) -> Doubles:
    return -cues[name[1:]] if name.startswith("-") else cues[name]
