"""From the front end's frames to a score for every tied state, by the chosen method."""

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import Hmms
from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.kernels.fastmath import f32
from overdin.kernels.pinned import pin
from overdin.languages.registry import find_language
from overdin.model import Model
from overdin.pipeline.front_end import Frames
from overdin.pipeline.gaussian_scorer import GaussianScorer
from overdin.pipeline.hybrid_scorer import HybridModel, HybridScorer
from overdin.pipeline.look_ahead import HeldFrames, new_held_frames
from overdin.pipeline.methods import TRANSITION_WEIGHT, Method
from overdin.pipeline.second_pass import SecondPass
from overdin.search.judging.judge import Judges
from overdin.search.rescoring import WordScorer
from overdin.search.viterbi import Costs, FrameScores


class PreparedMethod:
    """One method made ready for one model. Streams share it, and it alone chooses their scorer."""

    def __init__(self, model: Model, method: Method) -> None:
        self._model, self._method = model, method
        self.costs = pin(_costs(model.hmms, method))
        # With these, a path can always hurry to the end of its phrase.
        self.stretch_costs = _costs(model.hmms, method)
        self.stretch_costs.duration_bounds[:, 0] = 1
        self._second_passes: dict[str, SecondPass] = {}
        self._hybrid: HybridModel | None = None
        if method.hybrid and model.state_network:
            self._hybrid = HybridModel.of(model.hmms, model.state_network, method.hybrid)

    def __deepcopy__(self, _: object) -> "PreparedMethod":
        return self

    def judges(self, tag: str) -> Judges:
        """Of the first pass. They were fitted to the network's scores, and hold for no others."""
        is_shared = find_language(tag).has_shared_phones
        calibration = self._model.shared_calibration if is_shared else self._model.calibration
        return Judges.of(calibration if self._hybrid else None)

    def second_pass(self, tag: str) -> SecondPass | None:
        second, language = self._model.second_pass, find_language(tag)
        can_hear = second and (second.shared_bigram or not language.has_shared_phones)
        if self._hybrid and can_hear and tag not in self._second_passes:
            self._second_passes[tag] = SecondPass(self._model, self.stretch_costs, language)
        return self._second_passes.get(tag)

    def new_scorer(self, held_frames: HeldFrames, frame: int) -> HybridScorer | GaussianScorer:
        if self._hybrid:
            return HybridScorer(self._hybrid, held_frames)
        return GaussianScorer(self._model, self._method, held_frames, frame)


class Scorer:
    """One stream's scores. With every method they trail the frames by `LOOK_AHEAD`."""

    def __init__(self, scoring: PreparedMethod) -> None:
        self._held_frames = new_held_frames()
        self.frame = -LOOK_AHEAD
        """The next to be scored."""
        self.use(scoring)

    def use(self, scoring: PreparedMethod) -> None:
        self.scoring = scoring
        self._states = scoring.new_scorer(self._held_frames, self.frame)

    @property
    def rescorer(self) -> WordScorer | None:
        return self._states.rescorer

    def feed(self, frames: Frames, used: NDArray[np.bool_]) -> FrameScores:
        """Score some whole steps; of the mixtures, only the states that the grammar has `used`."""
        self.frame += len(frames.noise)
        return self._states.score(frames, used)


def _costs(hmms: Hmms, method: Method) -> Costs:
    bounds, weight = hmms.duration_bounds.copy(), f32(TRANSITION_WEIGHT)
    transitions = weight * np.log(hmms.stay), weight * np.log(1 - hmms.stay)
    return Costs(*transitions, bounds, f32(method.word_penalty), f32(method.beam))
