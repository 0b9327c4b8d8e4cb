"""What each name in `Settings.method` and `Settings.tracker` runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

from overdin.compensate.hypothesis_shifts import (
    ShiftedWords,
    ShiftRule,
    by_iteration,
    by_state,
    by_word,
)
from overdin.compensate.mismatch import InMagnitudes
from overdin.compensate.mixture_scorer import CleanScorer, MixtureScorer
from overdin.compensate.noise_model import (
    PMC_NOISE_OFFSET,
    Compensator,
    EnvironmentEstimator,
    Observations,
    PauseEnvironment,
    TrackedEnvironment,
    Widened,
    shift_channel,
)
from overdin.compensate.pmc import compensate_pmc
from overdin.compensate.vts import SourceEstimator, compensate_vts
from overdin.enhance.cleaner import Cleaner
from overdin.enhance.splice import PlainSplice, Splice
from overdin.enhance.wiener import WienerFilter
from overdin.model import Model
from overdin.model.old_formats import GainFilter
from overdin.model.tuning import Hybrid
from overdin.noise.cues import Cues, gives_guidance
from overdin.noise.exact_em import ExactEm
from overdin.noise.guided_em import GuidedEm
from overdin.noise.integration import NumericalIntegration
from overdin.noise.presence import PresenceTracker
from overdin.noise.recursive_em import RecursiveEm
from overdin.settings import Settings
from overdin.units import DB_PER_NAT, Decibels, Floats, Ints

TRANSITION_WEIGHT = 0.5
"""Of the log transition probabilities, on the scale of every method's scores."""


class Tracker(Protocol):
    """Estimates the noise of one stream."""

    def track(self, cues: Cues, channel: Floats, settings: Settings) -> Floats:
        """The noise of the next frames as log densities, (frames, bands)."""


class Enhancer(Protocol):
    """Estimates the speech of one stream."""

    def enhance(self, bands: Floats, noise: Floats, channel: Floats) -> Floats:
        """The next frames without their noise, but still with their channel, (frames, bands)."""


class MixtureLikelihoods(Protocol):
    """Scores one stream's features with the Gaussian mixtures."""

    def score(self, observations: Observations, states: Ints, /) -> Floats:
        """Log likelihoods, (frames, states)."""


class GaussianStream(NamedTuple):
    """One way of scoring the Gaussian models. Weights were tuned on development data."""

    enhanced: bool
    """Whether it scores the enhancer's features rather than the noisy ones."""
    mixtures: Callable[[Model], MixtureLikelihoods]
    weight: float
    limits: tuple[float, float] = (-math.inf, math.inf)
    """The floor and the depth of `limit_outliers`."""


@dataclass(frozen=True)
class Compensated:
    """Makes a scorer whose mixtures follow the environment."""

    compensate: Compensator
    estimator: Callable[[Model], EnvironmentEstimator] = lambda _: TrackedEnvironment()
    tolerance: Decibels = 3
    """How far the environment may move before states are compensated afresh."""
    shifted: bool = False
    """Whether the states are moved by the model's shifts first."""

    def __call__(self, model: Model) -> MixtureScorer:
        shifts = model.shifts if self.shifted else None
        return MixtureScorer(
            model.hmms.mixtures, self.compensate, self.estimator(model), self.tolerance, shifts
        )


class Method(NamedTuple):
    """How the first pass enhances and scores its frames."""

    streams: tuple[GaussianStream, ...]
    word_penalty: float
    hybrid: Hybrid | None = None
    """It takes the place of the streams. `find_method` puts in the model's own weights."""
    class_weight: float = 0
    """Of the broad classes: alpha in equation 10 of Hong and Chen (2000)."""
    silence_boost: float = 0
    """Added to the score of non-speech, as it was when the mixtures were trained."""
    enhancer: Callable[[Model], Enhancer] = lambda model: Splice(model.splice)
    beam: float = 30
    rescorer: Callable[[Model], ShiftedWords | None] = lambda _: None


def _shifted_words(rule: ShiftRule, model: Model) -> ShiftedWords | None:
    return ShiftedWords(model.hmms, model.shifts, rule) if model.shifts else None


def _clean(model: Model) -> CleanScorer:
    return CleanScorer(model.hmms.mixtures)


