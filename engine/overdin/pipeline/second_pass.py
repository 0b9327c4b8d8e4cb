"""The second pass: the encoder hears a whole utterance, and its scores join the first pass's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overdin.acoustic.encoder import encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder, spread_over_frames
from overdin.acoustic.hmm import SILENCE_STATE, UNBOUNDED, state_phones
from overdin.acoustic.shared_states import SHARED_TYING, english_kin
from overdin.features.bands import FINE_BANK, log_bands
from overdin.kernels.fastmath import f32
from overdin.languages.common_words import CommonWord, common_words, sibling_words
from overdin.languages.language import Language
from overdin.model import Model
from overdin.pipeline.blending import add_first_pass, likelihood_ratios, phone_shares
from overdin.search.graph import Target
from overdin.search.judging.judge import Judge, Judges
from overdin.search.judging.state_bigram import bigram_score
from overdin.search.judging.word_rivals import WordRivals
from overdin.search.reader import Reader
from overdin.search.stretch import Stretch
from overdin.search.viterbi import Costs
from overdin.settings import Settings
from overdin.units import Floats


class Sound(NamedTuple):
    """Some frames of a stream, as the encoder needs them."""

    start: int
    samples: Floats
    enhanced: Floats
    noise: Floats


class SecondPass:
    """For one language, shared by all streams. Every call is long, and mostly without the GIL."""

    def __init__(self, model: Model, first_costs: Costs, language: Language) -> None:
        assert model.second_pass
        second, self._is_shared = model.second_pass, language.has_shared_phones
        self._encoder, self._language = second.encoder, language
        self._blend, self._tying = model.tuning.blend, model.hmms.tying
        self._bigram, calibration = second.rival, second.calibration
        if self._is_shared:
            assert second.shared_bigram
            kin = english_kin(model.hmms.tying)
            self._kin = np.concatenate(kin), np.cumsum([0, *map(len, kin[:-1])])
            self._blend, self._tying = model.tuning.shared_blend, SHARED_TYING
            self._bigram, calibration = second.shared_bigram, second.shared_calibration
            first_costs = self._shared_costs(first_costs)
        self._first_of_phone = np.flatnonzero(np.diff(state_phones(self._tying), prepend=-1))
        self._costs = first_costs._replace(
            word_penalty=f32(self._blend.word_penalty), beam=f32(self._blend.beam)
        )
        needs_rivals = calibration and calibration.needs_word_rivals
        rivals = self.rivals_among(common_words(language.tag)) if needs_rivals else None
        self.judges, self.sure_enough = Judges.of(calibration, rivals), self._blend.sure_enough

    def rivals_among(self, words: Sequence[CommonWord]) -> WordRivals:
        return WordRivals(words, sibling_words(self._language), self._tying, self._costs)

    def reader(self, target: Target, settings: Settings, judge: Judge) -> Reader:
        """For the stretches that `hear` gives."""
        target = target.in_shared_states() if self._is_shared else target
        return Reader(target, self._costs, settings, judge)

    def hear(self, sound: Sound, first_pass: Stretch) -> Stretch:
        """Score the frames of `first_pass` afresh. `sound` holds them and their surroundings."""
        fine = log_bands(sound.samples, FINE_BANK)
        inputs = encoder_inputs(fine, sound.enhanced, sound.noise)
        logits = spread_over_frames(run_encoder(self._encoder, inputs, self._is_shared), len(fine))
        rows = slice(first_pass.start - sound.start, first_pass.end - sound.start)
        return self.blended(logits[rows], first_pass)

    def blended(self, logits: Floats, first_pass: Stretch) -> Stretch:
        blend, encoder, first = self._blend, self._encoder, first_pass.states
        states = len(encoder.log_priors)
        logits, shared = (np.ascontiguousarray(own) for own in np.hsplit(logits, [states]))
        scores = self._against_silence(logits, encoder.log_priors, blend.encoder_weight)
        if self._is_shared and encoder.shared_log_priors is not None:
            logits, first, scores = shared, self._best_of_kin(first), self._best_of_kin(scores)
            scores += self._against_silence(logits, encoder.shared_log_priors, blend.shared_weight)
        best = add_first_pass(scores, first, f32(blend.first_pass_share), f32(blend.speech_boost))
        phones = phone_shares(logits, self._first_of_phone)
        columns = scores, best, phones[:, SILENCE_STATE], np.log(phones)
        bigram = np.diff(bigram_score(scores, self._bigram))
        return Stretch(first_pass.start, *columns, bigram, first)

    def _against_silence(self, logits: Floats, log_priors: Floats, weight: float) -> Floats:
        return likelihood_ratios(logits, f32(self._blend.prior_weight) * log_priors, f32(weight))

    def _best_of_kin(self, english: Floats) -> Floats:
        """From a column for each English state to one for each shared state."""
        states, firsts = self._kin
        return np.ascontiguousarray(np.maximum.reduceat(english[..., states], firsts, axis=-1))

    def _shared_costs(self, english: Costs) -> Costs:
        stay = np.log(self._bigram.stay.clip(0.5, 0.95)) / f32(2)
        bounds = np.tile(np.array([1, UNBOUNDED], np.int32), (len(stay), 1))
        leave = np.log1p(-np.exp(2 * stay)) / f32(2)
        return english._replace(stay=stay, leave=leave, duration_bounds=bounds)
