"""The end of the first pass: a stream's live searches, and the segments that they close."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.confidence.results import no_match
from overdin.events import Event, Final, Partial, Wake
from overdin.grammar.grammar import Grammar
from overdin.languages.english.language import ENGLISH
from overdin.pipeline.prepared import PreparedMethod, PreparedModel
from overdin.pipeline.second_pass import Audio
from overdin.pipeline.segment import CONTEXT_FRAMES, LENGTHY_FRAMES, Segment, Speculation
from overdin.search.live import LiveSearch, Reason, Span
from overdin.search.nbest import RescoredLattice, WordScorer
from overdin.search.scores import FrameScores, RowBuffer
from overdin.search.spotting import PhraseSearch
from overdin.search.switching import SwitchingSearch
from overdin.search.utterances import UtteranceSearch
from overdin.settings import Settings
from overdin.units import FRAME_SAMPLES, STEP_FRAMES, Floats, frames_to_seconds, seconds_to_frames

_SAME_ONSET_FRAMES = 20
"""A wake phrase that follows this much speech is a part of a command."""

_WAKE_OVERLAP_FRAMES = 3
"""A command may begin this far inside the wake phrase, which tends to take its first sound."""

_WORD_FRAMES = 100
"""A search that is started amid speech goes back this far, to reach the start of the word."""

_NOTHING_REMOVED = np.broadcast_to(np.float32(0), 2**30)


class _Samples(NamedTuple):
    samples: Floats
    removed: Floats
    """What the echo's suppressor took out of them."""


