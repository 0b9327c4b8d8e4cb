"""Aligning a site's recordings, and updating each part of a model that can learn from them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.acoustic.mixtures import posteriors
from overdin.acoustic.shared_states import SHARED_TYING
from overdin.acoustic.state_network import LOOK_AHEAD, ActivationStatistics
from overdin.compensate.state_shifts import shift_means
from overdin.errors import SettingsError
from overdin.features.bands import FINE_BANK, log_bands
from overdin.features.cepstra import CEPSTRA, DCT
from overdin.features.scale import TELEPHONE_BANDS
from overdin.grammar.grammar import Grammar
from overdin.languages.language import Variants
from overdin.languages.registry import find_language
from overdin.languages.shared_phones import nearest_english
from overdin.model import Model
from overdin.pipeline.front_end import Frames, frames_of
from overdin.pipeline.methods import TRANSITION_WEIGHT, find_method
from overdin.pipeline.prepared import PreparedMethod
from overdin.training.adaptation.last_layers import (
    SplitEncoder,
    SplitStateNetwork,
    TrainingSet,
    apply_layer,
    fit_layer,
)
from overdin.training.compensation import RESIDUAL_NOISE_GAIN, measure_shifts, train_splice
from overdin.training.gaussian.rest import FORMS, NoisyUtterance
from overdin.training.inputs import NetworkInputs
from overdin.training.labels import NO_WORD, Alignment, TranscriptGraph, align_scores
from overdin.training.scenes.mixing import noisy_pair
from overdin.units import FRAME_SAMPLES, Floats, Ints, frames_to_seconds

_SNR_RANGE_DB = 0, 20
_MARGIN_FRAMES = 45

SplitNetwork = SplitStateNetwork | SplitEncoder
MIXTURE_UPDATES = "rest", "state-shifts", "word-shifts"


class TranscribedAudio(NamedTuple):
    """Audio at 16 kHz and its words, of which noise has none."""

    audio: Floats
    text: str


class AlignedAudio(NamedTuple):
    """A recording, the front end's output for it, and the model-made label of each frame."""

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


