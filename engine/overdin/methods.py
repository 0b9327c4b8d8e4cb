"""What each name in `Settings.method` and `Settings.tracker` runs."""

from collections.abc import Callable
from typing import NamedTuple

from overdin.acoustic.compensation import Compensator, shift_channel
from overdin.acoustic.noise_model import EnvironmentEstimator, TrackedEnvironment
from overdin.acoustic.pmc import compensate_pmc
from overdin.acoustic.vts import compensate_vts
from overdin.enhance.splice import Splice
from overdin.frontend import Enhancer, FrontEnd, Tracker
from overdin.model import Model
from overdin.noise.channel import ChannelTracker
from overdin.noise.cues import CueReader
from overdin.noise.recursive_em import RecursiveEm
from overdin.settings import Settings
from overdin.units import Decibels


class GaussianStream(NamedTuple):
    """One way of scoring the Gaussian models. Weights were tuned on development data."""

    enhanced: bool
    """Whether it scores the enhancer's features rather than the noisy ones."""
    compensate: Compensator
    weight: float
    estimator: Callable[[Model], EnvironmentEstimator] = lambda _: TrackedEnvironment()
    tolerance: Decibels = 1.5
    """How far the environment may move before states are compensated afresh."""


class Method(NamedTuple):
    streams: tuple[GaussianStream, ...]
    word_penalty: float
    network_weight: float = 0
    """Of the state network. With one, the streams only vote on the states that it doubts."""
    class_weight: float = 0
    """Of the broad classes: alpha in equation 10 of Hong and Chen (2000)."""
    silence_boost: float = 0
    """Added to the score of non-speech, as it was when the mixtures were trained."""
    enhancer: Callable[[Model], Enhancer] = lambda model: Splice(model.splice)
    prior_weight: float = 1
    transition_weight: float = 0.5
    bounded_durations: bool = True
    beam: float = 30


METHOD_TABLE = {
    "full": Method((GaussianStream(False, compensate_pmc, 0.02, tolerance=3),), 4, 0.33),
    "none": Method((GaussianStream(False, shift_channel, 0.2),), 10, silence_boost=0.3),
    "splice": Method((GaussianStream(True, shift_channel, 0.2),), 10, silence_boost=0.3),
    "pmc": Method((GaussianStream(False, compensate_pmc, 0.2),), 10, silence_boost=0.8),
    "vts": Method((GaussianStream(False, compensate_vts, 0.2),), 10, silence_boost=0.8),
}

WITHOUT_STATE_NETWORK = Method(
    (GaussianStream(False, compensate_pmc, 0.14), GaussianStream(True, shift_channel, 0.06)),
    word_penalty=6,
    class_weight=0.3,
)
"""What `full` means for a model that has no state network."""

TRACKER_TABLE: dict[str, Callable[[Model], Tracker]] = {
    "recursive-em": lambda model: RecursiveEm(model.speech_prior),
}


def find_method(name: str, model: Model) -> Method:
    method = METHOD_TABLE[name]
    return WITHOUT_STATE_NETWORK if method.network_weight and not model.state_network else method


def new_front_end(model: Model, settings: Settings) -> FrontEnd:
    return FrontEnd(
        CueReader(model.noise_network),
        ChannelTracker(model.speech_prior),
        TRACKER_TABLE[settings.tracker](model),
        find_method(settings.method, model).enhancer(model),
    )
