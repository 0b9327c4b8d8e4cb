"""Who judges a path: one pass's calibration, for one language and one way of listening."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from overdin.search.judging.calibration import Calibration, Caution, Perceptron, logistic
from overdin.search.judging.evidence import Evidence
from overdin.search.judging.word_rivals import WordRivals
from overdin.units import Doubles


def uncalibrated(evidence: Evidence) -> tuple[float, Doubles]:
    """Rejects nothing, and a word's figure only ranks it against its rivals."""
    return 1.0, logistic(evidence.margins / 3)


class Judge(NamedTuple):
    confidences: Callable[[Evidence], tuple[float, Doubles]] = uncalibrated
    """It gives an utterance's confidence, and that of each of its words."""
    rivals: WordRivals | None = None
    caution: Caution | None = None

    @property
    def is_calibrated(self) -> bool:
        return self.confidences is not uncalibrated


class Judges(NamedTuple):
    utterance: Judge = Judge()
    spotted: Judge = Judge()
    woken: Judge = Judge()

    @classmethod
    def of(cls, calibration: Calibration | None, rivals: WordRivals | None = None) -> "Judges":
        if not calibration:
            return cls()

        def judge(perceptron: Perceptron) -> Judge:
            return Judge(partial(calibration.confidences, perceptron), rivals, calibration.caution)

        spotted = calibration.spotted or calibration.utterance
        # Which wake phrase was said matters little, so only its own fit limits it.
        woken = judge(calibration.woken or spotted)._replace(caution=None)
        return cls(judge(calibration.utterance), judge(spotted), woken)
