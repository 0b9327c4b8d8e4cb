"""The second pass's scores: the encoder is run on a whole segment, and added to the first pass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overdin.acoustic.encoder import encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder, spread_over_frames
from overdin.acoustic.hmm import UNBOUNDED, state_phones
from overdin.acoustic.scores import against_silence, phone_posteriors, scaled_likelihoods
from overdin.acoustic.shared_states import SHARED_TYING, nearest_english_states
from overdin.acoustic.state_bigram import bigram_score
from overdin.confidence.calibration import ConfidenceModels
from overdin.confidence.competing_words import CompetingWords
from overdin.confidence.rescoring import Rescorer
from overdin.features.bands import FINE_BANK, log_bands
from overdin.kernels.fastmath import f32
from overdin.languages.common_words import CommonWord, common_words, negations, sibling_words
from overdin.languages.language import Language
from overdin.model import Model
from overdin.noise.echo_segments import Residue
from overdin.pipeline.front_end import frames_of
from overdin.search.graph import SearchSpace
from overdin.search.scores import SegmentScores
from overdin.search.viterbi import Costs
from overdin.units import FRAME_SAMPLES, Floats


class Audio(NamedTuple):
    """A stream's 16 kHz samples, from the frame `start` on."""

    start: int
    samples: Floats
    removed: Floats | None = None
    """What the echo's suppressor took out of them, if anything."""

    def part(self, start: int, stop: int) -> "Audio":
        """Those frames of the stream, as far as they are here. The last is filled with zeros."""
        start = max(start, self.start)
        first, last = ((frame - self.start) * FRAME_SAMPLES for frame in (start, stop))
        parts = [signal[first:last] for signal in self[1:] if signal is not None]
        return Audio(start, *(np.pad(part, (0, -len(part) % FRAME_SAMPLES)) for part in parts))


class SecondPass:
    """The second pass for one language, which all streams share.

    English is scored in the first pass's tied states, and every other language in the states that
    those languages share.
    """

    def __init__(self, model: Model, first_costs: Costs, language: Language) -> None:
        assert model.second_pass
        second, self._is_shared = model.second_pass, language.has_shared_phones
        self._model, self._encoder, self._language = model, second.encoder, language
        self._blend, self._tying = model.tuning.blend, model.hmms.tying
        self._bigram, calibration = second.rival, second.calibration
        if self._is_shared:
            assert second.shared_bigram
            states = nearest_english_states(model.hmms.tying)
            self._english_states = np.concatenate(states), np.cumsum([0, *map(len, states[:-1])])
            self._blend, self._tying = model.tuning.shared_blend, SHARED_TYING
            self._bigram, calibration = second.shared_bigram, second.shared_calibration
            first_costs = self._shared_costs(first_costs)
        self._state_phones = state_phones(self._tying)
        self.costs = first_costs._replace(
            word_penalty=f32(self._blend.word_penalty), beam=f32(self._blend.beam)
        )
        competitors = None
        if calibration and calibration.needs_competing_words:
            competitors = self.competing_words(common_words(language.tag))
        self.confidence_models = ConfidenceModels.of(calibration, competitors)
        if competitors and second.whisper and second.rescoring:
            rescorer = Rescorer(second.whisper, language, competitors, model.tuning.rescoring)
            self.confidence_models = self.confidence_models.with_rescoring(
                rescorer, second.rescoring, language.tag
            )
        self.sure_word_confidence = self._blend.sure_enough
        """A single word that the first pass gives more confidence than this is not scored again."""

    def competing_words(self, words: Sequence[CommonWord]) -> CompetingWords:
        siblings, negated = sibling_words(self._language), negations(self._language)
        return CompetingWords(words, siblings, negated, self._tying, self.costs)

    def space_for(self, space: SearchSpace) -> SearchSpace:
        """The search space in the states that `score` gives."""
        return space.in_shared_states() if self._is_shared else space

    def score(self, audio: Audio, first_pass: SegmentScores) -> SegmentScores:
        """Score the frames of `first_pass` afresh, mostly without the GIL. `audio` covers them."""
        samples = audio.samples
        if audio.removed is not None:
            samples = Residue(audio.start, samples, audio.removed).restored(
                first_pass.speech_frames
            )
        bands, estimates = log_bands(samples, FINE_BANK), []
        if self._encoder.noise_projection is not None:
            # Only the encoders of old models take the front end's estimates.
            frames = frames_of(self._model, samples)
            estimates = [frames.enhanced[: len(bands)], frames.noise[: len(bands)]]
        logits = run_encoder(self._encoder, encoder_inputs(bands, *estimates), self._is_shared)
        rows = slice(first_pass.start - audio.start, first_pass.end - audio.start)
        scores = self.combine(spread_over_frames(logits, len(bands))[rows], first_pass)
        return scores._replace(bands=bands[rows])

    def combine(self, logits: Floats, first_pass: SegmentScores) -> SegmentScores:
        """The weighted sum of both passes. `logits` are (frames, English then shared states)."""
        blend, encoder, first = self._blend, self._encoder, first_pass.states
        parts = np.hsplit(logits, [len(encoder.log_priors)])
        logits, shared = (np.ascontiguousarray(part) for part in parts)
        scores = self._likelihoods(logits, encoder.log_priors, blend.encoder_weight)
        if self._is_shared and encoder.shared_log_priors is not None:
            logits = shared
            first, scores = self._in_shared_states(first), self._in_shared_states(scores)
            scores += self._likelihoods(logits, encoder.shared_log_priors, blend.shared_weight)
        scores += f32(blend.first_pass_share) * first
        phones, silence = phone_posteriors(logits, self._state_phones, 1)
        best = against_silence(scores, -float(blend.speech_boost), silence, np.ones_like(silence))
        bigram = np.diff(bigram_score(scores, self._bigram))
        return SegmentScores(first_pass.start, scores, best, silence, phones, bigram, first)

    def _likelihoods(self, logits: Floats, log_priors: Floats, weight: float) -> Floats:
        log_priors = f32(self._blend.prior_weight) * log_priors
        return scaled_likelihoods(logits, log_priors, f32(weight), 1)

    def _in_shared_states(self, english: Floats) -> Floats:
        """Score each shared state as the best of its nearest English states."""
        states, firsts = self._english_states
        return np.ascontiguousarray(np.maximum.reduceat(english[..., states], firsts, axis=-1))

    def _shared_costs(self, english: Costs) -> Costs:
        stay = np.log(self._bigram.stay.clip(0.5, 0.95)) / f32(2)
        bounds = np.tile(np.array([1, UNBOUNDED], np.int32), (len(stay), 1))
        leave = np.log1p(-np.exp(2 * stay)) / f32(2)
        return english._replace(stay=stay, leave=leave, duration_bounds=bounds)
