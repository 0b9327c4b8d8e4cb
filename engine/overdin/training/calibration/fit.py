"""Fitting the confidence models, which are small perceptrons, to the outcomes of trials."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from overdin.confidence.calibration import (
    Calibration,
    FeatureNames,
    MarginLimit,
    Perceptron,
    perceptron_inputs,
)
from overdin.errors import CorpusError
from overdin.settings import Settings
from overdin.training.calibration.outcomes import Outcome
from overdin.training.calibration.perceptrons import RIGHT, fit_perceptron, joined
from overdin.training.calibration.trials import SPOTTING
from overdin.units import Doubles, Ints


class Odds(NamedTuple):
    """Of each kind of false match against a true one, before anything is heard."""

    unrelated: float
    near_miss: float
    broken_off: float
    goes_on: float
    """The speaker says a phrase, and more."""


class Priors(NamedTuple):
    """What a calibration expects of real use. The figures were tuned on development data."""

    utterance: Odds = Odds(0.8, 1, 0.1, 0.2)
    spotted: Odds = Odds(1000, 0.15, 0.3, 0)
    woken: Odds = Odds(40, 0.006, 1.3, 0)
    margin_limit: MarginLimit = MarginLimit(
        even_lead=2.2, spread=1.2, disagreement=1.5, listed_bonus=0
    )
    talk_weight: float = 1
    """Of other talk that is taken for a phrase of several words."""
    rescored_spotted: float = 1.5
    """As `RescoringCalibration.spotted_odds`."""
    false_words_kept: float = 0.9
    """The share of the false accepts of single words that rescoring leaves."""


SECOND_PASS_PRIORS = Priors(talk_weight=10)
FIRST_PASS_PRIORS = Priors(
    Odds(0.6, 0.25, 0.06, 0.12),
    Odds(30, 0.15, 0.15, 0),
    Odds(6, 0.06, 0.3, 0),
    MarginLimit(1, 1, 0, 0),
)
SHARED_PRIORS = Priors(Odds(0.05, 0.6, 0.05, 0.1), margin_limit=MarginLimit(1, 1, 0, 2.5))
"""For the second pass in other languages than English."""

_FAULTS = {"near miss": 2, "spot": 2, "broken off": 3, "spot broken off": 3, "cut short": 4}
"""The place in `Odds` of each kind of question's false match, from 1. Others are unrelated."""

_USUAL_WORDS = 2.5
"""The longer a phrase is than this, the less likely that any one word of it was changed."""

_LISTS = "talk", "list", "large"

_WAKE_AMID_SPEECH = 0.15
"""The weight of a true wake phrase that follows other words with no pause."""


def fit_calibration(
    outcomes: Sequence[Outcome], names: FeatureNames, practice: Mapping[str, float], priors: Priors
) -> Calibration:
    """Fit one pass's confidence models to its outcomes, at the odds of `priors`."""
    whole = [outcome for outcome in outcomes if outcome.kind not in SPOTTING]
    spotted = [outcome for outcome in outcomes if outcome.kind in SPOTTING]
    if not whole:
        raise CorpusError("nothing was recognized in the held-out speech, so it cannot calibrate")

    def fitted(
        chosen: Sequence[Outcome], odds: Odds, importance: Callable[[Outcome], float] | None = None
    ) -> Perceptron:
        inputs = np.array(
            [perceptron_inputs(outcome.features, names, practice)[0] for outcome in chosen]
        )
        return fit_with_odds(inputs, chosen, odds, importance)

    def importance_to_utterances(outcome: Outcome) -> float:
        is_talk = outcome.kind in _LISTS and not outcome.in_grammar and len(outcome.right) > 1
        return priors.talk_weight if is_talk else _importance(outcome)

    utterance = fitted([outcome for outcome in whole if outcome.kind != "talk"], priors.utterance)
    if priors.talk_weight > 1:
        # A fit that attends to talk is lax with single words, so either one may object.
        utterance = joined(utterance, fitted(whole, priors.utterance, importance_to_utterances))
    word = _fit_words(whole, utterance, names, practice)
    calibration = Calibration(utterance, word, dict(practice), names, caution=priors.margin_limit)
    if not spotted:
        return calibration._replace(cues=names._replace(context=()))
    woken = fitted(spotted, priors.woken, _importance_to_waking if names.context else _importance)
    return calibration._replace(spotted=fitted(spotted, priors.spotted), woken=woken)


def fit_with_odds(
    inputs: Doubles,
    outcomes: Sequence[Outcome],
    odds: Odds,
    importance: Callable[[Outcome], float] | None = None,
) -> Perceptron:
    """Rare faults are weighted up for the fit. The trials' odds then give way to those of use.

    `inputs` has a row for each outcome.
    """
    classes = _classes(outcomes)
    counts = np.bincount(classes, minlength=len(odds) + 1) + 1
    boosts = np.sqrt(counts[RIGHT] / counts)
    weights = np.array([*map(importance or _importance, outcomes)]) * boosts[classes]
    perceptron = fit_perceptron(inputs, classes, weights, len(odds))
    perceptron.output[-1] -= np.log(boosts[1:] * np.array(odds) + 1e-12)
    return perceptron


def _classes(outcomes: Sequence[Outcome]) -> Ints:
    return np.array([RIGHT if _is_good(o) else _FAULTS.get(o.kind, 1) for o in outcomes])


def _fit_words(
    outcomes: Sequence[Outcome],
    utterance: Perceptron,
    names: FeatureNames,
    practice: Mapping[str, float],
) -> Perceptron:
    """A word's confidence is about utterances that are in the grammar and are accepted."""
    inputs = (perceptron_inputs(outcome.features, names, practice) for outcome in outcomes)
    wholes, words = zip(*inputs, strict=True)
    accepted = utterance.probabilities(np.array(wholes)) >= 1 - Settings().sensitivity
    kept = [k for k, outcome in enumerate(outcomes) if accepted[k] and outcome.in_grammar]
    kept = kept or list(range(len(outcomes)))
    wrong = 1 - np.concatenate([outcomes[k].right for k in kept])
    return fit_perceptron(np.concatenate([words[k] for k in kept]), wrong, np.ones(len(wrong)), 1)


def _is_good(outcome: Outcome) -> bool:
    """A spotted phrase must be wholly right. An utterance's words have their own confidences."""
    right = outcome.right
    return outcome.in_grammar and bool(right.all() if outcome.kind in SPOTTING else right.any())


def _importance(outcome: Outcome) -> float:
    share = _USUAL_WORDS / len(outcome.right)
    return {"near miss": share * min(share, 1), "cut short": share}.get(outcome.kind, 1)


def _importance_to_waking(outcome: Outcome) -> float:
    is_amid_speech = outcome.features.of_utterance["speech_before"] > 0.5
    return _WAKE_AMID_SPEECH if _is_good(outcome) and is_amid_speech else _importance(outcome)
