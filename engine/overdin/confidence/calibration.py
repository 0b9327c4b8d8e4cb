"""Calibrated confidence: small perceptrons over the features of a path.

One says whether an utterance was in the grammar at all, and another whether a word is right.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from overdin.confidence.competing_words import CompetingWords
from overdin.confidence.features import Features
from overdin.confidence.rescoring import Rescorer
from overdin.units import Doubles

RARE_SHARE = 1e-3
"""The share of training speech below which a word counts as rare."""

_CLEAR_WORD_SCORE = 80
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


class FeatureNames(NamedTuple):
    """The features that the perceptrons are given, in their order."""

    word: Sequence[str]
    worst_by: Sequence[str]
    """An utterance's inputs are those of its mean word, and of the word with most of each of these.

    A name with a minus sign before it asks for the word with least.
    """
    utterance: Sequence[str]
    context: Sequence[str] = ()
    """Further features of a phrase that was spotted."""

    def sizes(self) -> tuple[int, int, int]:
        """The number of inputs for an utterance, for a spotted phrase, and for a word."""
        whole = (1 + len(self.worst_by)) * len(self.word) + len(self.utterance)
        return whole, whole + len(self.context), len(self.word) + len(self.utterance)


class MarginLimit(NamedTuple):
    """How a lead over a hypothesis that means something else limits the confidence.

    It asks for more than even odds, since a wrong action costs more than a no-match.
    """

    even_lead: float
    """The lead at which the limit is one half."""
    spread: float
    disagreement: float
    """What is taken off the lead if the first pass prefers that other hypothesis."""
    listed_bonus: float
    """What is added if that hypothesis is not in the grammar."""

    def limit(self, lead: float) -> float:
        """The most confidence that this lead, in the search's log scores, allows."""
        return float(logistic(np.array((lead - self.even_lead) / self.spread)))


class Calibration(NamedTuple):
    """One pass's confidence models, as a model file stores them."""

    utterance: Perceptron
    word: Perceptron
    practice: Mapping[str, float]
    """The share of training speech of each word that is not `RARE_SHARE`.

    The network hears a frequent word well, but also hears it in words that are only like it,
    so such a word has to fit more closely before it is believed.
    """
    cues: FeatureNames
    spotted: Perceptron | None = None
    """In the place of `utterance`, for a phrase that was found inside other speech."""
    woken: Perceptron | None = None
    """Likewise for a wake phrase, which is rarer and mostly follows a pause."""
    caution: MarginLimit | None = None

    @property
    def needs_competing_words(self) -> bool:
        return "rival_lead" in self.cues.word

    def confidences(self, perceptron: Perceptron, features: Features) -> tuple[float, Doubles]:
        """Of the utterance, by one of the perceptrons here, and of each word."""
        whole, words = perceptron_inputs(features, self.cues, self.practice)
        confidence = _stray_factor(features) * float(perceptron.probabilities(whole))
        return confidence, self.word.probabilities(words)


def _stray_factor(features: Features) -> float:
    """However many words fit, a clear one more means that something else was said."""
    return math.exp(-max(features.stray - _CLEAR_WORD_SCORE, 0) / _CLEAR_WORD_SCORE)


def perceptron_inputs(
    features: Features, names: FeatureNames, practice: Mapping[str, float]
) -> tuple[Doubles, Doubles]:
    """The utterance's inputs, and (words, inputs)."""
    practised = np.log([practice.get(word, RARE_SHARE) / RARE_SHARE for word in features.words])
    columns, overall = features.of_words | {"practice": practised}, features.of_utterance
    words = np.column_stack([columns[name] for name in names.word])
    worst = [words[_signed(columns, name).argmax()] for name in names.worst_by]
    shared = np.array([overall[name] for name in names.utterance])
    context = [overall[name] for name in names.context if name in overall]
    whole = np.concatenate((words.mean(axis=0), *worst, shared, context))
    return whole, np.hstack((words, np.tile(shared, (len(words), 1))))


def logistic(x: Doubles) -> Doubles:
    """The probability that has these log odds."""
    return np.asarray(1 / (1 + np.exp(-np.clip(x, -30, 30))))


def _signed(columns: Mapping[str, Doubles], name: str) -> Doubles:
    return -columns[name[1:]] if name.startswith("-") else columns[name]


# The features that each pass can give. `features.py` says what they are.

FIRST_PASS_FEATURES = FeatureNames(
    word=(
        "margin", "state_shortfall", "gain", "frames", "practice",
        "phone_shortfall", "worst_phone", "best_phone", "sureness", "phones",
        "worst_pair", "longest_lapse", "hurried_share", "last_phones",
    ),
    worst_by=("state_shortfall",),
    utterance=("unexplained", "score_share", "words", "several_words", "all_phones", "ending"),
)  # fmt: skip

SECOND_PASS_FEATURES = FeatureNames(
    word=(
        *FIRST_PASS_FEATURES.word, "bigram_lead", "bigram_lead_rate", "first_pass_shortfall",
        "rival_lead", "rival_odds", "rival_frequency", "rival_distance", "rival_upset",
        "frequency", "sibling_lead", "rival_odds_rate",
    ),
    worst_by=("-rival_lead", "worst_phone", "rival_upset"),
    utterance=(
        *FIRST_PASS_FEATURES.utterance, "loudest_gap", "all_gaps", "whole_lead_rate", "bigram_rate",
        "whole_rival_rate",
    ),
    context=("lead_over_talk", "talk_lead_rate", "speech_before", "speech_after"),
)  # fmt: skip


