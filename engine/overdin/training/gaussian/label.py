"""From transcribed clips to Gaussian models and frame labels."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import Hmms
from overdin.acoustic.mixtures import Mixtures
from overdin.features.bands import log_bands
from overdin.features.cepstra import cepstral_features
from overdin.features.scale import BANDS
from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.training.corpora.clips import Clip
from overdin.training.gaussian.align import NO_WORD, Alignment, TranscriptGraph, spread_evenly
from overdin.training.gaussian.fit_mixture import fit_mixture
from overdin.training.gaussian.normalize import active_frames, normalize
from overdin.training.gaussian.train_hmms import Example, align_all, train_hmms
from overdin.training.progress import Progress
from overdin.units import Floats, Ints

PRIOR_COMPONENTS = 64


class GaussianModels(NamedTuple):
    hmms: Hmms
    speech_prior: Mixtures
    """One mixture over the log bands of clean speech at level 0."""


class Labels(NamedTuple):
    """The alignments of many clips, end to end. A clip that could not be aligned has no rows."""

    states: Ints
    words: Ints
    first_frame: NDArray[np.int64]
    """(clips + 1,)"""

    def of_clip(self, index: int) -> tuple[Ints, Ints]:
        rows = slice(self.first_frame[index], self.first_frame[index + 1])
        return self.states[rows], self.words[rows]

    def of_clips(self, indices: Sequence[int]) -> "Labels":
        states, words = zip(*map(self.of_clip, indices), strict=True)
        return Labels(
            np.concatenate(states), np.concatenate(words), np.cumsum([0, *map(len, words)])
        )


def clean_bands(clips: Sequence[Clip], progress: Progress) -> list[Floats]:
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
    transcripts = {i: [lexicon.pronounce(word) for word in clips[i].words] for i in rows}
    examples = [Example(cepstral_features(bands[i]), TranscriptGraph(transcripts[i])) for i in rows]
    guesses = [spread_evenly(transcripts[i], active_frames(bands[i])) for i in rows]
    hmms = train_hmms(examples, guesses, states, components, progress)

    frames = np.concatenate(bands)
    frames = frames[np.random.default_rng(0).integers(len(frames), size=100_000)]
    return GaussianModels(hmms, fit_mixture(frames, PRIOR_COMPONENTS, np.full(BANDS, 0.2, "f")))


def label_clips(
    clips: Sequence[Clip], bands: Sequence[Floats], hmms: Hmms, progress: Progress
) -> Labels:
    lexicon = default_lexicon()
    examples = [
        Example(cepstral_features(own), TranscriptGraph([lexicon.pronounce(w) for w in clip.words]))
        for clip, own in zip(clips, bands, strict=True)
    ]
    return join_alignments(align_all(examples, hmms, progress, "Labelling"), repeat(hmms.tying))


def join_alignments(
    found: Iterable[Alignment | None], tyings: Iterable[NDArray[np.int16]]
) -> Labels:
    nothing = Alignment(np.empty((0, 4), np.int8), np.full(0, NO_WORD, np.int32), 0.0)
    alignments = [alignment or nothing for alignment in found]
    return Labels(
        np.concatenate(list(map(Alignment.states, alignments, tyings))),
        np.concatenate([alignment.words for alignment in alignments]),
        np.cumsum([0, *(len(alignment.words) for alignment in alignments)]),
    )
