"""Splicing a repair into the speech that it corrects, and decoding the result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.confidence.calibration import ConfidenceModel
from overdin.confidence.results import has_editing_term
from overdin.events import Final, Word
from overdin.grammar.grammar import Grammar
from overdin.pipeline.decoder import Decoder
from overdin.pipeline.finals import decode_segment
from overdin.pipeline.free_text import Unmatched
from overdin.pipeline.second_pass import Audio
from overdin.pipeline.segment import Segment
from overdin.search.graph import SearchSpace
from overdin.search.live import Reason, Span, Utterance
from overdin.search.scores import FrameScores, SegmentScores
from overdin.units import FRAME_SAMPLES, Floats, frames_to_seconds, seconds_to_frames

EDGE_FRAMES = 3
"""A value that is spliced in keeps this much beside it, for its soft edges."""

_MAX_SLOTS_TRIED = 3
_MIN_REPAIR_CONFIDENCES = 0, 0.5
"""For a repair that begins at a slot, and at the word before it, as in "no, the garage light"."""


class Speech(NamedTuple):
    """Frames that need not have followed one another. Every array has a row for each."""

    frames: NDArray[np.intp]
    """Their numbers in the stream."""
    samples: Floats
    scores: FrameScores

    @classmethod
    def of(cls, segment: Segment, start: int, stop: int) -> "Speech":
        """Those frames of the stream, as far as they lie in the segment."""
        span = segment.span
        samples = segment.audio.part(span.start, span.end).samples.reshape(-1, FRAME_SAMPLES)
        whole = cls(np.arange(span.start, span.end), samples, segment.scores)
        return whole.part(max(0, start - span.start), stop - span.start)

    def part(self, start: int, stop: int | None = None) -> "Speech":
        scores = FrameScores(*(field[start:stop] for field in self.scores))
        return Speech(self.frames[start:stop], self.samples[start:stop], scores)

    def then(self, other: "Speech") -> "Speech":
        scores = FrameScores(*map(np.concatenate, zip(self.scores, other.scores, strict=True)))
        frames = np.concatenate((self.frames, other.frames))
        return Speech(frames, np.concatenate((self.samples, other.samples)), scores)

    @property
    def spoken_rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.scores.silence <= 0.5)


class Phrase(NamedTuple):
    """A match, with its speech. Its words are timed from the first row of that speech."""

    speech: Speech
    final: Final

    def timed_in_the_stream(self) -> Final:
        def timed(word: Word) -> Word:
            rows = seconds_to_frames(word.start), seconds_to_frames(word.end) - 1
            first, last = self.speech.frames[list(rows)].tolist()
            return replace(word, start=frames_to_seconds(first), end=frames_to_seconds(last + 1))

        others = (replace(a, words=tuple(map(timed, a.words))) for a in self.final.alternatives)
        words = tuple(map(timed, self.final.words))
        return replace(self.final, words=words, alternatives=tuple(others))


def grammar_took_a_term(results: Sequence[Final | Unmatched], space: SearchSpace) -> bool:
    """Whether the grammar matched an editing term, as its own word or in a ready-made slot."""
    words = (word.word for final in results if isinstance(final, Final) for word in final.words)
    return has_editing_term(words, space.grammar)


def repaired(original: Phrase, editing: Speech, repair: Speech, segment: Segment) -> Phrase | None:
    """The phrase that the repair makes of the original, unless another is half as likely."""
    space = segment.span.space
    if space.grammar.arc_corrects.any():
        whole = decode_speech(original.speech.then(editing).then(repair), segment, space)
        if whole and grammar_took_a_term([whole.final], space):
            return whole
        if space.graph.repeats:
            return None  # Any digits are a phrase here, but they were not meant as the whole.
    if not len(repair.spoken_rows):
        return None
    for retraced, least in enumerate(_MIN_REPAIR_CONFIDENCES):
        splices = [] if retraced else [repair]
        splices += _splices(original, repair, space.grammar, retraced)
        decoded = (decode_speech(spliced, segment, space) for spliced in splices)
        if phrases := [phrase for phrase in decoded if phrase and phrase.final.confidence >= least]:
            break
    best = max(phrases, key=lambda phrase: phrase.final.confidence, default=None)
    others = (other for _, other in phrases if best and other.written != best.final.written)
    is_ambiguous = best and any(2 * other.confidence > best.final.confidence for other in others)
    return None if is_ambiguous else best


def _splices(
    original: Phrase, repair: Speech, grammar: Grammar, retraced_words: int
) -> Iterator[Speech]:
    """The original with the repair in the place of a slot, or of all its words from there on."""
    (speech, final), spoken = original, repair.spoken_rows
    value = repair.part(max(0, spoken[0] - EDGE_FRAMES), spoken[-1] + 1 + EDGE_FRAMES)
    slots = grammar.deciding_words([word.word for word in final.words])[1]
    for first, last in sorted({(min(p), max(p)) for p in slots.values() if p})[-_MAX_SLOTS_TRIED:]:
        if first >= retraced_words:
            head = speech.part(0, seconds_to_frames(final.words[first - retraced_words].start))
            for end in dict.fromkeys((final.words[last].end, final.words[-1].end)):
                yield head.then(value).then(speech.part(seconds_to_frames(end)))


def decode_speech(speech: Speech, segment: Segment, space: SearchSpace) -> Phrase | None:
    """A match for the speech as one utterance, with the method and the settings of `segment`."""
    if not len(spoken := speech.spoken_rows):
        return None
    first_pass = first_pass_decoder(segment, space).search(SegmentScores.of(0, speech.scores))
    utterance = Utterance(first_pass.lattice, first_pass.free_score, has_speech=True)
    frames = range(int(spoken[0]), int(spoken[-1]) + 1)
    spliced = segment._replace(
        span=Span(Reason.ENDPOINT, space, 0, frames, len(speech.frames), utterance),
        audio=Audio(0, speech.samples.ravel()),
        scores=speech.scores,
        dictation=None,
        speculation=None,
    )
    match decode_segment(spliced):
        case [Final(matched=True) as final]:
            return Phrase(speech, final)
    return None


def first_pass_decoder(segment: Segment, space: SearchSpace) -> Decoder:
    return Decoder(space, segment.method.segment_costs, segment.settings, ConfidenceModel())
