"""Calibrated confidence: logistic models over what the search saw.

The evidence of an utterance says whether it was in the grammar at all; that of a word, whether it
is the right one. A shortfall is how far the path scores below the best states, grammar or not.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from overdin.search.lattice import Lattice, Path
from overdin.units import Doubles, Floats

_WIDEST_MARGIN = 25.0

UTTERANCE_CUES = 8
WORD_CUES = 6


class Calibration(NamedTuple):
    utterance: Doubles
    """One weight for each of `Evidence.utterance`."""
    word: Doubles


class Evidence(NamedTuple):
    utterance: Doubles
    """(UTTERANCE_CUES,)"""
    words: Doubles
    """(words, WORD_CUES)"""
    margins: Doubles


Judge: TypeAlias = Callable[[Evidence], tuple[float, Doubles]]
"""Gives the confidence of an utterance and of each of its words."""


def gather_evidence(lattice: Lattice, path: Path, free_score: Floats) -> Evidence:
    """`free_score` runs to the end of the utterance."""
    own = lattice.records[list(path.records)]
    frames = (own["end"] - own["start"]).astype(np.float64)
    free = free_score[own["end"]] - free_score[own["start"]]
    gains = lattice.gains(path).astype(np.float64)
    shortfalls = np.maximum(free - gains, 0)
    margins = np.clip(lattice.margins(path), 0, _WIDEST_MARGIN).astype(np.float64)
    unexplained = max(float(free_score[-1] - free.sum()), 0)
    utterance = [
        1,
        shortfalls.sum() / frames.sum(),
        np.sqrt(shortfalls.max()),
        np.log1p(unexplained / len(frames) / 3),
        np.log1p(path.score),
        path.score / (free_score[-1] + 1),
        np.log(frames.sum()),
        np.sqrt(margins.mean()),
    ]
    words = [
        np.ones(len(frames)),
        np.sqrt(margins),
        shortfalls / frames,
        np.log1p(np.maximum(gains, 0)),
        np.log(frames),
        np.full(len(frames), np.log1p(unexplained / len(frames) / 3)),
    ]
    return Evidence(np.array(utterance), np.stack(words, axis=1), margins)


def logistic(x: Doubles) -> Doubles:
    return np.asarray(1 / (1 + np.exp(-np.clip(x, -30, 30))))


def calibrated(calibration: Calibration, evidence: Evidence) -> tuple[float, Doubles]:
    utterance = float(logistic(evidence.utterance @ calibration.utterance))
    return utterance, logistic(evidence.words @ calibration.word)


def uncalibrated(evidence: Evidence) -> tuple[float, Doubles]:
    """Rejects nothing, and a word's figure only ranks it against its rivals."""
    return 1.0, logistic(evidence.margins / 3)