def _compensated(
    compensate: Compensator, estimator: Callable[[Model], EnvironmentEstimator]
) -> GaussianStream:
    mixtures = Compensated(InMagnitudes(compensate), estimator)
    return GaussianStream(False, mixtures, 0.2, limits=(-50, 15))


def _tracked_noise(_: Model) -> EnvironmentEstimator:
    return Widened(TrackedEnvironment(PMC_NOISE_OFFSET))


_ENHANCED = GaussianStream(True, _clean, 0.2, limits=(-55, math.inf))
_PMC = _compensated(compensate_pmc, _tracked_noise)
_RESIDUAL_PMC = _compensated(
    compensate_pmc, lambda _: TrackedEnvironment(noise_offset=-25 / DB_PER_NAT)
)._replace(enhanced=True)
_PAUSE_PMC = _compensated(compensate_pmc, lambda _: Widened(PauseEnvironment()))
_VTS = _compensated(compensate_vts, _tracked_noise)
_VTS_EM = _compensated(compensate_vts, lambda model: Widened(SourceEstimator(model.hmms.mixtures)))
_SHIFTED = _ENHANCED._replace(
    enhanced=False, mixtures=Compensated(shift_channel, tolerance=1.5, shifted=True)
)

_NONE = Method((GaussianStream(False, _clean, 0.2),), 5)
# Smoothing the corrections would blur the derivatives that the mixtures score.
_SPLICE = Method(
    (_ENHANCED,), 10, silence_boost=-0.15, enhancer=lambda model: Splice(model.splice, smoothing=0)
)

METHOD_TABLE = {
    "full": Method((), 0, Hybrid()),
    "none": _NONE,
    "splice": _SPLICE,
    "splice-map": _SPLICE._replace(enhancer=lambda model: Splice(model.splice, mmse=False)),
    "splice-plain": _SPLICE._replace(
        word_penalty=8, enhancer=lambda model: PlainSplice(model.plain_splice)
    ),
    "splice-pmc": _SPLICE._replace(streams=(_RESIDUAL_PMC,), silence_boost=0),
    "pmc": Method((_PMC,), 10),
    "pmc-sbc": Method((_PAUSE_PMC,), 10, class_weight=0.4),
    "vts": Method((_VTS,), 10),
    "vts-em": Method((_VTS_EM,), 10),
    "shift": Method((_SHIFTED,), 8),
    "shift-states": _NONE._replace(rescorer=partial(_shifted_words, by_state)),
    "shift-words": _NONE._replace(rescorer=partial(_shifted_words, by_word)),
    "shift-iterative": _NONE._replace(rescorer=partial(_shifted_words, by_iteration)),
}

WITHOUT_STATE_NETWORK = Method(
    (_PMC._replace(weight=0.12, limits=(-50, 10)), _ENHANCED._replace(weight=0.08)),
    9,
    class_weight=0.3,
)
"""What `full` means for a model that has no state network."""


def _recursive_em(model: Model) -> Tracker:
    return GuidedEm() if gives_guidance(model.noise_network) else RecursiveEm(model.speech_prior)


TRACKER_TABLE: dict[str, Callable[[Model], Tracker]] = {
    "recursive-em": _recursive_em,
    "recursive-em-exact": lambda model: ExactEm(model.speech_prior),
    "integration": lambda model: NumericalIntegration(model.speech_prior),
    "spp-mmse": lambda _: PresenceTracker(),
}


def find_method(name: str, model: Model) -> Method:
    """The method of one of the names in `overdin.METHODS`, as this model runs it."""
    method = METHOD_TABLE[name]
    if not method.hybrid:
        return method
    if not model.state_network:
        return WITHOUT_STATE_NETWORK
    hybrid = model.tuning.hybrid
    return method._replace(hybrid=hybrid, word_penalty=hybrid.word_penalty, beam=hybrid.beam)


def new_cleaner(model: Model) -> Cleaner | GainFilter | WienerFilter:
    """One stream's cleaner of audio, of the kind that this model has."""
    if model.cleaner:
        return Cleaner(model.cleaner)
    if model.gain_network:
        return GainFilter(model.gain_network, model.refiner)
    return WienerFilter()
