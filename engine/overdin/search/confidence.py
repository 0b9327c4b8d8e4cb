"""Calibrated confidence: two small perceptrons over the evidence of the search.

One says whether an utterance was in the grammar at all; the other, whether a word is right.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.search.evidence import STATE_SHORTFALL, UTTERANCE_CUES, WORD_CUES, Evidence
from overdin.units import Doubles

UTTERANCE_INPUTS = 2 * (WORD_CUES + 1) + UTTERANCE_CUES
WORD_INPUTS = WORD_CUES + 1 + UTTERANCE_CUES

RARE = 1e-3
"""The share of training speech below which a word counts as unpractised."""

Judge: TypeAlias = Callable[[Evidence], tuple[float, Doubles]]
"""Gives the confidence of an utterance and of each of its words."""


class Perceptron(NamedTuple):
    """One hidden layer of tanh units. The last row of each matrix is its bias."""

    hidden: Doubles
    output: Doubles

    def probabilities(self, inputs: Doubles) -> Doubles:
        units = np.tanh(inputs @ self.hidden[:-1] + self.hidden[-1])
        return logistic(units @ self.output[:-1] + self.output[-1])


class Calibration(NamedTuple):
    utterance: Perceptron
    word: Perceptron
    practice: Mapping[str, float]
    """The share of training speech of each word that is not `RARE`.

    The network hears a practised word well, but also hears it in words that are only like it,
    so such a word has to fit more closely before it is believed.
    """


def logistic(x: Doubles) -> Doubles:
    return np.asarray(1 / (1 + np.exp(-np.clip(x, -30, 30))))


def judged_inputs(evidence: Evidence, practice: Mapping[str, float]) -> tuple[Doubles, Doubles]:
    """(UTTERANCE_INPUTS,), from the average word and the worst, and (words, WORD_INPUTS)."""
    practised = np.log([practice.get(word, RARE) / RARE for word in evidence.words])
    words = np.column_stack((evidence.word_cues, practised))
    worst = words[evidence.word_cues[:, STATE_SHORTFALL].argmax()]
    whole = np.concatenate((words.mean(axis=0), worst, evidence.utterance_cues))
    return whole, np.hstack((words, np.tile(evidence.utterance_cues, (len(words), 1))))


def calibrated(calibration: Calibration, evidence: Evidence) -> tuple[float, Doubles]:
    whole, words = judged_inputs(evidence, calibration.practice)
    return float(calibration.utterance.probabilities(whole)), calibration.word.probabilities(words)


def uncalibrated(evidence: Evidence) -> tuple[float, Doubles]:
    """Rejects nothing, and a word's figure only ranks it against its rivals."""
    return 1.0, logistic(evidence.margins / 3)
