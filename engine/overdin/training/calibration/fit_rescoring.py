"""Fitting the confidence of rescored paths to the outcomes of trials."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overdin.confidence.calibration import (
    RESCORED_PHRASE,
    RESCORED_SINGLE_WORD,
    Calibration,
    ConfidenceModel,
    ConfidenceModels,
    Perceptron,
    RescoringCalibration,
    rescored_inputs,
    rescored_word_inputs,
)
from overdin.confidence.rescoring import MIN_CONFIDENCE
from overdin.settings import Settings
from overdin.training.calibration.fit import Priors
from overdin.training.calibration.outcomes import Outcome
from overdin.training.calibration.perceptrons import fit_perceptron
from overdin.units import Doubles

_MIN_OUTCOMES = 30
"""Of true and of false ones, for single words and for phrases."""

_LOOPS = "loop", "digits"

_WHISPER_SHARES = {"zh": 0.7}
"""As in `RescoringCalibration`. Only English trials are rescored, so development data set these."""


class _Rescored(NamedTuple):
    outcome: Outcome
    before: float
    """Its confidence without rescoring."""


def fit_rescoring(
    outcomes: Sequence[Outcome], calibration: Calibration, priors: Priors
) -> RescoringCalibration | None:
    """From the second pass's outcomes, and its `calibration`. None if too few were rescored."""
    whole = _rescored(outcomes, ConfidenceModels.of(calibration).utterance)
    singles = [r for r in whole if len(r.outcome.right) == 1]
    phrases = [r for r in whole if len(r.outcome.right) > 1 and r.outcome.kind not in _LOOPS]
    for group in singles, phrases:
        counts = Counter(r.outcome.is_true for r in group)
        if min(counts[True], counts[False]) < _MIN_OUTCOMES:
            return None
    word = _fit_words([r.outcome for r in phrases])

    def inputs(group: Sequence[_Rescored], names: Sequence[str]) -> Doubles:
        rows = []
        for outcome, before in group:
            chances = word.probabilities(rescored_word_inputs(outcome.features))
            rows.append(rescored_inputs(names, outcome.features, before, chances))
        return np.array(rows)

    return RescoringCalibration(
        word,
        _fit_at_trial_odds(inputs(phrases, RESCORED_PHRASE), phrases),
        _fit_single_words(inputs(singles, RESCORED_SINGLE_WORD), singles, priors.false_words_kept),
        priors.rescored_spotted,
        _WHISPER_SHARES,
    )


def _rescored(outcomes: Sequence[Outcome], model: ConfidenceModel) -> list[_Rescored]:
    """Those that a stream with this model would have rescored."""
    return [
        _Rescored(outcome, before)
        for outcome in outcomes
        if "worst_token" in outcome.features.of_utterance
        if (before := model.confidences(outcome.features)[0]) >= MIN_CONFIDENCE
    ]


def _fit_words(phrases: Sequence[Outcome]) -> Perceptron:
    """Only in a near miss is one word to blame, so other false phrases are left out."""
    judged = [outcome for outcome in phrases if outcome.is_true or outcome.kind == "near miss"]
    inputs = np.vstack([rescored_word_inputs(outcome.features) for outcome in judged])
    wrong = 1 - np.concatenate([outcome.right for outcome in judged])
    return fit_perceptron(inputs, wrong, np.ones(len(wrong)), 1)


def _fit_at_trial_odds(inputs: Doubles, rescored: Sequence[_Rescored]) -> Perceptron:
    is_false = np.array([not r.outcome.is_true for r in rescored], np.int32)
    return fit_perceptron(inputs, is_false, np.ones(len(rescored)), 1)


def _fit_single_words(inputs: Doubles, singles: Sequence[_Rescored], share: float) -> Perceptron:
    """Trials cannot show how often an unlisted word is said alone. So, at the default sensitivity,
    single words get a set share of the false accepts that they had without rescoring."""
    perceptron, threshold = _fit_at_trial_odds(inputs, singles), 1 - Settings().sensitivity
    false = [k for k, r in enumerate(singles) if not r.outcome.is_true]
    accepted = share * np.mean([singles[k].before >= threshold for k in false])
    least = np.quantile(perceptron.probabilities(inputs[false]), 1 - accepted)
    perceptron.output[-1] += np.log(threshold / (1 - threshold) * (1 - least) / least)
    return perceptron
