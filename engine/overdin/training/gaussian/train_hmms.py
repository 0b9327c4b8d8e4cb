"""Viterbi training of the Gaussian models, from a flat start to tied triphones."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE, UNBOUNDED, Hmms
from overdin.acoustic.mixtures import Mixtures, component_scores, posteriors
from overdin.errors import CorpusError
from overdin.features.bands import log_bands
from overdin.features.cepstra import cepstral_features
from overdin.features.scale import BANDS
from overdin.languages.english.lexicon import default_lexicon
from overdin.training.corpora.clips import Clip
from overdin.training.gaussian.normalize import active_frames, normalize
from overdin.training.gaussian.tying import grow_tying, monophone_tying
from overdin.training.jobs import SILENT, Progress
from overdin.training.labels import (
    Alignment,
    Labels,
    TranscriptGraph,
    align,
    english_transcript,
    join_alignments,
    spread_evenly,
)
from overdin.units import Floats, Ints

_MOST_FRAMES_PER_STATE = 4000
_FEWEST_FRAMES = 20
_BOOTSTRAP_FRAMES = 600_000
_BOOTSTRAP_COMPONENTS = (1, 1, 1, 1, 2, 2, 2, 4, 4, 8)
"""The size of the mixtures in each round of monophone training."""
_TYING_ROUNDS = 2

_SPEECH_PRIOR_COMPONENTS = 64

_PRIOR_FRAMES = 8.0
"""Each component is drawn toward the pooled data as if by this many frames."""


class TrainingUtterance(NamedTuple):
    """Cepstral features, (frames, FEATURES), and the graph of their transcript."""

    features: Floats
    graph: TranscriptGraph

    @classmethod
    def of(cls, clip: Clip, bands: Floats) -> "TrainingUtterance":
        """From a clip and its `clean_bands`."""
        return cls(cepstral_features(bands), TranscriptGraph(english_transcript(clip.words)))


def train_hmms(
    examples: Sequence[TrainingUtterance],
    guesses: Sequence[Alignment],
    states: int,
    components: int,
    progress: Progress = SILENT,
) -> Hmms:
    """Train up to `states` tied states, starting from rough `guesses` at the alignments."""
    # A flat start is only near the truth on short utterances, so those are the likelier picks.
    lengths = np.array([len(example.features) for example in examples])
    order = np.argsort(lengths * np.random.default_rng(0).random(len(lengths)))
    chosen = order[: np.searchsorted(np.cumsum(lengths[order]), _BOOTSTRAP_FRAMES) + 1]
    few = [examples[i] for i in chosen]
    alignments: Sequence[Alignment | None] = [guesses[i] for i in chosen]
    tying = monophone_tying()
    for size in _BOOTSTRAP_COMPONENTS:
        hmms = estimate_hmms([e.features for e in few], alignments, tying, min(size, components))
        alignments = align_all(few, hmms, progress, "Monophones")

    features = [example.features for example in examples]
    alignments = align_all(examples, hmms, progress, "Monophones, all speech")
    for _ in range(_TYING_ROUNDS):
        frames, aligned = _aligned_frames(features, alignments)
        tying = grow_tying(np.concatenate([a.contexts for a in aligned]), frames, states)
        hmms = estimate_hmms(features, alignments, tying, components)
        alignments = align_all(examples, hmms, progress, "Triphones")
    return estimate_hmms(features, alignments, tying, components)


def align_all(
    examples: Sequence[TrainingUtterance], hmms: Hmms, progress: Progress, description: str
) -> list[Alignment | None]:
    """Align on every core, and report a point of the learning curve."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda example: align(example.graph, example.features, hmms), examples)
        alignments = list(progress.track(results, len(examples), description))
    if scores := [alignment.score for alignment in alignments if alignment]:
        progress.note(f"{description}: log likelihood {np.mean(scores):.2f} a frame")
    return alignments


def estimate_hmms(
    features: Sequence[Floats],
    alignments: Sequence[Alignment | None],
    tying: NDArray[np.int16],
    components: int,
) -> Hmms:
    """The M step: every state's mixture and durations from the frames aligned to it."""
    frames, aligned = _aligned_frames(features, alignments)
    labels = np.concatenate([alignment.states(tying) for alignment in aligned])
    states = int(tying.max()) + 1
    return Hmms(tying, fit_states(frames, labels, states, components), *_durations(labels, states))


def fit_states(frames: Floats, labels: Ints, states: int, components: int) -> Mixtures:
    """Fit a mixture for each state to the `frames`, (frames, FEATURES), that `labels` give it."""
    rng = np.random.default_rng(0)
    pooled = frames[rng.integers(len(frames), size=_MOST_FRAMES_PER_STATE)]
    floor = 0.02 * pooled.var(axis=0) + 1e-6
    mixtures = []
    for rows in _rows_by_label(labels, states):
        chosen = frames[rng.permutation(rows)[:_MOST_FRAMES_PER_STATE]]
        enough = chosen if len(chosen) >= _FEWEST_FRAMES else pooled
        mixtures.append(fit_mixture(enough, components, floor))
    return Mixtures(*(np.stack(part).astype(np.float32) for part in zip(*mixtures, strict=True)))


