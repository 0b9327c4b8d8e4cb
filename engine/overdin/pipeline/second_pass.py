"""The second pass: the encoder hears a whole utterance, and its scores join the first pass's."""

from typing import NamedTuple

import numpy as np

from overdin.acoustic.encoder import encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder, spread_over_frames
from overdin.acoustic.hmm import SILENCE_STATE, Hmms, state_phones
from overdin.features.bands import FINE_BANK, log_bands
from overdin.kernels.fastmath import f32
from overdin.model import SecondPassModel
from overdin.search.judging.confidence import Judges
from overdin.search.judging.rival import rival_score
from overdin.search.stretch import Stretch
from overdin.search.viterbi import Costs
from overdin.units import Floats


class Blend(NamedTuple):
    """How the two passes share the score. These were tuned on development data."""

    encoder_weight: float = 0.24
    prior_weight: float = 0.9
    """Of the encoder's log priors."""
    first_pass_share: float = 0.35
    speech_boost: float = 0.1
    """Added to every state but silence."""
    word_penalty: float = 7
    beam: float = 30


BLEND = Blend()


class Sound(NamedTuple):
    """Some frames of a stream, as the encoder needs them."""

    start: int
    samples: Floats
    enhanced: Floats
    noise: Floats


class SecondPass:
    """Shared by all streams. Every call is long, and most of it runs without the GIL."""

    def __init__(self, model: SecondPassModel, hmms: Hmms, first_costs: Costs) -> None:
        self._model, self._blend = model, BLEND
        self._first_of_phone = np.flatnonzero(np.diff(state_phones(hmms.tying), prepend=-1))
        self._log_priors = f32(BLEND.prior_weight) * model.encoder.log_priors
        self.costs = first_costs._replace(
            word_penalty=f32(BLEND.word_penalty), beam=f32(BLEND.beam)
        )
        self.judges = Judges.of(model.calibration)

    def hear(self, sound: Sound, first_pass: Stretch) -> Stretch:
        """Score the frames of `first_pass` afresh. `sound` holds them and their surroundings."""
        fine = log_bands(sound.samples, FINE_BANK)
        logits = run_encoder(self._model.encoder, encoder_inputs(fine, sound.enhanced, sound.noise))
        rows = slice(first_pass.start - sound.start, first_pass.end - sound.start)
        return self._blended(spread_over_frames(logits, len(fine))[rows], first_pass)

    def _blended(self, logits: Floats, first_pass: Stretch) -> Stretch:
        blend = self._blend
        odds = np.exp(logits - logits.max(axis=1, keepdims=True))
        phones = np.add.reduceat(odds, self._first_of_phone, axis=1) + f32(1e-6)
        phones /= phones.sum(axis=1, keepdims=True)

        scores = f32(blend.encoder_weight) * (logits - self._log_priors)
        scores -= scores[:, [SILENCE_STATE]] - f32(blend.speech_boost)
        scores += f32(blend.first_pass_share) * first_pass.states
        scores[:, SILENCE_STATE] = 0
        rival = np.diff(rival_score(scores, self._model.rival))
        quiet = phones[:, SILENCE_STATE]
        return Stretch(first_pass.start, scores, scores.max(axis=1), quiet, np.log(phones), rival)
