"""The parts of a model that adaptation can change, by name."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import SILENCE_STATE
from overdin.acoustic.mixtures import posteriors
from overdin.acoustic.state_network import ActivationStatistics
from overdin.compensate.state_shifts import shift_means
from overdin.errors import SettingsError
from overdin.features.bands import FINE_BANK, log_bands
from overdin.features.cepstra import CEPSTRA, DCT
from overdin.features.scale import TELEPHONE_BANDS
from overdin.model import Model
from overdin.pipeline.front_end import Frames, frames_of
from overdin.pipeline.methods import find_method
from overdin.training.adaptation.last_layers import Heard, SplitEncoder, SplitStateNetwork
from overdin.training.adaptation.lessons import Lesson
from overdin.training.adaptation.residual import Examples, fit_layer
from overdin.training.enhancers.shifts import measure_shifts
from overdin.training.enhancers.splice import train_splice
from overdin.training.gaussian.rest import FORMS, Recording
from overdin.units import Floats, Ints

Split = SplitStateNetwork | SplitEncoder


class _LastLayer(NamedTuple):
    split: Split
    labels: Sequence[Ints]
    """Each lesson's, in this layer's states."""
    log_priors: Floats
    rehearsal: ActivationStatistics | None


def _network(model: Model, lessons: Sequence[Lesson], pauses_only: bool) -> Model:
    heard = [_heard(own.frames, own.samples) for own in lessons]

    def refitted(own: _LastLayer) -> Floats:
        size, states = own.split.frames_per_row, len(own.split.layer)
        learners = (np.arange(states) == SILENCE_STATE) | (not pauses_only)
        labels = [row[: len(row) // size * size].reshape(-1, size) for row in own.labels]
        rows = _activations(own.split, heard, lessons)
        site = Examples.labelled(rows, np.concatenate(labels), states)
        return fit_layer(own.split.layer, site, own.log_priors, learners, own.rehearsal)

    return _with_last_layers(model, lessons, refitted)


def _noise(model: Model, lessons: Sequence[Lesson]) -> Model:
    """Speech in the noise is to be heard as it is without it, so that no voice is learnt."""
    if all(own.clean is None for own in lessons):
        raise SettingsError("this update learns from speech with noise added; give some noise")
    heard = [_heard(own.frames, own.samples) for own in lessons]
    quiet = [
        noisy if own.clean is None else _heard(frames_of(model, own.clean), own.clean)
        for own, noisy in zip(lessons, heard, strict=True)
    ]

    def refitted(last: _LastLayer) -> Floats:
        split = last.split
        rows, ideal = (_activations(split, own, lessons) for own in (heard, quiet))
        targets = posteriors(ideal @ split.layer[:, :-1].T + split.layer[:, -1])
        site, learners = Examples(rows, targets), np.ones(len(split.layer), bool)
        return fit_layer(split.layer, site, None, learners, last.rehearsal)

    return _with_last_layers(model, lessons, refitted)


def _heard(frames: Frames, samples: Floats) -> Heard:
    return Heard(frames, log_bands(samples, FINE_BANK))


def _activations(split: Split, heard: Sequence[Heard], lessons: Sequence[Lesson]) -> Floats:
    """Of each lesson in turn, as far as it has labels."""
    counts = (len(lesson.states) // split.frames_per_row for lesson in lessons)
    rows = [split.activations(own)[:count] for own, count in zip(heard, counts, strict=True)]
    return np.concatenate(rows)


def _with_last_layers(
    model: Model, lessons: Sequence[Lesson], refitted: Callable[[_LastLayer], Floats]
) -> Model:
    if not model.state_network:
        raise SettingsError("this model has no state network; choose another update")
    first, network = model.state_network, SplitStateNetwork(model.state_network.network)
    labels = [own.states for own in lessons]
    layer = refitted(_LastLayer(network, labels, first.log_priors, model.rehearsal))
    if second := model.second_pass:
        shared = [own.shared_states for own in lessons if own.shared_states is not None]
        encoder, priors = (
            SplitEncoder(second.encoder, bool(shared)),
            second.encoder.shared_log_priors,
        )
        last = _LastLayer(encoder, labels, second.encoder.log_priors, second.rehearsal)
        if shared and priors is not None:
            last = _LastLayer(encoder, shared, priors, None)
        second = second._replace(encoder=encoder.with_layer(refitted(last)))
    first = first._replace(network=network.with_layer(layer))
    return model._replace(state_network=first, second_pass=second)


def _rest(model: Model, lessons: Sequence[Lesson]) -> Model:
    """One round of REST that moves only the means: the voice is learnt, and the noise is not."""
    cepstra = []
    for frames, states, *_ in lessons:
        pauses = states == SILENCE_STATE
        recording = Recording(frames.cues.bands[: len(states)], pauses, FORMS["rest"])
        cepstra.append(recording.suppress(states, model.hmms)[:, :CEPSTRA])
    states = np.concatenate([lesson.states for lesson in lessons])
    shifts = measure_shifts(model.hmms, np.concatenate(cepstra), states)
    shifts[SILENCE_STATE] = 0
    return _shifted(model, shifts)


def _shift(model: Model, lessons: Sequence[Lesson], whole_words: bool) -> Model:
    """Wong's training side: the means take on the noise, for the method `none`."""
    bands = np.concatenate(
        [(frames.cues.bands - frames.channel)[: len(states)] for frames, states, *_ in lessons]
    )
    states = np.concatenate([lesson.states for lesson in lessons])
    words = None
    if whole_words:
        starts = np.concatenate([np.diff(lesson.words, prepend=-2) != 0 for lesson in lessons])
        words = np.cumsum(starts, dtype=np.int32)
    cepstra = bands[:, :TELEPHONE_BANDS] @ DCT.T
    return _shifted(model, measure_shifts(model.hmms, cepstra, states, words=words))


def _splice(model: Model, lessons: Sequence[Lesson]) -> Model:
    pairs = [(own.frames, log_bands(own.clean)) for own in lessons if own.clean is not None]
    if not pairs:
        raise SettingsError("SPLICE learns from speech with noise added; give some noise")
    rows = [(f.cues.bands[: len(clean)], clean, f.noise[: len(clean)]) for f, clean in pairs]
    noisy, clean, noise = map(np.concatenate, zip(*rows, strict=True))
    return model._replace(splice=train_splice(noisy, clean, noise))


def _shifted(model: Model, shifts: Floats) -> Model:
    hmms = model.hmms
    return model._replace(hmms=hmms._replace(mixtures=shift_means(hmms.mixtures, shifts)))


UPDATES: dict[str, Callable[[Model, Sequence[Lesson]], Model]] = {
    "network": partial(_network, pauses_only=False),
    "noise": _noise,
    "pauses": partial(_network, pauses_only=True),
    "rest": _rest,
    "splice": _splice,
    "state-shifts": partial(_shift, whole_words=False),
    "word-shifts": partial(_shift, whole_words=True),
}
MIXTURE_UPDATES = "rest", "state-shifts", "word-shifts"


def usual_update(model: Model, method: str, real_speech: bool) -> str:
    """The update of the part that matters most to `method`."""
    if find_method(method, model).hybrid:
        if real_speech:
            return "network"
        # Unless a rehearsal holds the rest in place, generated speech can teach only the pauses.
        return "noise" if model.rehearsal else "pauses"
    if method in ("splice", "splice-map", "splice-pmc"):
        return "splice"
    return "state-shifts" if method == "none" else "rest"