class Segmenter:
    """It keeps a stream's recent samples and scores, and searches them for commands.

    With wake phrases, a second search looks for those, and commands are searched for only while
    the stream is awake: from a wake phrase until a command matches or the time for one is over.
    """

    def __init__(self, prepared: PreparedModel, grammar: Grammar, settings: Settings) -> None:
        self._prepared, self._settings = prepared, settings
        self.grammar, self.wake_phrases = grammar, tuple[str, ...]()
        self._samples, self._scores = RowBuffer[_Samples](), RowBuffer[FrameScores]()
        self._commands = SwitchingSearch(self._command_search(grammar, settings)(0))
        self._wake: PhraseSearch | None = None
        self._deadline: int | None = None
        """After a wake phrase, the frame by which a command must have begun."""
        self._has_answered = False
        """Whether there has been a final since that wake phrase."""
        self._stop = 0
        """The frame up to which the searches are being taken."""
        self.reached = 0
        """The frame at which the last result was known. It sets the order of a stream's events."""
        self._partial = ""
        self._speculation: Speculation | None = None

    @property
    def oldest_frame(self) -> int:
        """The first frame that a search may still go back to."""
        start = self._commands.start if self._is_awake else self._scores.end
        return min(start, self._wake.start) if self._wake else start

    @property
    def is_switching(self) -> bool:
        """Whether the grammar is changing, so that `used_states` may change at any step."""
        return len(self._commands.searches) > 1

    @property
    def used_states(self) -> NDArray[np.bool_]:
        """Which tied states need scoring, (states,). Spotting weighs a phrase against them all."""
        searches = self._commands.searches
        used = searches[0].space.graph.used_states
        if self._wake or any(isinstance(search, PhraseSearch) for search in searches):
            return np.ones_like(used)
        return used | searches[1].space.graph.used_states if self.is_switching else used

    def configure(
        self, settings: Settings, grammar: Grammar, wake: tuple[str, ...], now: int
    ) -> None:
        """Change what is searched for, from frame `now` on. If it raises, nothing changes."""
        before = self._settings
        new_search = self._command_search(grammar, settings)
        wake_space = self._prepared.wake_space(wake, grammar.language) if wake else None

        wanted = grammar, settings.spot, settings.courtesies
        if wanted != (self.grammar, before.spot, before.courtesies):
            if self._is_awake and now:
                self._commands.switch(new_search, now)
            else:
                self._commands = SwitchingSearch(new_search(0))
        if wake_space is not (self._wake and self._wake.space):
            if not self._is_awake:
                start = max(self.oldest_frame, self._scores.end - _WORD_FRAMES)
                self._commands.restart(start, since=now)
            self._wake = wake_space and PhraseSearch(wake_space, self._scores.end, Reason.WAKE)
            self._deadline = None
        self._settings, self.grammar, self.wake_phrases = settings, grammar, wake

    def add_samples(self, samples: Floats, removed: Floats | None) -> None:
        """Keep the stream's next 16 kHz samples, and forget all that no search can go back to."""
        oldest = self.oldest_frame
        self._scores.forget_before(oldest)
        self._samples.forget_before((oldest - CONTEXT_FRAMES) * FRAME_SAMPLES)
        removed = _NOTHING_REMOVED[: len(samples)] if removed is None else removed
        self._samples.append(_Samples(samples.copy(), removed))  # The caller may reuse its buffer.

    def add_scores(self, first_frame: int, scores: FrameScores) -> None:
        """Keep the rows that are new, and are of real samples and not of padding."""
        start, stop = self._scores.end - first_frame, max(0, self.sample_frames - first_frame)
        if start or stop < len(scores.best):
            scores = FrameScores(*(field[start:stop] for field in scores))
        self._scores.append(scores)

    def advance(
        self, method: PreparedMethod, rescorer: WordScorer | None, closing: bool
    ) -> Segment | Event | None:
        """Search until there is an event or a segment; None once all the scores have been searched.

        A segment's finals must go to `resume` before the search can go on. With `closing`, what
        is in progress at the last sample is closed there.
        """
        while True:
            is_last = closing and self._stop == self.sample_frames
            arguments = self._scores, self._stop, method.live_costs, self._settings, is_last
            found: Partial | Span | None = self._wake.advance(*arguments) if self._wake else None
            if not found and self._is_awake:
                found = self._commands.advance(*arguments)
            if isinstance(found, Span):
                self.reached = max(self.reached, found.end)
                return self._segment(found, method, rescorer)
            if found:
                self.reached = max(self.reached, seconds_to_frames(found.time))
                self._partial = found.text
                return found
            if self._times_out() and not self._has_answered:
                self.reached = self._stop
                return no_match(self._stop)
            if self._stop == self._scores.end:
                return None
            self._take_next_frames()

    def resume(self, segment: Segment, finals: Sequence[Final]) -> list[Event]:
        """Tell the searches what a segment was decoded as. Return the events that it gives."""
        span = segment.span
        if self._wake and span.reason is Reason.WAKE:
            self._wake.resume(span, finals)
            return self._wake_up(finals[0]) if finals else []
        events: list[Event] = []
        if finals := self._commands.resume(span, finals):
            events, self._partial, self._has_answered = [*finals], "", True
        elif span.utterance and self._partial and not self.is_switching:
            events, self._partial = [Partial(frames_to_seconds(span.end), "")], ""
        # After a no-match, the speaker has what is left of the time to try again.
        if any(final.matched for final in finals):
            self._deadline = None
        return events

    def speculate(self, method: PreparedMethod) -> Speculation | None:
        """In a pause, the scoring that the utterance will need if it ends, unless it was given."""
        search, span = self._commands.searches[0], None
        if self._is_awake and isinstance(search, UtteranceSearch):
            span = search.likely_span(CONTEXT_FRAMES)
        second_pass = span and method.second_pass_for(span.space.grammar.language, self._settings)
        if self._speculation:
            if span and self._speculation.serves(span, second_pass):
                return None
            self._speculation.is_wanted, self._speculation = False, None
        if span and second_pass and len(span.speech) >= LENGTHY_FRAMES:
            self._speculation = Speculation(self._segment(span, method, None))
        return self._speculation

    @property
    def _is_awake(self) -> bool:
        return not self._wake or self._deadline is not None

    @property
    def sample_frames(self) -> int:
        """How many frames hold some of the stream's samples."""
        return -(-self._samples.end // FRAME_SAMPLES)

    def _command_search(self, grammar: Grammar, settings: Settings) -> Callable[[int], LiveSearch]:
        """What makes the search, given its first frame."""
        space = self._prepared.search_space(grammar, settings.courtesies)
        return partial(PhraseSearch if settings.spot else UtteranceSearch, space)

    def _take_next_frames(self) -> None:
        """Two searches keep in step, so that the caller's chunks cannot decide which is first."""
        if self._deadline is None and not self.is_switching:
            self._stop = self._scores.end
        else:
            self.reached = max(self.reached, self._stop)
            self._stop = min(self._scores.end, (self._stop // STEP_FRAMES + 1) * STEP_FRAMES)

    def _times_out(self) -> bool:
        """Fall asleep if the time for a command is over and none has begun. Return whether so."""
        is_late = self._deadline is not None and self._stop >= self._deadline
        if not is_late or self._commands.speech_start is not None:
            return False
        self._deadline = None
        return True

    def _wake_up(self, phrase: Final) -> list[Event]:
        start, end = phrase.words[0].start, phrase.words[-1].end
        command = self._commands.speech_start if self._is_awake else None
        if command is not None and command < seconds_to_frames(start):
            # The end of an earlier wake phrase and a pause do not yet make a command.
            silence = self._scores.rows(command, seconds_to_frames(start)).silence
            if np.count_nonzero(silence <= 0.5) >= _SAME_ONSET_FRAMES:
                return []
        if timeout := self._settings.wake_timeout:
            self._commands.restart(seconds_to_frames(end) - _WAKE_OVERLAP_FRAMES)
            self._deadline, self._has_answered = seconds_to_frames(end + timeout), False
            self._stop, self._partial = self.reached, ""
        time = frames_to_seconds(self.reached)
        return [Wake(time, phrase.written, start, end, phrase.confidence)]

    def _segment(self, span: Span, method: PreparedMethod, rescorer: WordScorer | None) -> Segment:
        grammar = span.space.grammar
        if span.reason not in (Reason.ENDPOINT, Reason.FLUSH):
            span = span._replace(start=max(span.start, span.speech.start - CONTEXT_FRAMES))
        is_english = grammar.language == ENGLISH.tag
        if rescorer and span.utterance and is_english and rescorer.has_heard(span.start):
            lattice = RescoredLattice(span.utterance.lattice.records, grammar, rescorer, span.start)
            span = span._replace(utterance=span.utterance._replace(lattice=lattice))
        first = max(0, span.start - CONTEXT_FRAMES)
        sample_range = first * FRAME_SAMPLES, (span.end + LOOK_AHEAD) * FRAME_SAMPLES
        samples, removed = self._samples.rows(*sample_range)
        audio = Audio(first, samples, removed if removed.any() else None)
        second_pass = method.second_pass_for(grammar.language, self._settings)
        early = self._speculation
        return Segment(
            span,
            audio,
            self._scores.rows(span.start, span.end),
            method,
            self._settings,
            second_pass,
            self._prepared.dictation,
            early if early and early.serves(span, second_pass) else None,
        )
