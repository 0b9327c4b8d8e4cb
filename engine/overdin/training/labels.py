"""Labelling each frame of a transcribed clip with its state and word, by forced alignment.

The Gaussian models give the first labels. They model only the telephone band of clean speech, so
they miss final fricatives and bursts, and take echoes for speech. A state network labels better.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.alignment import align_graph
from overdin.acoustic.hmm import SILENCE_STATE, STATES_PER_PHONE, Hmms, triphones
from overdin.acoustic.mixtures import Mixtures, component_scores
from overdin.acoustic.network import NetworkRun
from overdin.acoustic.shared_states import SHARED_TYING
from overdin.acoustic.state_network import LOOK_AHEAD, StateNetwork
from overdin.features.bands import BandAnalyzer
from overdin.languages.english.lexicon import default_lexicon
from overdin.languages.phones import SILENCE, Pronunciation
from overdin.languages.shared_phones import from_ipa, nearest_english
from overdin.model import Model
from overdin.pipeline.scorer import state_inputs
from overdin.training.corpora.clips import Clip
from overdin.training.inputs import run_front_end
from overdin.training.jobs import Progress, across_cores
from overdin.units import FRAME_SAMPLES, STEP_FRAMES, Floats, Ints

Transcript = Sequence[Sequence[Pronunciation]]
"""The pronunciations that each word may have."""

NO_WORD = -1

_SILENCE_BOOST_NATS = 2.5
"""One broad state models every pause, and without help it loses them to the phones beside them."""

_MARGIN_FRAMES = 24
"""Of faint hiss on both sides of a clip: a lead-in, and room for the look-ahead."""

_HISS_RMS = 3e-4
_PRIOR_WEIGHT = 0.5
"""Dividing by the whole prior would spread words into the pauses beside them."""


class Alignment(NamedTuple):
    """Model-made labels, one row a frame."""

    contexts: NDArray[np.int8]
    """(frames, 4): left phone, phone, right phone, position. They hold under any tying."""
    words: Ints
    """The index of the word in the transcript, or NO_WORD."""
    score: float
    """The path's log likelihood per frame."""

    def states(self, tying: NDArray[np.int16]) -> Ints:
        """The tied state of each frame, (frames,)."""
        return np.asarray(tying[tuple(self.contexts.T)], np.int32)

    def with_phones(self, phones: Sequence[int]) -> "Alignment":
        """Replace the aligned phones with `phones`, one for one, where others stood in for them."""
        contexts, is_spoken = self.contexts.copy(), self.words != NO_WORD
        in_first_state = is_spoken & (contexts[:, 3] == 0)
        begun = np.cumsum(np.diff(in_first_state.astype(int), prepend=0) > 0)
        contexts[is_spoken, 1] = np.array(phones, np.int8)[begun[is_spoken] - 1]
        return self._replace(contexts=contexts)


class TranscriptGraph:
    """A transcript's states in order, with optional silence around every word."""

    def __init__(self, transcript: Transcript) -> None:
        contexts: list[tuple[int, ...]] = []
        words: list[int] = []
        sources: list[list[int]] = []

        def add(context: tuple[int, ...], word: int, preceding: list[int]) -> int:
            contexts.append(context)
            words.append(word)
            sources.append(preceding)
            return len(contexts) - 1

        pause = (SILENCE, SILENCE, SILENCE, 0)
        ends = [add(pause, NO_WORD, [])]
        for index, pronunciations in enumerate(transcript):
            word_ends = []
            for pronunciation in pronunciations:
                preceding = ends
                for triphone in triphones(pronunciation):
                    for position in range(STATES_PER_PHONE):
                        preceding = [add((*triphone, position), index, preceding)]
                word_ends += preceding
            ends = [*word_ends, add(pause, NO_WORD, word_ends)]

        self.contexts = np.array(contexts, np.int8)
        self.words = np.array(words, np.int32)
        self.ends = np.array(ends, np.int32)
        self.sources = np.array([node for row in sources for node in row], np.int32)
        self.first_source = np.cumsum([0, *map(len, sources)], dtype=np.int32)

    def states(self, tying: NDArray[np.int16]) -> Ints:
        """The tied state of each node, (nodes,)."""
        return np.asarray(tying[tuple(self.contexts.T)], np.int32)

    def best_path(self, scores: Floats, columns: Ints, stay: Floats) -> Alignment | None:
        """Align where node `n` has the log likelihood `scores[frame, columns[n]]`.

        `stay` is each node's self-loop probability. Returns None if the frames are too few.
        """
        arcs = np.log(stay), np.log(1 - stay), self.sources, self.first_source
        total, path = align_graph(scores, columns, *arcs, self.ends)
        if not len(path) or total == -np.inf:
            return None
        return Alignment(self.contexts[path], self.words[path], total / len(path))


