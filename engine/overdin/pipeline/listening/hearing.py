"""What a stream has heard lately, and how either pass reads a stretch of it."""

import copy
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.dictation import Dictation
from overdin.events import AudioWarning, Final
from overdin.languages.english.language import ENGLISH
from overdin.pipeline.front_end import Frames
from overdin.pipeline.listening.free_text import Unlisted, dictated, read_unlisted
from overdin.pipeline.listening.head_start import Excerpt, HeadStart
from overdin.pipeline.listening.recording import Recording
from overdin.pipeline.listening.steps import Job, Result, deferred
from overdin.pipeline.scorer import PreparedMethod, Scorer
from overdin.pipeline.second_pass import SecondPass
from overdin.search.decoder import Decoder, Utterance
from overdin.search.graph import Target
from overdin.search.history import History
from overdin.search.judging.evidence import Searched
from overdin.search.judging.judge import Judge, Judges
from overdin.search.lattice import Lattice
from overdin.search.reader import Reader, closed_at
from overdin.search.rescoring import RescoredLattice
from overdin.search.spotter import Candidate
from overdin.search.stretch import Stretch
from overdin.search.viterbi import FrameScores
from overdin.search.voices.interruptions import interruption
from overdin.settings import Settings
from overdin.units import seconds_to_frames

CONTEXT_FRAMES = 36
"""To either side of the speech. The first pass may have missed a soft beginning or ending."""

_LEAST_SPEECH = 5
"""Frames. The second pass runs only where someone spoke."""

_LONG_SPEECH = 100
"""Less is heard again too quickly to need a head start, or to hold up other streams' finals."""


