"""Labelling clips again with a state network.

The Gaussian models hear only the telephone band of clean speech. They miss final fricatives and
bursts, and take echoes and background for speech, which the network does far less.
"""

from collections.abc import Sequence

import numpy as np

from overdin.acoustic.network import NetworkRun
from overdin.acoustic.state_network import LOOK_AHEAD, StateNetwork
from overdin.features.bands import BandAnalyzer
from overdin.language.pronunciation.lexicon import default_lexicon
from overdin.model import Model
from overdin.pipeline.state_inputs import state_inputs
from overdin.training.corpora.clips import Clip
from overdin.training.enhancers.pairs import analyze
from overdin.training.gaussian.align import Alignment, TranscriptGraph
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
    tracked = progress.track(clips, len(clips), "Labelling again")
    return join_alignments([_align(clip, model, network) for clip in tracked], model.hmms)


def _align(clip: Clip, model: Model, network: StateNetwork) -> Alignment | None:
    graph = TranscriptGraph([default_lexicon().pronounce(word) for word in clip.words])
    states = graph.states(model.hmms.tying)
    scores = _frame_scores(clip.samples(), model, network)
    return graph.best_path(scores, states, model.hmms.stay[states])


def _frame_scores(samples: Floats, model: Model, network: StateNetwork) -> Floats:
    padded = np.pad(samples, _MARGIN_FRAMES * FRAME_SAMPLES)
    padded += _HISS * np.random.default_rng(0).standard_normal(len(padded), np.float32)
    inputs = state_inputs(analyze(model, BandAnalyzer().feed(padded)))
    scores = NetworkRun(network.network).feed(inputs) - _PRIOR_WEIGHT * network.log_priors
    # Held for a whole step, scores would not say where in it one state gives way to the next.
    frames = np.arange(len(samples) // FRAME_SAMPLES) + _MARGIN_FRAMES + LOOK_AHEAD
    steps, offsets = np.divmod(frames - STEP_FRAMES // 2, STEP_FRAMES)
    later = (offsets[:, None] / STEP_FRAMES).astype(np.float32)
    return np.asarray((1 - later) * scores[steps] + later * scores[steps + 1], np.float32)
