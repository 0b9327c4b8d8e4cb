"""From the front end's frames to a score for every tied state, by the chosen method."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.backlog import new_backlog
from overdin.acoustic.hmm import UNBOUNDED, Hmms
from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.fastmath import f32
from overdin.frontend import Frames
from overdin.gaussian_scorer import GaussianScorer
from overdin.hybrid_scorer import HybridScorer
from overdin.methods import TRANSITION_WEIGHT, Method
from overdin.model import Model
from overdin.pinned import pin
from overdin.search.confidence import Judge, calibrated, uncalibrated
from overdin.search.rescoring import WordScorer
from overdin.search.viterbi import Costs, Scores


class Scorer:
    """One stream's scores. With every method they trail the frames by `LOOK_AHEAD`."""

    def __init__(self, model: Model, method: Method) -> None:
        self._model = model
        self._backlog = new_backlog()
        self._frame = -LOOK_AHEAD
        self.use(method)

    def use(self, method: Method) -> None:
        model = self._model
        self.costs = pin(_costs(model.hmms, method))
        self.judge: Judge = uncalibrated
        self.second_pass: WordScorer | None = None
        self._states: HybridScorer | GaussianScorer
        if method.hybrid and model.state_network:
            self._states = HybridScorer(
                model.hmms, model.state_network, method.hybrid, method.silence_boost, self._backlog
            )
            # The calibration was fitted to the network's scores, and holds for no others.
            if model.calibration:
                self.judge = partial(calibrated, model.calibration)
        else:
            self._states = GaussianScorer(model, method, self._backlog, self._frame)
            self.second_pass = self._states.second_pass

    def feed(self, frames: Frames, used: NDArray[np.bool_]) -> Scores:
        """Score some whole steps; of the mixtures, only the states that the grammar has `used`."""
        self._frame += len(frames.noise)
        return self._states.score(frames, used)


def _costs(hmms: Hmms, method: Method) -> Costs:
    bounds = hmms.duration_bounds.copy()
    if not method.bounded_durations:
        bounds[:] = 1, UNBOUNDED
    weight = f32(TRANSITION_WEIGHT)
    transitions = weight * np.log(hmms.stay), weight * np.log(1 - hmms.stay)
    return Costs(*transitions, bounds, f32(method.word_penalty), f32(method.beam))
