"""Training what undoes noise without a network, from noisy scenes and their clean twins.

That is SPLICE (Deng et al. 2003), mixtures that expect what SPLICE leaves behind, and the state
shifts of Wong (1992).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from overdin.acoustic.hmm import Hmms, state_phones
from overdin.acoustic.mixtures import component_scores, posteriors
from overdin.compensate.state_shifts import StateShifts, level_weights, nominal_snr, state_means
from overdin.enhance.splice import CODEBOOK_DCT, Codebook, EnvironmentCodebooks
from overdin.features.cepstra import DCT, cepstral_features
from overdin.features.scale import TELEPHONE_BANDS
from overdin.model import Model
from overdin.settings import Settings
from overdin.training.gaussian.train_hmms import fit_mixture, fit_states
from overdin.training.inputs import run_front_end
from overdin.training.jobs import Progress
from overdin.training.scenes.scene import Scene, SceneMaker
from overdin.units import Floats, Ints

RESIDUAL_NOISE_GAIN = 10 ** (-25 / 20)
"""The clean side keeps the noise 25 dB down, much as the HMMs' training recordings do."""

_PLAIN_CODEWORDS = 64
_SHAPE_CEPSTRA = 4

_SHIFT_SNRS_DB = np.array([0, 10, 20, 35], np.float32)
_PRIOR_FRAMES = 10
"""A state's shift is drawn toward its phone's, and that toward zero, as if by this many frames."""


def train_splice(noisy: Floats, clean: Floats, origin: Floats, codewords: int = 128) -> Codebook:
    """Fit a codebook to noisy frames, and a correction to each codeword (Deng's equations 4, 5).

    All three arrays are log bands, (frames, BANDS). The codebook models `noisy` less `origin`,
    which is the tracked noise or, for plain SPLICE, the channel.
    """
    cepstra = (noisy - origin) @ CODEBOOK_DCT.T
    mixture = fit_mixture(cepstra, codewords, np.full(len(CODEBOOK_DCT), 0.02, np.float32))
    shares = posteriors(component_scores(mixture, cepstra))
    corrections = shares.T @ (clean - noisy) / (shares.sum(axis=0)[:, None] + 1e-3)
    constants = mixture.log_weights - np.log(2 * np.pi * mixture.variances).sum(axis=1) / 2
    parts = constants, mixture.means.T, 0.5 / mixture.variances.T, corrections
    return Codebook(*(np.ascontiguousarray(part, np.float32) for part in parts))


def train_plain_splice(
    noisy: Floats, clean: Floats, channel: Floats, noise: Floats, environments: int = 16
) -> EnvironmentCodebooks:
    """Train a codebook for each kind and level of noise.

    All four arrays are log bands, (frames, BANDS). The noise only sorts frames into environments.
    """
    shapes = (noise - channel) @ CODEBOOK_DCT[:_SHAPE_CEPSTRA].T
    kinds = fit_mixture(shapes, environments, np.ones(_SHAPE_CEPSTRA, np.float32))
    kind = component_scores(kinds, shapes).argmax(axis=1)
    books = [
        train_splice(noisy[rows], clean[rows], channel[rows], _PLAIN_CODEWORDS)
        for rows in (kind == number for number in np.unique(kind))
    ]
    constants, means, half_precisions, corrections = zip(*books, strict=True)
    joined = Codebook(
        np.hstack(constants), np.hstack(means), np.hstack(half_precisions), np.vstack(corrections)
    )
    return EnvironmentCodebooks(joined, len(books))


def measure_shifts(
    hmms: Hmms,
    cepstra: Floats,
    states: Ints,
    weights: Floats | None = None,
    words: Ints | None = None,
) -> Floats:
    """How far each state's frames lie from its mean, (states, CEPSTRA): Wong's equations 33 and 38.

    `cepstra` are (frames, CEPSTRA), and the other arrays (frames,). If `words` numbers the word of
    each frame, all frames of a word are shifted alike.
    """
    errors = cepstra - state_means(hmms.mixtures)[states]
    weights = np.ones(len(states), np.float32) if weights is None else weights
    if words is not None:
        errors = _group_means(errors, weights, words, words.max() + 1, 1e-6)[words]
    phones = state_phones(hmms.tying)
    by_phone = _group_means(errors, weights, phones[states], phones.max() + 1, _PRIOR_FRAMES)
    residuals = errors - by_phone[phones[states]]
    return by_phone[phones] + _group_means(residuals, weights, states, len(phones), _PRIOR_FRAMES)


