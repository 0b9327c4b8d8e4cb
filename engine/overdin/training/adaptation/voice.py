"""Speech generated from the model's own Gaussians, for a user who has recorded only noise.

Random paths through the grammar give states, the states give spectra, and those filter a buzz or a
hiss. It sounds like an early vocoder, so errors on it say little about errors on people.
"""

import numpy as np

from overdin.acoustic.hmm import state_phones, word_states
from overdin.acoustic.mixtures import Mixtures, component_scores, posteriors
from overdin.enhance.wiener import WienerFilter
from overdin.features.cepstra import CEPSTRA, DCT
from overdin.features.scale import TELEPHONE_BANDS
from overdin.grammar.grammar import Grammar, Position
from overdin.languages.phones import PHONES, Pronunciation
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import nearest_english
from overdin.model import Model
from overdin.training.scenes.noises import log_uniform
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

_IS_UNVOICED = np.isin(PHONES, ["CH", "F", "HH", "K", "P", "S", "SH", "T", "TH"])
_SMOOTHING = np.array([1, 2, 3, 2, 1], np.float32) / 9
_MOST_WORDS = 20
_FLOOR_RMS = 1e-4


class Synthesizer:
    """Speaks random sentences of a grammar with a model's Gaussians."""

    def __init__(self, model: Model, grammar: Grammar, rng: np.random.Generator) -> None:
        self._hmms, self._prior, self._grammar = model.hmms, model.speech_prior, grammar
        self._is_unvoiced = _IS_UNVOICED[state_phones(model.hmms.tying)]
        self._rng = rng

    def utterance(self) -> tuple[Floats, str]:
        """The 16 kHz samples and the text of a random sentence, by a random speaker."""
        rng, words = self._rng, self._sentence()
        pitch_hz, slowness = log_uniform(85, 240, rng), rng.uniform(1, 1.7)
        is_foreign = find_language(self._grammar.language).has_shared_phones
        parts = [np.zeros(SAMPLE_RATE // 4, np.float32)]
        for word in words:
            phones = self._grammar.pronunciations[word][0]
            sound = self._word(
                nearest_english(phones) if is_foreign else phones, pitch_hz, slowness
            )
            parts.append(np.pad(sound, (0, int(rng.integers(SAMPLE_RATE // 4)))))
        samples = np.concatenate((*parts, parts[0]))
        samples *= 0.3 / np.abs(samples).max()
        samples += _FLOOR_RMS * rng.standard_normal(len(samples), np.float32)
        return samples, " ".join(self._grammar.words[word] for word in words)

    def _sentence(self) -> list[int]:
        grammar, position = self._grammar, Position()
        words: list[int] = []
        while len(words) < _MOST_WORDS and (arcs := list(grammar.arcs_from(position))):
            word, _, position = arcs[self._rng.integers(len(arcs))]
            words.append(word)
            if grammar.final_weight[position.state] > -np.inf and self._rng.random() < 0.3:
                break
        return words

    def _word(self, pronunciation: Pronunciation, pitch_hz: float, slowness: float) -> Floats:
        rng, states = self._rng, np.array(word_states(self._hmms.tying, pronunciation))
        lengths = slowness * rng.uniform(0.7, 1.3, len(states)) / (1 - self._hmms.stay[states])
        places = np.repeat(np.arange(len(states)), np.rint(lengths).astype(int))
        cepstra = np.pad(self._draw_cepstra(states.tolist())[places], ((2, 2), (0, 0)), "edge")
        cepstra = np.apply_along_axis(np.convolve, 0, cepstra, _SMOOTHING, "valid")

        unvoiced = np.repeat(self._is_unvoiced[states[places]], FRAME_SAMPLES)
        hertz = pitch_hz * np.geomspace(
            rng.uniform(0.85, 1.15), rng.uniform(0.85, 1.15), len(unvoiced)
        )
        pulses = np.diff(np.floor(np.cumsum(hertz) / SAMPLE_RATE), prepend=0)
        hiss = rng.standard_normal(len(unvoiced))
        source = np.where(unvoiced, hiss, pulses * np.sqrt(SAMPLE_RATE / hertz) + 0.15 * hiss)
        tract = WienerFilter()
        tract.hold(np.pad(source.astype(np.float32), (0, 2 * FRAME_SAMPLES)))
        return tract.apply(np.exp(self._widen(cepstra @ DCT) / 2))

    def _draw_cepstra(self, states: list[int]) -> Floats:
        log_weights, means, variances = (part[states] for part in self._hmms.mixtures)
        drawn = (log_weights + self._rng.gumbel(size=log_weights.shape)).argmax(axis=1)
        chosen = np.arange(len(states)), drawn, slice(CEPSTRA)
        return np.asarray(self._rng.normal(means[chosen], 0.6 * variances[chosen] ** 0.5), "f")

    def _widen(self, bands: Floats) -> Floats:
        """Extend log bands above 4 kHz, where the states stop, by the tracker's speech prior."""
        log_weights, means, variances = self._prior
        lower = Mixtures(log_weights, means[:, :TELEPHONE_BANDS], variances[:, :TELEPHONE_BANDS])
        upper = posteriors(component_scores(lower, bands)) @ means[:, TELEPHONE_BANDS:]
        return np.hstack((bands, upper))
