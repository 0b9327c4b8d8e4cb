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

from overdin.confidence.results import has_editing_term, no_match
from overdin.events import Final, Word
from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin.pipeline.corrections.splicing import (
    EDGE_FRAMES,
    Phrase,
    Speech,
    decode_speech,
    first_pass_decoder,
    grammar_took_a_term,
    repaired,
)
from overdin.pipeline.free_text import Unmatched
from overdin.pipeline.prepared import PreparedModel
from overdin.pipeline.segment import CONTEXT_FRAMES, Segment
from overdin.units import frames_to_seconds, seconds_to_frames

_CORRECTABLE_FRAMES = 400
"""A correction must begin this soon after the speech that it corrects."""

_MIN_PHRASE_FRAMES = 15
"""With less speech than this beside an editing term, nothing was said there."""

_SURE_CONFIDENCE = 0.8
"""A match with less may have passed over an editing term."""

_MIN_TERM_CONFIDENCE = 0.5
"""A false editing term cuts words out of a phrase, and what is left can be a confident match."""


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
        self._original: Phrase | None = None
        self._grammar: Grammar | None = None
        self._expires = 0
        """The frame after which the original can no longer be corrected."""
        self._lone_term: Speech | None = None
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
            and not grammar_took_a_term(results, span.space)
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
            Speech.of(segment, first, term.start),
            Speech.of(segment, term.stop, last),
        )
        editing = self._lone_term or Speech.of(segment, term.start, term.stop)
        is_term = self._lone_term or self._is_editing_term(term, segment, results)
        if is_term and not corrects:
            original = decode_speech(before, segment, span.space)
        if not (is_term and original):
            self._remember(segment, results)
            return [*results]

        is_alone = not self._lone_term and len(repair.spoken_rows) < _MIN_PHRASE_FRAMES
        phrase = None if is_alone else repaired(original, editing, repair, segment)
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
            speech = Speech.of(segment, first, stop + CONTEXT_FRAMES // 2)
            self._original = Phrase(speech, replace(last, words=tuple(words)))
            self._expires = stop + _CORRECTABLE_FRAMES

    def _is_editing_term(
        self, term: range, segment: Segment, results: Sequence[Final | Unmatched]
    ) -> bool:
        """It has to beat any whole words that the grammar matched there, such as "nine"."""
        words = _words_over(term, results)
        start = min([term.start, *(seconds_to_frames(word.start) for word in words)])
        stop = max([term.stop, *(seconds_to_frames(word.end) for word in words)])
        if segment.span.speech.stop - stop < _MIN_PHRASE_FRAMES:
            stop = segment.span.speech.stop + EDGE_FRAMES
        text = " ".join(word.word for word in words)
        space = self._prepared.editing_space(segment.span.space.grammar.language, text)
        phrase = decode_speech(Speech.of(segment, start, stop), segment, space)
        if not phrase:
            return False
        return phrase.final.confidence > _MIN_TERM_CONFIDENCE and phrase.final.written != text

    def _editing_term(self, segment: Segment) -> range | None:
        """The frames of one that the first pass spots, unless it is a phrase of the grammar."""
        span = segment.span
        space = self._prepared.editing_space(span.space.grammar.language, "")
        decoder = first_pass_decoder(segment, space)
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
