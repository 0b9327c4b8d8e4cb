"""Self-corrections: "forty percent, I mean sixty percent", in one utterance or after its final.

In the terms of Shriberg (1994), an editing term such as "no" or "sorry" lies between the original
utterance and the repair. The repair is spliced into the original's audio and scores, in each place
where it could belong, and the result is decoded as any speech is. So a corrected phrase has to earn
its confidence as a whole. Where it could mean two things, it is a no-match.

A ready-made slot's grammar has the editing terms too, for a digit or a group that is said again.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.confidence.calibration import ConfidenceModel
from overdin.confidence.results import has_editing_term, no_match
from overdin.events import Final, Word
from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin.pipeline.decoder import Decoder
from overdin.pipeline.finals import decode_segment
from overdin.pipeline.free_text import Unmatched
from overdin.pipeline.prepared import PreparedModel
from overdin.pipeline.second_pass import Audio
from overdin.pipeline.segment import CONTEXT_FRAMES, Segment
from overdin.search.graph import SearchSpace
from overdin.search.live import Reason, Span, Utterance
from overdin.search.scores import FrameScores, SegmentScores
from overdin.units import FRAME_SAMPLES, Floats, frames_to_seconds, seconds_to_frames

_CORRECTABLE_FRAMES = 400
"""A correction must begin this soon after the speech that it corrects."""

_MIN_PHRASE_FRAMES = 15
"""With less speech than this beside an editing term, nothing was said there."""

_EDGE_FRAMES = 3
"""A value that is spliced in keeps this much beside it, for its soft edges."""

_SURE_CONFIDENCE = 0.8
"""A match with less may have passed over an editing term."""

_MIN_TERM_CONFIDENCE = 0.5
"""A false editing term cuts words out of a phrase, and what is left can be a confident match."""

_MAX_SLOTS_TRIED = 3


class _Speech(NamedTuple):
    """Frames that need not have followed one another. Every array has a row for each."""

    frames: NDArray[np.intp]
    """Their numbers in the stream."""
    samples: Floats
    scores: FrameScores

    @classmethod
    def of(cls, segment: Segment, start: int, stop: int) -> "_Speech":
        """Those frames of the stream, as far as they lie in the segment."""
        span = segment.span
        samples = segment.audio.part(span.start, span.end).samples.reshape(-1, FRAME_SAMPLES)
        whole = cls(np.arange(span.start, span.end), samples, segment.scores)
        return whole.part(max(0, start - span.start), stop - span.start)

    def part(self, start: int, stop: int | None = None) -> "_Speech":
        scores = FrameScores(*(field[start:stop] for field in self.scores))
        return _Speech(self.frames[start:stop], self.samples[start:stop], scores)

    def then(self, other: "_Speech") -> "_Speech":
        scores = FrameScores(*map(np.concatenate, zip(self.scores, other.scores, strict=True)))
        frames = np.concatenate((self.frames, other.frames))
        return _Speech(frames, np.concatenate((self.samples, other.samples)), scores)

    @property
    def spoken_rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.scores.silence <= 0.5)


class _Phrase(NamedTuple):
    """A match, with its speech. Its words are timed from the first row of that speech."""

    speech: _Speech
    final: Final

    def timed_in_the_stream(self) -> Final:
        def timed(word: Word) -> Word:
            rows = seconds_to_frames(word.start), seconds_to_frames(word.end) - 1
            first, last = self.speech.frames[list(rows)].tolist()
            return replace(word, start=frames_to_seconds(first), end=frames_to_seconds(last + 1))

        others = (replace(a, words=tuple(map(timed, a.words))) for a in self.final.alternatives)
        words = tuple(map(timed, self.final.words))
        return replace(self.final, words=words, alternatives=tuple(others))


class EditingTerm(NamedTuple):
    """A possible editing term, such as "no" or "sorry", in an utterance."""

    frames: range
    """Empty if the term was the whole of the last utterance."""
    is_first: bool
    """Whether it comes before all other speech, and so is about the last final."""


class Corrector:
    """One stream's last match, which its next utterance may correct."""

    def __init__(self, prepared: PreparedModel) -> None:
        self._prepared = prepared
        self._original: _Phrase | None = None
        self._grammar: Grammar | None = None
        self._expires = 0
        """The frame after which the original can no longer be corrected."""
        self._lone_term: _Speech | None = None
        """The last utterance, if it was an editing term alone. The next one is then its repair."""

    def forget_before(self, frame: int) -> None:
        """Drop the last match if no speech from `frame` on could correct it."""
        if frame > self._expires:
            self._original = self._lone_term = None

    def suspect(self, segment: Segment, results: Sequence[Final | Unmatched]) -> EditingTerm | None:
        """Where the first pass finds an editing term in an utterance, if `correct` should look.

        If there is none, the utterance's results stand, and a match can be corrected later.
        """
        span = segment.span
        if not (span.utterance and results):
            return None
        self.forget_before(span.speech.start)
        if self._grammar != span.space.grammar:
            self._original, self._lone_term, self._grammar = None, None, span.space.grammar
        if self._lone_term:
            return EditingTerm(range(span.start, span.start), is_first=True)
        is_sure = all(
            isinstance(r, Final) and r.matched and r.confidence > _SURE_CONFIDENCE for r in results
        )
        may_correct = self._original or not is_sure
        if (
            may_correct
            and not _grammar_took_a_term(results, span.space)
            and (term := self._editing_term(segment))
        ):
            is_first = term.start < span.speech.start + _MIN_PHRASE_FRAMES
            if self._original if is_first else not (is_sure or _words_over(term, results)):
                return EditingTerm(term, is_first)
        self._remember(segment, results)
        return None

    def correct(
        self, segment: Segment, results: Sequence[Final | Unmatched], found: EditingTerm
    ) -> list[Final | Unmatched]:
        """The utterance's results, given the term that `suspect` found. This is long work."""
        span, original, (term, corrects) = segment.span, self._original, found
        first, last = span.speech.start - CONTEXT_FRAMES, span.speech.stop + CONTEXT_FRAMES
        before, repair = (
            _Speech.of(segment, first, term.start),
            _Speech.of(segment, term.stop, last),
        )
        editing = self._lone_term or _Speech.of(segment, term.start, term.stop)
        is_term = self._lone_term or self._is_editing_term(term, segment, results)
        if is_term and not corrects:
            original = _decode(before, segment, span.space)
        if not (is_term and original):
            self._remember(segment, results)
            return [*results]

        is_alone = not self._lone_term and len(repair.spoken_rows) < _MIN_PHRASE_FRAMES
        phrase = None if is_alone else _repaired(original, editing, repair, segment)
        self._original, self._lone_term = phrase or original, editing if is_alone else None
        self._expires = span.speech.stop + _CORRECTABLE_FRAMES
        final = phrase.timed_in_the_stream() if phrase else no_match(span.end)
        return [replace(final, time=frames_to_seconds(span.end), corrects=corrects)]

    def _remember(self, segment: Segment, results: Sequence[Final | Unmatched]) -> None:
        self._original, last, span = None, results[-1], segment.span
        if isinstance(last, Final) and last.matched:
            first = max(span.start, seconds_to_frames(last.words[0].start) - CONTEXT_FRAMES // 2)
            stop = seconds_to_frames(last.words[-1].end)
            shift = frames_to_seconds(first)
            words = (replace(w, start=w.start - shift, end=w.end - shift) for w in last.words)
            speech = _Speech.of(segment, first, stop + CONTEXT_FRAMES // 2)
            self._original = _Phrase(speech, replace(last, words=tuple(words)))
            self._expires = stop + _CORRECTABLE_FRAMES

    def _is_editing_term(
        self, term: range, segment: Segment, results: Sequence[Final | Unmatched]
    ) -> bool:
        """It has to beat any whole words that the grammar matched there, such as "nine"."""
        words = _words_over(term, results)
        start = min([term.start, *(seconds_to_frames(word.start) for word in words)])
        stop = max([term.stop, *(seconds_to_frames(word.end) for word in words)])
        if segment.span.speech.stop - stop < _MIN_PHRASE_FRAMES:
            stop = segment.span.speech.stop + _EDGE_FRAMES
        text = " ".join(word.word for word in words)
        space = self._prepared.editing_space(segment.span.space.grammar.language, text)
        phrase = _decode(_Speech.of(segment, start, stop), segment, space)
        if not phrase:
            return False
        return phrase.final.confidence > _MIN_TERM_CONFIDENCE and phrase.final.written != text

    def _editing_term(self, segment: Segment) -> range | None:
        """The frames of one that the first pass spots, unless it is a phrase of the grammar."""
        span = segment.span
        space = self._prepared.editing_space(span.space.grammar.language, "")
        decoder = _first_pass_decoder(segment, space)
        # The last candidate is the strictest, and takes in least of the words beside the term.
        *_, last = None, *decoder.candidates(segment.first_pass_scores(span.start, span.end))
        return last.frames if last and not span.space.grammar.accepts(last.words) else None


def _words_over(term: range, results: Sequence[Final | Unmatched]) -> list[Word]:
    """The matched words that cover more than a third of these frames."""
    start, end = frames_to_seconds(term.start), frames_to_seconds(term.stop)
    words = (word for final in results if isinstance(final, Final) for word in final.words)
    return [
        word for word in words if min(word.end, end) - max(word.start, start) > (end - start) / 3
    ]


def _grammar_took_a_term(results: Sequence[Final | Unmatched], space: SearchSpace) -> bool:
    """Whether the grammar itself has taken one, as a word of its own or in a ready-made slot."""
    words = (word.word for final in results if isinstance(final, Final) for word in final.words)
    return has_editing_term(words, space.grammar)


def without_retracted_words(final: Final | Unmatched, segment: Segment) -> Final | Unmatched:
    """Leave in the words and the text only what stands, if a ready-made slot took a correction."""
    if not isinstance(final, Final):
        return final
    grammar = segment.span.space.grammar
    language, said = find_language(grammar.language), [word.word for word in final.words]
    if not has_editing_term(said, grammar) or has_editing_term(
        language.words(final.written), grammar
    ):
        return final
    # What was taken back is the shortest run with an editing term that the meaning can do without.
    for start, stop in sorted(
        combinations(range(len(said) + 1), 2), key=lambda run: run[1] - run[0]
    ):
        kept = [*said[:start], *said[stop:]]
        if (
            has_editing_term(said[start:stop], grammar)
            and grammar.interpret(kept).written == final.written
        ):
            words = (*final.words[:start], *final.words[stop:])
            return without_retracted_words(
                replace(final, text=language.join(kept), words=words), segment
            )
    return final


def _repaired(
    original: _Phrase, editing: _Speech, repair: _Speech, segment: Segment
) -> _Phrase | None:
    """The phrase that the repair makes of the original, unless another is half as likely."""
    space, (speech, final) = segment.span.space, original
    if space.grammar.arc_corrects.any():
        whole = _decode(speech.then(editing).then(repair), segment, space)
        if whole and _grammar_took_a_term([whole.final], space):
            return whole
        if space.graph.repeats:
            return None  # Any digits are a phrase here, but they were not meant as the whole.
    spoken = repair.spoken_rows
    if not len(spoken):
        return None
    value = repair.part(max(0, spoken[0] - _EDGE_FRAMES), spoken[-1] + 1 + _EDGE_FRAMES)
    splices = [repair]
    slots = space.grammar.deciding_words([word.word for word in final.words])[1]
    for places in sorted({(min(p), max(p)) for p in slots.values() if p})[-_MAX_SLOTS_TRIED:]:
        start = seconds_to_frames(final.words[places[0]].start)
        head = speech.part(0, start).then(value)
        splices.append(head.then(speech.part(seconds_to_frames(final.words[places[1]].end))))
        if places[1] < len(final.words) - 1:
            splices.append(head.then(speech.part(seconds_to_frames(final.words[-1].end))))
    phrases = [phrase for spliced in splices if (phrase := _decode(spliced, segment, space))]
    best = max(phrases, key=lambda phrase: phrase.final.confidence, default=None)
    others = (other for _, other in phrases if best and other.written != best.final.written)
    is_ambiguous = best and any(2 * other.confidence > best.final.confidence for other in others)
    return None if is_ambiguous else best


def _decode(speech: _Speech, segment: Segment, space: SearchSpace) -> _Phrase | None:
    """A match for the speech as one utterance, with the method and the settings of `segment`."""
    if not len(spoken := speech.spoken_rows):
        return None
    first_pass = _first_pass_decoder(segment, space).search(SegmentScores.of(0, speech.scores))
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
            return _Phrase(speech, final)
    return None


def _first_pass_decoder(segment: Segment, space: SearchSpace) -> Decoder:
    return Decoder(space, segment.method.segment_costs, segment.settings, ConfidenceModel())