def noisy_copies(
    sample: TranscribedAudio, noises: Sequence[Floats], copies: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Yield `copies` pairs of the speech alone and in one of `noises`, at random SNRs."""
    for _ in range(copies if noises and sample.text else 0):
        noise, margin = noises[int(rng.integers(len(noises)))], frames_to_seconds(_MARGIN_FRAMES)
        yield noisy_pair(sample.audio, noise, rng.uniform(*_SNR_RANGE_DB), rng, margin)


class Aligner:
    """Labels recordings with a model, and makes copies of them in added noise."""

    def __init__(
        self,
        model: Model,
        method: str,
        grammar: Grammar,
        noises: Sequence[Floats],
        rng: np.random.Generator,
    ) -> None:
        """`method` names the recognition method whose scores align the words."""
        self._scoring = PreparedMethod(model, find_method(method, model))
        self._model, self._noises, self._rng = model, noises, rng
        self._pronunciations = dict(zip(grammar.words, grammar.pronunciations, strict=True))
        self._language = find_language(grammar.language)

    def aligned_copies(self, sample: TranscribedAudio, copies: int) -> Iterator[AlignedAudio]:
        """Yield the sample, then `copies` in added noise; or nothing, if it is too short."""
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
        yield AlignedAudio(frames, states, alignment.words, sample.audio, None, shared)
        states = np.pad(states, _MARGIN_FRAMES)
        shared = None if shared is None else np.pad(shared, _MARGIN_FRAMES)
        words = np.pad(alignment.words, _MARGIN_FRAMES, constant_values=NO_WORD)
        for clean, noisy in noisy_copies(sample, self._noises, copies, self._rng):
            target = clean + np.float32(RESIDUAL_NOISE_GAIN) * (noisy - clean)
            yield AlignedAudio(frames_of(self._model, noisy), states, words, noisy, target, shared)

    def _align(
        self, frames: Frames, sample: TranscribedAudio, transcript: Sequence[Variants]
    ) -> Alignment | None:
        hmms = self._model.hmms
        states = TranscriptGraph(transcript).states(hmms.tying)
        used = np.bincount(states, minlength=len(hmms.stay)) > 0
        scores = self._scoring.new_scorer().score(frames, used).states[LOOK_AHEAD:]
        scores = scores[: len(sample.audio) // FRAME_SAMPLES] / np.float32(TRANSITION_WEIGHT)
        return align_scores(transcript, scores, hmms)


class _LastLayer(NamedTuple):
    split: SplitNetwork
    labels: Sequence[Ints]
    """Each recording's, in this layer's states."""
    log_priors: Floats
    statistics: ActivationStatistics | None


def _update_networks(model: Model, recordings: Sequence[AlignedAudio], pauses_only: bool) -> Model:
    """Fit both passes' last layers to the labels: every state, or only silence."""
    inputs = [_inputs(aligned.frames, aligned.samples) for aligned in recordings]

    def refitted(last: _LastLayer) -> Floats:
        size, states = last.split.frames_per_row, len(last.split.layer)
        learners = (np.arange(states) == SILENCE_STATE) | (not pauses_only)
        labels = [row[: len(row) // size * size].reshape(-1, size) for row in last.labels]
        rows = _activations(last.split, inputs, recordings)
        site = TrainingSet.labelled(rows, np.concatenate(labels), states)
        return fit_layer(last.split.layer, site, last.log_priors, learners, last.statistics)

    return _with_last_layers(model, recordings, refitted)


def _update_for_noise(model: Model, recordings: Sequence[AlignedAudio]) -> Model:
    """Fit the last layers to give noisy speech its clean posteriors, so that no voice is learnt."""
    if all(aligned.clean is None for aligned in recordings):
        raise SettingsError("this update learns from speech with noise added; give some noise")
    inputs = [_inputs(aligned.frames, aligned.samples) for aligned in recordings]
    clean = [
        noisy if aligned.clean is None else _inputs(frames_of(model, aligned.clean), aligned.clean)
        for aligned, noisy in zip(recordings, inputs, strict=True)
    ]

    def refitted(last: _LastLayer) -> Floats:
        split = last.split
        rows, ideal = (_activations(split, side, recordings) for side in (inputs, clean))
        targets = posteriors(apply_layer(split.layer, ideal))
        site, learners = TrainingSet(rows, targets), np.ones(len(split.layer), bool)
        return fit_layer(split.layer, site, None, learners, last.statistics)

    return _with_last_layers(model, recordings, refitted)


def _inputs(frames: Frames, samples: Floats) -> NetworkInputs:
    return NetworkInputs(frames, log_bands(samples, FINE_BANK))


def _activations(
    split: SplitNetwork, inputs: Sequence[NetworkInputs], recordings: Sequence[AlignedAudio]
) -> Floats:
    """The last layer's inputs for each recording in turn, as far as it has labels."""
    counts = (len(aligned.states) // split.frames_per_row for aligned in recordings)
    rows = [split.activations(one)[:count] for one, count in zip(inputs, counts, strict=True)]
    return np.concatenate(rows)


def _with_last_layers(
    model: Model, recordings: Sequence[AlignedAudio], refitted: Callable[[_LastLayer], Floats]
) -> Model:
    """Replace the last layer of each pass's network with what `refitted` makes of it."""
    if not model.state_network:
        raise SettingsError("this model has no state network; choose another update")
    first, network = model.state_network, SplitStateNetwork(model.state_network.network)
    labels = [aligned.states for aligned in recordings]
    layer = refitted(_LastLayer(network, labels, first.log_priors, model.rehearsal))
    if second := model.second_pass:
        shared = [
            aligned.shared_states for aligned in recordings if aligned.shared_states is not None
        ]
        encoder = SplitEncoder(second.encoder, bool(shared))
        priors = second.encoder.shared_log_priors
        last = _LastLayer(encoder, labels, second.encoder.log_priors, second.rehearsal)
        if shared and priors is not None:
            last = _LastLayer(encoder, shared, priors, None)
        second = second._replace(encoder=encoder.with_layer(refitted(last)))
    first = first._replace(network=network.with_layer(layer))
    return model._replace(state_network=first, second_pass=second)


def _update_by_rest(model: Model, recordings: Sequence[AlignedAudio]) -> Model:
    """One round of REST that moves only the means: the voice is learnt, and the noise is not."""
    cepstra = []
    for frames, states, *_ in recordings:
        pauses = states == SILENCE_STATE
        recording = NoisyUtterance(frames.cues.bands[: len(states)], pauses, FORMS["rest"])
        cepstra.append(recording.suppress(states, model.hmms)[:, :CEPSTRA])
    states = np.concatenate([aligned.states for aligned in recordings])
    shifts = measure_shifts(model.hmms, np.concatenate(cepstra), states)
    shifts[SILENCE_STATE] = 0
    return _shifted(model, shifts)


def _update_shifts(model: Model, recordings: Sequence[AlignedAudio], whole_words: bool) -> Model:
    """Wong's training side: the means take on the noise, for the method `none`."""
    bands = np.concatenate(
        [(frames.cues.bands - frames.channel)[: len(states)] for frames, states, *_ in recordings]
    )
    states = np.concatenate([aligned.states for aligned in recordings])
    words = None
    if whole_words:
        starts = np.concatenate([np.diff(aligned.words, prepend=-2) != 0 for aligned in recordings])
        words = np.cumsum(starts, dtype=np.int32)
    cepstra = bands[:, :TELEPHONE_BANDS] @ DCT.T
    return _shifted(model, measure_shifts(model.hmms, cepstra, states, words=words))


def _update_splice(model: Model, recordings: Sequence[AlignedAudio]) -> Model:
    pairs = [
        (aligned.frames, log_bands(aligned.clean))
        for aligned in recordings
        if aligned.clean is not None
    ]
    if not pairs:
        raise SettingsError("SPLICE learns from speech with noise added; give some noise")
    rows = [(f.cues.bands[: len(clean)], clean, f.noise[: len(clean)]) for f, clean in pairs]
    noisy, clean, noise = map(np.concatenate, zip(*rows, strict=True))
    return model._replace(splice=train_splice(noisy, clean, noise))


def _shifted(model: Model, shifts: Floats) -> Model:
    hmms = model.hmms
    return model._replace(hmms=hmms._replace(mixtures=shift_means(hmms.mixtures, shifts)))


UPDATES: dict[str, Callable[[Model, Sequence[AlignedAudio]], Model]] = {
    "network": partial(_update_networks, pauses_only=False),
    "noise": _update_for_noise,
    "pauses": partial(_update_networks, pauses_only=True),
    "rest": _update_by_rest,
    "splice": _update_splice,
    "state-shifts": partial(_update_shifts, whole_words=False),
    "word-shifts": partial(_update_shifts, whole_words=True),
}


def usual_update(model: Model, method: str, real_speech: bool) -> str:
    """The name of the update that changes the part that matters most to `method`."""
    if find_method(method, model).hybrid:
        if real_speech:
            return "network"
        # Unless statistics hold the rest in place, generated speech can teach only the pauses.
        return "noise" if model.rehearsal else "pauses"
    if method in ("splice", "splice-map", "splice-pmc"):
        return "splice"
    return "state-shifts" if method == "none" else "rest"
