"""Fitting the confidence models, which are small perceptrons, to the outcomes of trials."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from overdin.acoustic.mixtures import posteriors
from overdin.confidence.calibration import (
    Calibration,
    ConfidenceModels,
    FeatureNames,
    MarginLimit,
    Perceptron,
    RescoringCalibration,
    perceptron_inputs,
    rescored_phrase_inputs,
    rescored_single_word_inputs,
    rescored_word_inputs,
)
from overdin.confidence.features import Features
from overdin.confidence.rescoring import MIN_CONFIDENCE
from overdin.errors import CorpusError
from overdin.settings import Settings
from overdin.training.calibration.outcomes import Outcome
from overdin.training.calibration.trials import SPOTTING
from overdin.units import Doubles, Floats, Ints

RIGHT = 0
_UNITS = 16
_ROUNDS = 500
_STARTS = 4
"""A single fit's confidence in one phrase can be 0.4 or 0.8, by its random start alone."""

_WEIGHT_DECAY = 40.0
"""A Gaussian prior's precision. Held-out speech is scarce, so the fit is kept smooth."""

_MIN_RESCORED_OUTCOMES = 30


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
    woken: Odds = Odds(36, 0.006, 1.3, 0)
    margin_limit: MarginLimit = MarginLimit(
        even_lead=2.2, spread=1.2, disagreement=1.5, listed_bonus=0
    )
    talk_weight: float = 1
    """Of other talk that is taken for a phrase of several words."""


SECOND_PASS_PRIORS = Priors(talk_weight=10)
FIRST_PASS_PRIORS = Priors(
    Odds(0.6, 0.25, 0.06, 0.12),
    Odds(60, 0.3, 0.3, 0),
    Odds(6, 0.06, 0.3, 0),
    MarginLimit(1, 1, 0, 0),
)
SHARED_PRIORS = Priors(Odds(0.05, 1.2, 0.05, 0.1), margin_limit=MarginLimit(1, 1, 0, 2.5))
"""For the second pass in other languages than English."""

_FAULTS = {"near miss": 2, "spot": 2, "broken off": 3, "spot broken off": 3, "cut short": 4}
"""The place in `Odds` of each kind of question's false match, from 1. Others are unrelated."""

_USUAL_WORDS = 2.5
"""The longer a phrase is than this, the less likely that any one word of it was changed."""

_LISTS, _LOOPS = ("talk", "list", "large"), ("loop", "digits")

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
        chosen: Sequence[Outcome], odds: Odds, importance: Callable[[Outcome], float] = _importance
    ) -> Perceptron:
        inputs = np.array(
            [perceptron_inputs(outcome.features, names, practice)[0] for outcome in chosen]
        )
        classes = np.array([RIGHT if _is_good(o) else _FAULTS.get(o.kind, 1) for o in chosen])
        return _fit_with_odds(inputs, classes, np.array([*map(importance, chosen)]), odds)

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


def fit_rescoring(
    outcomes: Sequence[Outcome], calibration: Calibration
) -> RescoringCalibration | None:
    """From the second pass's outcomes, and its `calibration`. None if too few were rescored.

    Phrases take the odds of the trials. Trials cannot show how often an unlisted word is said
    alone, so single words keep `calibration`'s rate of false accepts.
    """
    model, threshold = ConfidenceModels.of(calibration).utterance, 1 - Settings().sensitivity
    rescored = [
        (outcome, before)
        for outcome in outcomes
        if "worst_token" in outcome.features.of_utterance
        if (before := model.confidences(outcome.features)[0]) >= MIN_CONFIDENCE
    ]
    phrases = [(o, before) for o, before in rescored if len(o.right) > 1 and o.kind not in _LOOPS]
    singles = [pair for pair in rescored if len(pair[0].right) == 1]
    counts = Counter((len(outcome.right) > 1, _is_true(outcome)) for outcome, _ in rescored)
    if len(counts) < 4 or min(counts.values()) < _MIN_RESCORED_OUTCOMES:
        return None

    # Only in a near miss is one word to blame.
    judged = [o for o, _ in phrases if _is_true(o) or o.kind == "near miss"]
    inputs = np.vstack([rescored_word_inputs(outcome.features) for outcome in judged])
    wrong = 1 - np.concatenate([outcome.right for outcome in judged])
    word = fit_perceptron(inputs, wrong, np.ones(len(wrong)), 1)

    def inputs_of(features: Features, before: float) -> Doubles:
        if len(features.words) == 1:
            return rescored_single_word_inputs(features, before)
        chances = word.probabilities(rescored_word_inputs(features))
        return rescored_phrase_inputs(features, before, chances)

    def fitted(chosen: Sequence[tuple[Outcome, float]], keeps_false_accepts: bool) -> Perceptron:
        inputs = np.array([inputs_of(outcome.features, before) for outcome, before in chosen])
        is_false = np.array([not _is_true(outcome) for outcome, _ in chosen])
        perceptron = fit_perceptron(inputs, is_false.astype(np.int32), np.ones(len(chosen)), 1)
        if keeps_false_accepts:
            rejected = np.mean([before < threshold for o, before in chosen if not _is_true(o)])
            least = np.quantile(perceptron.probabilities(inputs[is_false]), rejected)
            perceptron.output[-1] += np.log(threshold / (1 - threshold) * (1 - least) / least)
        return perceptron

    return RescoringCalibration(word, fitted(phrases, False), fitted(singles, True))