# The inputs of the perceptrons in a `RescoringCalibration`.

RESCORED_WORD = (
    "token_margin", "next_token_margin", "log_probability", "alternative_odds", "alternative_lead",
    "token_joint_lead", "tokens", "frequency", "rival_lead", "rival_odds", "rival_frequency",
    "rival_distance", "sibling_lead", "first_pass_shortfall", "worst_phone", "hurried_share",
    "phones", "sureness", "frames",
)  # fmt: skip
RESCORED_PHRASE: Sequence[str] = (
    "worst_token", "other_tokens", "end_token", "words", "unexplained", "loudest_gap",
    "odds_of_a_wrong_word", "odds_before", "least_frequency",
)  # fmt: skip
RESCORED_SINGLE_WORD = *RESCORED_WORD, "odds_before"


class RescoringCalibration(NamedTuple):
    """The confidence of a rescored path, in any language."""

    word: Perceptron
    """Whether a word of a phrase was said."""
    phrase: Perceptron
    """Whether all its words are right."""
    single_word: Perceptron
    spotted_odds: float
    """By this factor the odds against a spotted phrase exceed those against an utterance."""
    shares: Mapping[str, float]
    """The weight of the rescored log odds, in languages that Whisper knows badly."""

    def confidences(
        self, features: Features, before: float, *, is_spotted: bool, language: str
    ) -> tuple[float, Doubles]:
        """Of the utterance, which had `before` without rescoring, and the most for each word."""
        chances = self.word.probabilities(rescored_word_inputs(features))
        perceptron, names = self.phrase, RESCORED_PHRASE
        if len(chances) == 1:
            perceptron, names = self.single_word, RESCORED_SINGLE_WORD
        inputs = rescored_inputs(names, features, before, chances)
        share, whole = self.shares.get(language, 1), float(perceptron.probabilities(inputs))
        odds = share * _log_odds(whole) + (1 - share) * _log_odds(before)
        whole = float(logistic(np.array(odds - is_spotted * math.log(self.spotted_odds))))
        # The words' model is fitted to English. Elsewhere its limits only reject true phrases.
        limits = chances if language == "en" and len(chances) > 1 else np.ones_like(chances)
        return _stray_factor(features) * whole, limits


def rescored_word_inputs(features: Features) -> Doubles:
    """The word model's inputs, (words, features)."""
    return np.column_stack([features.of_words[name] for name in RESCORED_WORD])


def rescored_inputs(
    names: Sequence[str], features: Features, before: float, chances: Doubles
) -> Doubles:
    """The inputs for a phrase or a single word. `chances` are the word model's, for its words."""
    values = {name: column[0] for name, column in features.of_words.items()}
    values |= features.of_utterance | {
        "odds_of_a_wrong_word": math.log((1 / chances - 1).sum() + 1e-4),
        "odds_before": _log_odds(before),
        # Both `before` and Whisper hold a word's rarity against it. This takes that back.
        "least_frequency": features.of_words["frequency"].min(),
    }
    return np.array([values[name] for name in names])


def _log_odds(confidence: float) -> float:
    return math.log((confidence + 1e-4) / (1 - confidence + 1e-4))


def uncalibrated(features: Features) -> tuple[float, Doubles]:
    """Rejects nothing, and a word's figure only ranks it against other words."""
    return 1.0, logistic(features.margins / 3)


class ConfidenceModel(NamedTuple):
    """What gives a path its confidence, in one pass, for one language and one kind of segment."""

    confidences: Callable[[Features], tuple[float, Doubles]] = uncalibrated
    """It gives an utterance's confidence, and that of each of its words."""
    competitors: CompetingWords | None = None
    margin_limit: MarginLimit | None = None
    rescorer: Rescorer | None = None
    rescored_confidences: Callable[[Features, float], tuple[float, Doubles]] | None = None
    """As `RescoringCalibration.confidences`."""

    @property
    def is_calibrated(self) -> bool:
        return self.confidences is not uncalibrated


class ConfidenceModels(NamedTuple):
    """One for each kind of segment."""

    utterance: ConfidenceModel = ConfidenceModel()
    spotted: ConfidenceModel = ConfidenceModel()
    wake: ConfidenceModel = ConfidenceModel()

    @classmethod
    def of(
        cls, calibration: Calibration | None, competitors: CompetingWords | None = None
    ) -> "ConfidenceModels":
        if not calibration:
            return cls()

        def model(perceptron: Perceptron) -> ConfidenceModel:
            confidences = partial(calibration.confidences, perceptron)
            return ConfidenceModel(confidences, competitors, calibration.caution)

        spotted = calibration.spotted or calibration.utterance
        # Which wake phrase was said matters little, so only its own fit limits it.
        wake = model(calibration.woken or spotted)._replace(margin_limit=None)
        return cls(model(calibration.utterance), model(spotted), wake)

    def with_rescoring(
        self, rescorer: Rescorer, calibration: RescoringCalibration, language: str
    ) -> "ConfidenceModels":
        """Wake phrases are not rescored: at equal false wakes, no fewer would be missed."""

        def rescored(model: ConfidenceModel, is_spotted: bool) -> ConfidenceModel:
            judge = partial(calibration.confidences, is_spotted=is_spotted, language=language)
            return model._replace(rescorer=rescorer, rescored_confidences=judge)

        utterance, spotted = rescored(self.utterance, False), rescored(self.spotted, True)
        return self._replace(utterance=utterance, spotted=spotted)