@dataclass
class Hearing:
    scorer: Scorer
    settings: Settings
    dictation: Dictation | None = None
    scores: History[FrameScores] = field(default_factory=History)
    recording: Recording = field(default_factory=Recording)
    _head_start: HeadStart | None = None

    @property
    def scoring(self) -> PreparedMethod:
        return self.scorer.scoring

    @property
    def now(self) -> int:
        """The frame up to which there are scores."""
        return self.scores.end

    def provisional(self) -> "Hearing":
        """A twin for made-up further frames. It adds its scores to this one's, and nothing else."""
        recording = self.recording.with_provisional_frames()
        return replace(self, scorer=copy.deepcopy(self.scorer), recording=recording)

    def score(self, frames: Frames, used: NDArray[np.bool_], end: int) -> None:
        """Rows before the stream's start, before a flush or past the frame `end` are not kept."""
        first = self.scorer.frame
        scores = self.scorer.feed(frames, used)
        start, stop = self.now - first, max(0, end - first)
        if start or stop < len(frames.noise):
            scores = FrameScores(*(column[start:stop] for column in scores))
        self.scores.append(scores)

    def forget_before(self, frame: int) -> None:
        self.scores.forget_before(frame)
        self.recording.forget_before(frame - CONTEXT_FRAMES)

    def head_start(self, search: Decoder | None) -> Job | None:
        """The scoring that `finals` will need if the speaker says no more, unless it was given."""
        excerpt, earlier = self._foreseen(search) if search else None, self._head_start
        if earlier and earlier.excerpt == excerpt:
            return None
        if earlier:
            earlier.is_wanted = False
        self._head_start = HeadStart(excerpt, self._scoring_of(excerpt)) if excerpt else None
        return self._head_start.run if self._head_start else None

    def finals(
        self, utterance: Utterance, target: Target
    ) -> Generator[Job, None, list[Final | AudioWarning]]:
        """No final if there was nothing to hear, and two if it held two commands."""
        start, end, speech, is_worth_reporting, _, records, _ = utterance
        lattice = Lattice(records, target.graph.final_weight)
        if len(speech) < _LEAST_SPEECH and not (is_worth_reporting or lattice.best()):
            return []
        reader_of, searched = self._first_search(utterance, lattice, target)
        if not (second := self._second_pass(target.grammar.language)):
            found = self._read(reader_of, target, searched, utterance)
        elif sure := reader_of(target).sure_word(searched, second.sure_enough):
            return [*closed_at([sure], end)]
        else:
            reader_of = partial(
                second.reader, settings=self.settings, judge=second.judges.utterance
            )

            def read(stretch: Stretch) -> list[Final | Unlisted]:
                return self._read(reader_of, target, reader_of(target).search(stretch), utterance)

            found = yield from self._hear_again(
                second, start, speech or range(start, end), end, read
            )
        is_match = any(isinstance(own, Final) and own.matched for own in found)
        louder = range(0) if is_match else self.interruption(start, end)
        if louder and (
            match := (yield from self.match_within(Candidate(start, louder, end), target))
        ):
            return [match]
        events: list[Final | AudioWarning] = []
        for own in found:
            if isinstance(own, Final):
                events.append(own)
            elif self.dictation:
                whole = target.grammar.with_wildcards()
                events += yield from dictated(own, start, whole, self.recording, self.dictation)
            start = seconds_to_frames(events[-1].time)
        return events

    def confirmed(
        self, candidate: Candidate, target: Target, is_wake: bool
    ) -> Generator[Job, None, Final | None]:
        """The phrase that was spotted, if it stands a closer look."""
        judge = attrgetter("woken" if is_wake else "spotted")
        return self._reread(candidate, target, judge, Reader.spotted)

    def interruption(self, start: int, end: int) -> range:
        """Where in these frames someone spoke up over other speech."""
        scores = self.scores.rows(start, end)
        found = interruption(scores.loudness, scores.quiet)
        return range(start + found.start, start + found.stop)

    def match_within(self, part: Candidate, target: Target) -> Generator[Job, None, Final | None]:
        """A part of an utterance, read as if nothing else had been said."""

        def read(reader: Reader, stretch: Stretch) -> Final | None:
            final = reader.amid_other_speech(part.speech, stretch)
            return final and closed_at([final], part.end)[0]

        return self._reread(part, target, attrgetter("utterance"), read)

    def _reread(
        self,
        part: Candidate,
        target: Target,
        judge_of: Callable[[Judges], Judge],
        read: Callable[[Reader, Stretch], Result],
    ) -> Generator[Job, None, Result]:
        (earliest, speech, end), language = part, target.grammar.language
        if second := self._second_pass(language):
            reader = second.reader(target, self.settings, judge_of(second.judges))
            job = self._hear_again(second, earliest, speech, end, partial(read, reader))
            return (yield from job)
        judge = judge_of(self.scoring.judges(language))
        reader = Reader(target, self.scoring.stretch_costs, self.settings, judge)
        return read(reader, self._first_pass(speech.start, speech.stop).in_language(language))

    def _first_search(
        self, utterance: Utterance, lattice: Lattice, target: Target
    ) -> tuple[Callable[[Target], Reader], Searched]:
        """How the first pass reads a target, and what its live search found."""
        start, language, rescorer = utterance.start, target.grammar.language, self.scorer.rescorer
        if rescorer and rescorer.has_heard(start) and language == ENGLISH.tag:
            lattice = RescoredLattice(lattice.records, target.grammar, rescorer, start)
        judge, costs = self.scoring.judges(language).utterance, self.scoring.stretch_costs
        stretch = self._first_pass(start, utterance.end).in_language(language)
        reader_of = partial(Reader, costs=costs, settings=self.settings, judge=judge)
        return reader_of, Searched(stretch, lattice, utterance.free_score)

    def _read(
        self,
        reader_of: Callable[[Target], Reader],
        target: Target,
        searched: Searched,
        utterance: Utterance,
    ) -> list[Final | Unlisted]:
        """With an engine to dictate it, speech that matched nothing is searched for wildcards."""
        finals = reader_of(target).utterance(searched, utterance.is_worth_reporting)
        found: list[Final | Unlisted] = []
        start = searched.stretch.start
        for final in closed_at(finals, utterance.end):
            part = searched.stretch.part(start, start := seconds_to_frames(final.time))
            if final.matched or not self.dictation:
                found.append(final)
            else:
                free = target.with_wildcards and reader_of(target.with_wildcards)
                found.append(read_unlisted(final, part, free))
        return found

    def _second_pass(self, language: str) -> SecondPass | None:
        return self.scoring.second_pass(language) if self.settings.second_pass else None

    def _first_pass(self, start: int, stop: int) -> Stretch:
        return Stretch.of(start, self.scores.rows(start, stop))

    def _hear_again(
        self,
        second: SecondPass,
        start: int,
        speech: range,
        end: int,
        read: Callable[[Stretch], Result],
    ) -> Generator[Job, None, Result]:
        excerpt, early = _excerpt(second, start, speech, end), self._head_start
        early = early if early and early.excerpt == excerpt else None
        score = early.stretch if early else self._scoring_of(excerpt)
        is_lengthy = len(speech) >= _LONG_SPEECH and not (early and early.is_done)
        return deferred(lambda: read(score()), is_lengthy)

    def _foreseen(self, search: Decoder) -> Excerpt | None:
        speech = search.speech_before_pause(CONTEXT_FRAMES) if self.settings.second_pass else None
        if not speech or len(speech) < _LONG_SPEECH:
            return None
        second = self._second_pass(search.target.grammar.language)
        return _excerpt(second, search.start, speech, search.frame) if second else None

    def _scoring_of(self, excerpt: Excerpt) -> Callable[[], Stretch]:
        second, heard, scored = excerpt
        sound = self.recording.sound(heard.start, heard.stop)
        return partial(second.hear, sound, self._first_pass(scored.start, scored.stop))


def _excerpt(second: SecondPass, start: int, speech: range, end: int) -> Excerpt:
    """Words may lie from `start` to `end`. The encoder also hears a little beyond both."""
    first, last = speech.start - CONTEXT_FRAMES, speech.stop + CONTEXT_FRAMES
    heard = range(first, min(last, end + LOOK_AHEAD))
    return Excerpt(second, heard, range(max(first, start), min(last, end)))