def _is_true(outcome: Outcome) -> bool:
    return outcome.in_grammar and bool(outcome.right.all())


def _fit_with_odds(inputs: Doubles, classes: Ints, importance: Doubles, odds: Odds) -> Perceptron:
    """Rare faults are weighted up for the fit. The trials' odds then give way to those of use."""
    counts = np.bincount(classes, minlength=len(odds) + 1) + 1
    boosts = np.sqrt(counts[RIGHT] / counts)
    perceptron = fit_perceptron(inputs, classes, importance * boosts[classes], len(odds))
    perceptron.output[-1] -= np.log(boosts[1:] * np.array(odds) + 1e-12)
    return perceptron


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


def joined(first: Perceptron, second: Perceptron) -> Perceptron:
    """One whose odds against being right are the mean of theirs."""
    left, right = first.output[:-1], second.output[:-1]
    biases = np.append(first.output[-1], second.output[-1]) + np.log(2)
    output = np.block([[left, np.zeros_like(right)], [np.zeros_like(left), right], [biases]])
    return Perceptron(np.hstack((first.hidden, second.hidden)), output)


def fit_perceptron(inputs: Doubles, classes: Ints, importance: Doubles, faults: int) -> Perceptron:
    """The mean log odds of several fits to (examples, inputs).

    Each example's class is `RIGHT`, or its fault, counted from 1.
    """
    centre, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-6
    x = np.column_stack(((inputs - centre) / spread, np.ones(len(inputs)))).astype(np.float32)
    truth, rng = np.eye(faults + 1, dtype=np.float32)[classes], np.random.default_rng(0)
    fits = [_descend(x, truth, importance, rng) for _ in range(_STARTS)]
    hidden = np.hstack([fit.hidden for fit in fits])
    biases = np.sum([fit.output[-1] for fit in fits], axis=0)
    output = np.vstack([*(fit.output[:-1] for fit in fits), biases]) / _STARTS
    scaled = hidden[:-1] / spread[:, None]
    return Perceptron(np.vstack((scaled, hidden[-1] - centre @ scaled)), output)


def _descend(x: Floats, truth: Floats, importance: Doubles, rng: np.random.Generator) -> Perceptron:
    """Minimize the cross-entropy by Adam, over all examples at once."""
    hidden = 0.2 * rng.standard_normal((x.shape[1], _UNITS), np.float32)
    output = 0.2 * rng.standard_normal((_UNITS + 1, truth.shape[1] - 1), np.float32)
    moments = [np.zeros((2, *weights.shape)) for weights in (hidden, output)]
    for done in range(_ROUNDS):
        units = np.tanh(x @ hidden)
        chances = posteriors(np.pad(-(units @ output[:-1] + output[-1]), ((0, 0), (1, 0))))
        errors = (importance[:, None] * (truth - chances)[:, 1:]).astype(np.float32)
        gradients = (
            x.T @ (errors @ output[:-1].T * (1 - units**2)) + _WEIGHT_DECAY * hidden,
            np.vstack((units.T @ errors + _WEIGHT_DECAY / 10 * output[:-1], errors.sum(axis=0))),
        )
        for weights, gradient, (mean, square) in zip(
            (hidden, output), gradients, moments, strict=True
        ):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            weights -= 0.03 * (1 - done / _ROUNDS) * mean / (np.sqrt(square) + 1e-9)
    return Perceptron(hidden.astype(np.float64), output.astype(np.float64))