def shifts_by_level(hmms: Hmms, cepstra: Floats, states: Ints, snrs: Floats) -> StateShifts:
    """Measure the shifts at a few SNRs. A frame counts toward the two beside its `snrs`, in dB."""
    tables = [
        measure_shifts(hmms, cepstra, states, row) for row in level_weights(_SHIFT_SNRS_DB, snrs)
    ]
    return StateShifts(_SHIFT_SNRS_DB, np.stack(tables))


def _group_means(rows: Floats, weights: Floats, labels: Ints, count: int, prior: float) -> Floats:
    """The weighted mean of `rows` for each of `count` labels, drawn toward zero by `prior`."""
    sums = np.stack([np.bincount(labels, weights * column, count) for column in rows.T], axis=1)
    return (sums / (np.bincount(labels, weights, count)[:, None] + prior)).astype(np.float32)


def splice_from_scenes(
    model: Model,
    scenes: SceneMaker,
    count: int,
    progress: Progress,
    settings: Settings | None = None,
) -> Codebook:
    """Train SPLICE on `count` scenes, normalized by the noise that `model` tracks in them."""
    pairs = _stereo_frames(model, scenes.draw_many(count, progress, "SPLICE"), 3, settings)
    return train_splice(pairs.noisy, pairs.clean, pairs.noise)


class NoiseTables(NamedTuple):
    """The fields of `Model` for the methods that learn each noise level from examples."""

    plain_splice: EnvironmentCodebooks
    shifts: StateShifts


def tables_from_scenes(
    model: Model, scenes: SceneMaker, count: int, progress: Progress
) -> NoiseTables:
    """Train plain SPLICE and the state shifts on `count` scenes."""
    drawn = scenes.draw_many(count, progress, "Plain SPLICE and shifts")
    noisy, clean, channel, noise, states = _stereo_frames(model, drawn, 2)
    cepstra = (noisy - channel)[:, :TELEPHONE_BANDS] @ DCT.T
    return NoiseTables(
        train_plain_splice(noisy, clean, channel, noise),
        shifts_by_level(model.hmms, cepstra, states, nominal_snr(channel, noise)),
    )


class _StereoFrames(NamedTuple):
    """Log bands, (frames, BANDS), and the state of each frame."""

    noisy: Floats
    clean: Floats
    channel: Floats
    noise: Floats
    states: Ints


def _stereo_frames(
    model: Model, scenes: Iterable[Scene], stride: int, settings: Settings | None = None
) -> _StereoFrames:
    """One audible frame in every `stride`, since neighbouring frames say much the same."""
    columns = []
    for scene in scenes:
        frames = run_front_end(model, scene.bands(), settings)
        clean = scene.bands(noise_gain=RESIDUAL_NOISE_GAIN)
        rows = np.flatnonzero(frames.cues.audible)[::stride]
        parts = frames.cues.bands, clean, frames.channel, frames.noise, scene.states
        columns.append([part[rows] for part in parts])
    return _StereoFrames(*map(np.concatenate, zip(*columns, strict=True)))


def multi_condition_hmms(model: Model, scenes: SceneMaker, count: int, progress: Progress) -> Hmms:
    """Re-estimate the mixtures on noisy speech after SPLICE (Deng's section V-B).

    They learn the noise that SPLICE leaves behind, and so suit the SPLICE methods only: PMC and VTS
    would count that noise twice.
    """
    settings, features, labels = Settings(method="splice"), [], []
    for scene in scenes.draw_many(count, progress, "Multi-condition"):
        frames = run_front_end(model, scene.bands(), settings)
        rows = np.flatnonzero(frames.cues.audible)
        features.append(cepstral_features(frames.enhanced - frames.channel[-1])[rows])
        labels.append(scene.states[rows])
    shape = model.hmms.mixtures.log_weights.shape
    mixtures = fit_states(np.concatenate(features), np.concatenate(labels), *shape)
    return model.hmms._replace(mixtures=mixtures)
