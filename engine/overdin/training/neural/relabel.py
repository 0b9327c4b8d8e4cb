"""Labelling clips again with a state network.

The Gaussian models hear only the telephone band of clean speech. They miss final fricatives and
bursts, and take echoes and background for speech, which the network does far less.
"""

from collections.abc import Sequence

import numpy as np

from overdin.acoustic.hmm import Hmms
from overdin.acoustic.network import NetworkRun
from overdin.acoustic.shared_states import SHARED_TYING
from overdin.acoustic.state_network import LOOK_AHEAD, StateNetwork
from overdin.features.bands import BandAnalyzer
from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.languages.shared_phones import from_ipa, nearest_english
from overdin.model import Model
from overdin.pipeline.scorer import state_inputs
from overdin.training.cores import across_cores
from overdin.training.corpora.clips import Clip
from overdin.training.enhancers.pairs import analyze
from overdin.training.gaussian.align import Alignment, Transcript, TranscriptGraph
from overdin.training.gaussian.label import Labels, join_alignments
from overdin.training.progress import Progress
from overdin.units import FRAME_SAMPLES, STEP_FRAMES, Floats

_MARGIN_FRAMES = 24
"""Of faint hiss on both sides of a clip: a lead-in, and room for the look-ahead."""

_HISS = 3e-4
_PRIOR_WEIGHT = 0.5
"""Dividing by the whole prior would spread words into the pauses beside them."""


def relabel_clips(
    clips: Sequence[Clip], model: Model, network: StateNetwork, progress: Progress
) -> Labels:
    """A foreign clip is labelled with shared states, and any other with the model's own."""
    aligned = across_cores(lambda clip: _align(clip, model, network), clips)
    alignments = list(progress.track(aligned, len(clips), "Labelling again"))
    tyings = (SHARED_TYING if clip.is_foreign else model.hmms.tying for clip in clips)
    return join_alignments(alignments, tyings)


def align_scores(transcript: Transcript, scores: Floats, hmms: Hmms) -> Alignment | None:
    graph = TranscriptGraph(transcript)
    states = graph.states(hmms.tying)
    return graph.best_path(scores, states, hmms.stay[states])


def _align(clip: Clip, model: Model, network: StateNetwork) -> Alignment | None:
    scores = frame_scores(clip.samples(), model, network)
    if not clip.is_foreign:
        return align_scores([*map(default_lexicon().pronounce, clip.words)], scores, model.hmms)
    words = [from_ipa(word) for word in clip.words]
    found = align_scores([[nearest_english(word)] for word in words], scores, model.hmms)
    return found and found.with_phones([phone for word in words for phone in word])


def frame_scores(samples: Floats, model: Model, network: StateNetwork) -> Floats:
    """(frames, tied states): log likelihoods, up to a constant a frame."""
    padded = np.pad(samples, _MARGIN_FRAMES * FRAME_SAMPLES)
    padded += _HISS * np.random.default_rng(0).standard_normal(len(padded), np.float32)
    inputs = state_inputs(analyze(model, BandAnalyzer().feed(padded)))
    scores = NetworkRun(network.network).feed(inputs) - _PRIOR_WEIGHT * network.log_priors
    # Held for a whole step, scores would not say where in it one state gives way to the next.
    frames = np.arange(len(samples) // FRAME_SAMPLES) + _MARGIN_FRAMES + LOOK_AHEAD
    steps, offsets = np.divmod(frames - STEP_FRAMES // 2, STEP_FRAMES)
    later = (offsets[:, None] / STEP_FRAMES).astype(np.float32)
    return np.asarray((1 - later) * scores[steps] + later * scores[steps + 1], np.float32)
