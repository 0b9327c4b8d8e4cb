"""What adaptation learns from: recordings as the front end sees them, with model-made labels."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from overdin.acoustic.shared_states import SHARED_TYING
from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.grammar.grammar import Grammar
from overdin.languages.language import Variants
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import nearest_english
from overdin.model import Model
from overdin.pipeline.front_end import Frames, frames_of
from overdin.pipeline.methods import TRANSITION_WEIGHT, find_method
from overdin.pipeline.prepared import PreparedMethod
from overdin.training.enhancers.splice import RESIDUAL_NOISE
from overdin.training.gaussian.align import NO_WORD, Alignment, TranscriptGraph
from overdin.training.scenes.mixing import noisy_pair
from overdin.units import FRAME_SAMPLES, Floats, Ints, frames_to_seconds

_SNRS = 0, 20
_MARGIN_FRAMES = 45


class Sample(NamedTuple):
    """Audio at 16 kHz and its words, of which noise has none."""

    audio: Floats
    text: str


class Lesson(NamedTuple):
    frames: Frames
    """They run on past the labels, into silence."""
    states: Ints
    words: Ints
    """The index of each frame's word, or NO_WORD."""
    samples: Floats
    clean: Floats | None
    """If noise was added, the samples with a mere trace of it."""
    shared_states: Ints | None = None
    """In another language, where `states` are those of the nearest English sounds."""


def mixtures_of(
    sample: Sample, noises: Sequence[Floats], copies: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Clean and noisy versions of some speech, at random SNRs."""
    for _ in range(copies if noises and sample.text else 0):
        noise, margin = noises[int(rng.integers(len(noises)))], frames_to_seconds(_MARGIN_FRAMES)
        yield noisy_pair(sample.audio, noise, rng.uniform(*_SNRS), rng, margin)


class LessonMaker:
    def __init__(
        self,
        model: Model,
        method: str,
        grammar: Grammar,
        noises: Sequence[Floats],
        rng: np.random.Generator,
    ) -> None:
        """`method` aligns the words."""
        self._scoring = PreparedMethod(model, find_method(method, model))
        self._model, self._noises, self._rng = model, noises, rng
        self._pronunciations = dict(zip(grammar.words, grammar.pronunciations, strict=True))
        self._language = find_language(grammar.language)

    def lessons(self, sample: Sample, copies: int) -> Iterator[Lesson]:
        """The sample as it is, then `copies` in added noise. None if it cannot hold its words."""
        frames = frames_of(self._model, sample.audio)
        transcript = [
            self._pronunciations.get(word) or self._language.pronounce(word)
            for word in sample.text.split()
        ]
        phones = [phone for variants in transcript for phone in variants[0]]
        if is_foreign := self._language.has_shared_phones:
            transcript = [(nearest_english(variants[0]),) for variants in transcript]
        if not (alignment := self._align(frames, sample, transcript)):
            return
        states = alignment.states(self._model.hmms.tying)
        shared = alignment.with_phones(phones).states(SHARED_TYING) if is_foreign else None
        yield Lesson(frames, states, alignment.words, sample.audio, None, shared)
        states = np.pad(states, _MARGIN_FRAMES)
        shared = None if shared is None else np.pad(shared, _MARGIN_FRAMES)
        words = np.pad(alignment.words, _MARGIN_FRAMES, constant_values=NO_WORD)
        for clean, noisy in mixtures_of(sample, self._noises, copies, self._rng):
            target = clean + np.float32(RESIDUAL_NOISE) * (noisy - clean)
            yield Lesson(frames_of(self._model, noisy), states, words, noisy, target, shared)

    def _align(
        self, frames: Frames, sample: Sample, transcript: Sequence[Variants]
    ) -> Alignment | None:
        hmms, graph = self._model.hmms, TranscriptGraph(transcript)
        states = graph.states(hmms.tying)
        used = np.bincount(states, minlength=len(hmms.stay)) > 0
        scores = self._scoring.new_scorer().score(frames, used).states[LOOK_AHEAD:]
        scores = scores[: len(sample.audio) // FRAME_SAMPLES] / np.float32(TRANSITION_WEIGHT)
        return graph.best_path(scores, states, hmms.stay[states])
