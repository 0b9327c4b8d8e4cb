"""Keeping those of Whisper's labels that a second recognizer, our first pass, agrees with."""

from collections.abc import Iterator

import numpy as np

from overdin.errors import GrammarError
from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.model import Model
from overdin.training.corpora.utterance import parse_transcript
from overdin.training.gaussian.align import NO_WORD
from overdin.training.neural.relabel import align_scores, frame_scores
from overdin.units import FRAME_SAMPLES
from recipes.gathering.whisper_labels import Span, Window, samples_of

_WORST_FIT = 1.3
"""The most by which a clip's words may fall short of the likeliest states, in nats a frame."""


def agreed_labels(window: Window, model: Model) -> Iterator[tuple[Span, str]]:
    """Each clip whose share of the window's words fits it, with those words."""
    assert model.state_network
    try:
        words = parse_transcript(window.text).split()
    except GrammarError:
        return
    parts = [frame_scores(samples_of(span), model, model.state_network) for span in window.spans]
    scores = np.concatenate(parts)
    found = align_scores([*map(default_lexicon().pronounce, words)], scores, model.hmms)
    if not found:
        return
    shortfalls = scores.max(axis=1) - scores[np.arange(len(scores)), found.states(model.hmms.tying)]
    start = 0
    for span in window.spans:
        stop = start + (span.stop - span.start) // FRAME_SAMPLES
        own = set(found.words[start:stop].tolist()) - {NO_WORD}
        is_whole = own.isdisjoint([*found.words[:start][-1:], *found.words[stop:][:1]])
        if own and is_whole and shortfalls[start:stop].mean() < _WORST_FIT:
            yield span, " ".join(words[min(own) : max(own) + 1])
        start = stop