def _aligned_frames(
    features: Sequence[Floats], alignments: Sequence[Alignment | None]
) -> tuple[Floats, list[Alignment]]:
    kept = [(f, a) for f, a in zip(features, alignments, strict=True) if a]
    if not kept:
        raise CorpusError("no recording is long enough for its transcript; check the manifest")
    return np.concatenate([f for f, _ in kept]), [a for _, a in kept]


def _rows_by_label(labels: Ints, count: int) -> list[NDArray[np.intp]]:
    boundaries = np.cumsum(np.bincount(labels, minlength=count))[:-1]
    return np.split(np.argsort(labels, kind="stable"), boundaries)


def _durations(labels: Ints, states: int) -> tuple[Floats, Ints]:
    """Self-loop probabilities, and bounds that leave room for speech far slower than was seen."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    lengths = np.diff(starts, append=len(labels))
    stay = np.full(states, 0.7, np.float32)
    bounds = np.tile(np.array([1, UNBOUNDED], np.int32), (states, 1))
    for state, rows in enumerate(_rows_by_label(labels[starts], states)):
        if len(rows):
            stay[state] = np.clip(1 - 1 / lengths[rows].mean(), 0.3, 0.95)
        if len(rows) >= _FEWEST_FRAMES and state != SILENCE_STATE:
            shortest, longest = np.percentile(lengths[rows], [5, 99])
            bounds[state] = min(shortest, 2), 30 + 3 * longest
    return stay, bounds


class GaussianModels(NamedTuple):
    """The fields of `Model` that are trained on clean speech with no network."""

    hmms: Hmms
    speech_prior: Mixtures
    """One mixture over the log bands of clean speech at level 0."""


def clean_bands(clips: Sequence[Clip], progress: Progress) -> list[Floats]:
    """Each clip's log bands, (frames, BANDS), brought to level 0 and a common channel."""
    bands = [log_bands(clip.samples()) for clip in progress.track(clips, len(clips), "Features")]
    return normalize(bands, [clip.speaker for clip in clips])


def train_gaussian_models(
    clips: Sequence[Clip], bands: Sequence[Floats], states: int, components: int, progress: Progress
) -> GaussianModels:
    """Train on the clips whose words are all in the lexicon, or on all if those are few."""
    lexicon = default_lexicon()
    rows = [i for i, clip in enumerate(clips) if all(word in lexicon for word in clip.words)]
    if len(rows) < len(clips) / 2:
        rows = list(range(len(clips)))
    examples = [TrainingUtterance.of(clips[i], bands[i]) for i in rows]
    guesses = [
        spread_evenly(english_transcript(clips[i].words), active_frames(bands[i])) for i in rows
    ]
    hmms = train_hmms(examples, guesses, states, components, progress)

    frames = np.concatenate(bands)
    frames = frames[np.random.default_rng(0).integers(len(frames), size=100_000)]
    speech_prior = fit_mixture(frames, _SPEECH_PRIOR_COMPONENTS, np.full(BANDS, 0.2, "f"))
    return GaussianModels(hmms, speech_prior)


def label_clips(
    clips: Sequence[Clip], bands: Sequence[Floats], hmms: Hmms, progress: Progress
) -> Labels:
    """Align each clip's `clean_bands` to its words with the mixtures of `hmms`."""
    examples = [*map(TrainingUtterance.of, clips, bands)]
    return join_alignments(align_all(examples, hmms, progress, "Labelling"), repeat(hmms.tying))


def fit_mixture(
    frames: Floats, components: int, variance_floor: Floats, rounds: int = 4
) -> Mixtures:
    """Grow a mixture over (frames, dimensions) by splitting, with `rounds` of EM at each size."""
    centre = frames.mean(axis=0)
    frames = frames - centre
    spread = np.maximum(frames.var(axis=0), variance_floor)
    mixture = Mixtures(np.zeros(1, np.float32), np.zeros_like(centre)[None], spread[None])
    rng = np.random.default_rng(0)
    while len(mixture.log_weights) < components:
        mixture = _split_heaviest(mixture, components, rng)
        for _ in range(rounds):
            mixture = _reestimate(mixture, frames, spread, variance_floor)
    return mixture._replace(means=mixture.means + centre)


def _split_heaviest(mixture: Mixtures, limit: int, rng: np.random.Generator) -> Mixtures:
    log_weights, means, variances = (part.copy() for part in mixture)
    chosen = np.argsort(-log_weights)[: limit - len(log_weights)]
    signs = rng.choice(np.array([-1, 1], np.float32), means[chosen].shape)
    shift = 0.3 * signs * np.sqrt(variances[chosen])
    log_weights[chosen] -= np.log(2)
    means[chosen] -= shift
    return Mixtures(
        np.concatenate((log_weights, log_weights[chosen])),
        np.concatenate((means, means[chosen] + 2 * shift)),
        np.concatenate((variances, variances[chosen])),
    )


def _reestimate(mixture: Mixtures, frames: Floats, spread: Floats, floor: Floats) -> Mixtures:
    shares = posteriors(component_scores(mixture, frames))
    counts = shares.sum(axis=0)[:, None] + 1e-3
    means = shares.T @ frames / counts
    scatter = shares.T @ frames**2 - counts * means**2
    variances = (scatter + _PRIOR_FRAMES * spread) / (counts + _PRIOR_FRAMES)
    return Mixtures(np.log(counts[:, 0] / counts.sum()), means, np.maximum(variances, floor))