class Labels(NamedTuple):
    """The alignments of many clips, end to end. A clip that could not be aligned has no rows."""

    states: Ints
    words: Ints
    first_frame: NDArray[np.int64]
    """Where each clip's rows begin, and where the last one's end: (clips + 1,)."""

    def of_clip(self, index: int) -> tuple[Ints, Ints]:
        """The state and the word of each frame of one clip."""
        rows = slice(self.first_frame[index], self.first_frame[index + 1])
        return self.states[rows], self.words[rows]

    def of_clips(self, indices: Sequence[int]) -> "Labels":
        """The labels of these clips only, in this order."""
        states, words = zip(*map(self.of_clip, indices), strict=True)
        return Labels(
            np.concatenate(states), np.concatenate(words), np.cumsum([0, *map(len, words)])
        )


def join_alignments(
    found: Iterable[Alignment | None], tyings: Iterable[NDArray[np.int16]]
) -> Labels:
    """Put clips' alignments end to end, each in the states of its own tying."""
    nothing = Alignment(np.empty((0, 4), np.int8), np.full(0, NO_WORD, np.int32), 0.0)
    alignments = [alignment or nothing for alignment in found]
    return Labels(
        np.concatenate(list(map(Alignment.states, alignments, tyings))),
        np.concatenate([alignment.words for alignment in alignments]),
        np.cumsum([0, *(len(alignment.words) for alignment in alignments)]),
    )


def english_transcript(words: Iterable[str]) -> Transcript:
    """Look `words` up in the lexicon, guessing the pronunciations of any that it lacks."""
    return [default_lexicon().pronounce(word) for word in words]


def align(graph: TranscriptGraph, features: Floats, hmms: Hmms) -> Alignment | None:
    """Align (frames, FEATURES) to a transcript with the mixtures of `hmms`."""
    states = graph.states(hmms.tying)
    used, columns = np.unique(states, return_inverse=True)
    # Components first, so that the maximum runs over whole rows.
    mixtures = Mixtures(*(part[used].swapaxes(0, 1) for part in hmms.mixtures))
    scores = component_scores(mixtures, features).max(axis=1)
    scores[:, used == SILENCE_STATE] += _SILENCE_BOOST_NATS
    return graph.best_path(scores, columns.astype(np.int32), hmms.stay[states])


def spread_evenly(transcript: Transcript, speaking: NDArray[np.bool_]) -> Alignment:
    """A flat start, with no model: the states share the `speaking` frames equally."""
    graph = TranscriptGraph([pronunciations[:1] for pronunciations in transcript])
    nodes = np.flatnonzero(graph.words != NO_WORD)
    path = np.full(len(speaking), SILENCE_STATE)
    if len(nodes):
        path[speaking] = nodes[np.arange(speaking.sum()) * len(nodes) // speaking.sum()]
    return Alignment(graph.contexts[path], graph.words[path], 0.0)


def relabel_clips(
    clips: Sequence[Clip], model: Model, network: StateNetwork, progress: Progress
) -> Labels:
    """Label English clips with the model's states, and others with the shared states."""
    aligned = across_cores(lambda clip: _align_clip(clip, model, network), clips)
    alignments = list(progress.track(aligned, len(clips), "Labelling again"))
    tyings = (SHARED_TYING if clip.is_foreign else model.hmms.tying for clip in clips)
    return join_alignments(alignments, tyings)


def align_scores(transcript: Transcript, scores: Floats, hmms: Hmms) -> Alignment | None:
    """Align log likelihoods, (frames, tied states), to a transcript."""
    graph = TranscriptGraph(transcript)
    states = graph.states(hmms.tying)
    return graph.best_path(scores, states, hmms.stay[states])


def _align_clip(clip: Clip, model: Model, network: StateNetwork) -> Alignment | None:
    scores = frame_scores(clip.samples(), model, network)
    if not clip.is_foreign:
        return align_scores(english_transcript(clip.words), scores, model.hmms)
    words = [from_ipa(word) for word in clip.words]
    found = align_scores([[nearest_english(word)] for word in words], scores, model.hmms)
    return found and found.with_phones([phone for word in words for phone in word])


def frame_scores(samples: Floats, model: Model, network: StateNetwork) -> Floats:
    """The network's log likelihoods for 16 kHz `samples`, (frames, tied states).

    They are known up to a constant for each frame.
    """
    padded = np.pad(samples, _MARGIN_FRAMES * FRAME_SAMPLES)
    padded += _HISS_RMS * np.random.default_rng(0).standard_normal(len(padded), np.float32)
    inputs = state_inputs(run_front_end(model, BandAnalyzer().feed(padded)))
    scores = NetworkRun.of(network.network).feed(inputs) - _PRIOR_WEIGHT * network.log_priors
    # Held for a whole step, scores would not say where in it one state gives way to the next.
    frames = np.arange(len(samples) // FRAME_SAMPLES) + _MARGIN_FRAMES + LOOK_AHEAD
    steps, offsets = np.divmod(frames - STEP_FRAMES // 2, STEP_FRAMES)
    later = (offsets[:, None] / STEP_FRAMES).astype(np.float32)
    return np.asarray((1 - later) * scores[steps] + later * scores[steps + 1], np.float32)
