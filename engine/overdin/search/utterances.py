"""The live search for whole utterances. It gives partial results, and finds each endpoint."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overdin.events import Final, Partial
from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.kernels.pinned import Pinned, pin
from overdin.languages.registry import find_language
from overdin.search import viterbi
from overdin.search.endpoint import (
    ACCEPTABLE,
    ASTRAY,
    COMPLETE,
    UNFINISHED,
    Timing,
    is_endpoint,
    rule_table,
)
from overdin.search.graph import NEVER, Graph, SearchSpace
from overdin.search.lattice import Lattice, trace
from overdin.search.live import Reason, Span, Utterance
from overdin.search.scores import FrameScores, RowBuffer
from overdin.search.viterbi import NO_TEXT, Costs, Records, Search
from overdin.search.voices import bystander_share, find_interruption
from overdin.settings import Settings
from overdin.units import (
    DB_PER_NAT,
    MAX_UTTERANCE,
    STEP_FRAMES,
    Floats,
    Ints,
    frames_to_seconds,
    seconds_to_frames,
)

_MIN_REPORTED_FRAMES = 15
"""With less speech than this and no words, an utterance passes without a no-match."""

_MIN_DECODED_FRAMES = 5
"""With less speech than this and no words, it is not even decoded."""

_OVERLAP_FRAMES = 30
"""An utterance that gave nothing may have ended on a soft onset, so the next repeats its end."""

_IDLE_FRAMES, _SURE_SILENCE = 30, 0.95
"""After this long a pause, paths within words are pruned while silence has this probability, and
no speech is in sight. They would otherwise fill the beam, and cost as much as speech does."""

_INTERRUPTION_CHECK_FRAMES = 50
_INTERRUPTION_WINDOW_FRAMES = 800
"""How often the search looks for someone who spoke up over other speech, and how far back."""

_LONGEST_GAP_RATIO = 1.2
"""A pause that is this much longer than any before it will probably end the utterance."""

_NEW_SPEAKER_NATS = 3 / DB_PER_NAT
"""When the speech gets this much louder, what came before may have been a bystander."""

_MIN_FIT_SHARE = 0.55
"""The share of the free score that the best path needs, for the grammar to explain the speech."""

_WORD_PENALTY_ALLOWANCE = 12
"""The free score pays no word penalties, which weigh most against a phrase's first short words."""

_WHOLE_PHRASE_MARGIN = 9
_SURE_CONFIDENCE = 0.9
"""At a pause in an unfinished phrase, a whole phrase that scores within that margin is decoded.
It ends the utterance if it and all of its words have this confidence. The margin is less than an
added word costs, or the "oh" of a number that stops short would be heard as two."""

_STATUS = np.dtype(
    [
        ("progress", "i4"),  # how far the best path has come, as in endpoint.py
        ("fits", "i4"),  # whether that path explains the speech
        ("silent_frames", "i4"),  # since the last frame of speech
        ("silent_frames_ahead", "i4"),  # the same, by `FrameScores.silence_ahead`
        ("speech_frames", "i4"),
        ("first_speech", "i4"),  # counted from the start of the utterance
        ("longest_gap", "i4"),  # the most silent frames between two of speech
        ("last_word", "i4"),  # the best path's last record
        ("partial_hash", "i4"),  # the `text_hash` of the last partial
        ("repeated_frames", "i4"),  # the first frames were searched before, and report nothing
        ("loudest", "f4"),  # the highest log level of speech
        ("assumed_loudest", "f4"),  # what that was when bystanders were first told apart by it
    ]
)

_GOING_ON, _TEXT_CHANGED, _GOT_LOUDER, _PAUSED, _ENDED, _FULL = range(6)
"""Why `follow_utterance` returned."""


class _KernelState(NamedTuple):
    search: Search
    graph: Graph
    status: Records
    free_score: Floats


class UtteranceSearch:
    """A `LiveSearch` that takes all the speech between two pauses as one phrase."""

    def __init__(self, space: SearchSpace, start: int) -> None:
        self.space = space
        free_score = np.zeros(seconds_to_frames(MAX_UTTERANCE) + 1, np.float32)
        status = np.zeros(1, _STATUS)
        self._state = _KernelState(viterbi.new_search(), space.graph, status, free_score)
        self._pinned, self._status = pin(self._state), status[0]
        self._last_interruption_end = 0
        self._waits_longer = False
        """Whether `_may_go_on` held for the words so far."""
        self.restart(start)

    @property
    def speech_start(self) -> int | None:
        if self._partial or self._status["speech_frames"] >= _MIN_REPORTED_FRAMES:
            return self.start + int(self._status["first_speech"])
        return None

    @property
    def is_astray(self) -> bool:
        status = self._status
        return bool(status["speech_frames"] >= _MIN_REPORTED_FRAMES and not status["fits"])

    def restart(self, frame: int) -> None:
        self._begin_utterance(frame)
        self._next_check = (frame // _INTERRUPTION_CHECK_FRAMES + 1) * _INTERRUPTION_CHECK_FRAMES

    def advance(
        self,
        scores: RowBuffer[FrameScores],
        stop: int,
        costs: Pinned[Costs],
        settings: Settings,
        closing: bool,
    ) -> Partial | Span | None:
        while self.frame < stop or self.frame == self._next_check:
            if self.frame == self._next_check:
                self._next_check += _INTERRUPTION_CHECK_FRAMES
                if span := self._interruption(scores, settings):
                    return span
                continue
            pause = settings.unfinished_pause if self._waits_longer else 0
            rules = rule_table(max(pause, settings.pause), settings.unfinished_pause)
            rows = scores.rows(self.frame, min(stop, self._next_check))
            pause_frames = seconds_to_frames(settings.pause)
            frames, outcome = follow_utterance(self._pinned, costs, rules, pause_frames, rows)
            self.frame += frames
            if outcome == _TEXT_CHANGED:
                return self._new_partial()
            if outcome == _PAUSED and (span := self._nearly_whole_phrase()):
                return span
            if outcome == _GOT_LOUDER:
                searched, status = self.frame - self.start, self._status
                self._search_again(searched, status["loudest"], status["partial_hash"])
            elif outcome == _ENDED and not self._waits_longer and self._may_go_on(settings):
                self._waits_longer = True
            elif outcome == _ENDED and self._is_silence():
                self._begin_utterance(self.frame, self.frame - self.start)
            elif outcome in (_ENDED, _FULL):
                if _is_worth_decoding(span := self._end_utterance(Reason.ENDPOINT)):
                    return span
                self.resume(span, [])
        if closing and _is_worth_decoding(span := self._end_utterance(Reason.FLUSH)):
            return span
        return None

    def resume(self, span: Span, finals: Sequence[Final]) -> Sequence[Final]:
        if span.reason is Reason.TENTATIVE:
            if self.is_astray:
                self._last_interruption_end = span.speech.stop
            elif not all(map(_is_sure, finals)):
                return []
            if finals:
                self.restart(span.end)
        was_empty = not finals and span.utterance and not span.utterance.has_speech
        if span.reason is Reason.ENDPOINT and was_empty:
            self._begin_utterance(span.end, span.end - span.start)
        return finals

    def likely_span(self, pause_frames: int) -> Span | None:
        """The speech so far, if a pause has followed it that will probably end the utterance."""
        status, silent_frames = self._status, int(self._status["silent_frames"])
        if not status["speech_frames"] or silent_frames < pause_frames:
            return None
        if silent_frames < _LONGEST_GAP_RATIO * int(status["longest_gap"]):
            return None
        return Span(Reason.ENDPOINT, self.space, self.start, self._speech, self.frame)

    @property
    def _speech(self) -> range:
        status = self._status
        stop = self.frame - int(status["silent_frames"]) if status["speech_frames"] else 0
        return range(self.start + int(status["first_speech"]), stop)

    def _is_silence(self) -> bool:
        """Whether the utterance has no speech and no word, as in most of a quiet stream."""
        return not self._status["speech_frames"] and self._state.search.status[0]["word_ends"] == 1

    def _begin_utterance(self, frame: int, empty_frames: int = 0) -> None:
        """`empty_frames` is the length of the last utterance, if it gave nothing."""
        overlap = _OVERLAP_FRAMES if empty_frames >= 2 * _OVERLAP_FRAMES else 0
        self.start, self._partial, self._waits_longer = frame - overlap, "", False
        self._search_again(overlap)

    def _search_again(
        self, repeated_frames: int, loudest: float = -np.inf, partial_hash: int = NO_TEXT
    ) -> None:
        """Go back to the start of the utterance."""
        self.frame = self.start
        viterbi.restart(self._state.search)
        counts = [0] * 7
        self._state.status[0] = ASTRAY, *counts, partial_hash, repeated_frames, loudest, loudest

    def _end_utterance(self, reason: Reason) -> Span:
        state = self._state
        utterance = Utterance(
            Lattice(state.search.records.copy(), state.graph.final_weight),
            state.free_score[: self.frame - self.start + 1].copy(),
            has_speech=self.speech_start is not None,
        )
        span = Span(reason, self.space, self.start, self._speech, self.frame, utterance)
        self._begin_utterance(self.frame)
        return span

    def _interruption(self, scores: RowBuffer[FrameScores], settings: Settings) -> Span | None:
        """While another voice goes on there is no endpoint, so a command must not wait for one."""
        if not self.is_astray:
            return None
        first = max(self.start, self.frame - _INTERRUPTION_WINDOW_FRAMES)
        rows = scores.rows(first, self.frame)
        speech = find_interruption(rows.loudness, rows.silence, first)
        is_over = self.frame - speech.stop >= seconds_to_frames(settings.pause)
        if speech and speech.start >= self._last_interruption_end and is_over:
            return Span(Reason.TENTATIVE, self.space, self.start, speech, self.frame)
        return None

    def _nearly_whole_phrase(self) -> Span | None:
        """The first pass can take a word for a filler, and then wait for one more in vain."""
        search = self._state.search
        leading = search.tokens[0, : search.status[0]["tokens"]]["score"].max()
        lattice = Lattice(search.records, self.space.graph.final_weight)
        if lattice.best(max(0, leading - _WHOLE_PHRASE_MARGIN)):
            return Span(Reason.TENTATIVE, self.space, self.start, self._speech, self.frame)
        return None

    def _may_go_on(self, settings: Settings) -> bool:
        """Whether a whole phrase should be waited for as if it were unfinished.

        That is so if it has no valid value yet, as with a card's number, or if the speaker has
        already paused for as long within it.
        """
        status = self._status
        if status["progress"] != ACCEPTABLE or not status["silent_frames"]:
            return False
        has_paused = status["longest_gap"] >= seconds_to_frames(settings.pause)
        return bool(has_paused or not self.space.grammar.meanings(self._best_words()))

    def _best_words(self) -> list[str]:
        records, words = self._state.search.word_ends, self.space.grammar.words
        numbers = records["word"][list(trace(records, self._status["last_word"]))]
        return [words[number] for number in numbers if number < len(words)]

    def _new_partial(self) -> Partial:
        self._partial = find_language(self.space.grammar.language).join(self._best_words())
        self._waits_longer = False
        return Partial(frames_to_seconds(self.frame), self._partial)


def _is_sure(final: Final) -> bool:
    return min(final.confidence, *(word.confidence for word in final.words)) >= _SURE_CONFIDENCE


def _is_worth_decoding(span: Span) -> bool:
    assert span.utterance
    lattice, _, has_speech = span.utterance
    return bool(len(span.speech) >= _MIN_DECODED_FRAMES or has_speech or lattice.best())


@kernel
def follow_utterance(
    pinned: Pinned[_KernelState],
    costs: Pinned[Costs],
    rules: Ints,
    pause_frames: int,
    scores: FrameScores,
) -> tuple[int, int]:
    """Search the frames of `scores` until something happens. Return how many, and what happened.

    `rules` are the endpoint rules of `rule_table`.
    """
    search, graph, statuses, free_score = pinned.record
    status = statuses[0]
    for t in range(len(scores.states)):
        frames = search.status[0].frames + 1
        if scores.silence[t] <= 0.5:
            status.loudest = max(status.loudest, scores.loudness[t])
        if status.speech_frames < _MIN_REPORTED_FRAMES:
            status.assumed_loudest = status.loudest
        elif status.loudest > status.assumed_loudest + _NEW_SPEAKER_NATS:
            return t, _GOT_LOUDER
        # People trail off, so a phrase that is well under way is followed however soft it gets.
        is_under_way = status.progress == UNFINISHED
        bystander = f32(0) if is_under_way else bystander_share(scores.loudness[t], status.loudest)
        penalty = bystander * scores.best[t]
        free_score[frames] = free_score[frames - 1] + (scores.best[t] - penalty)
        is_idle = not status.speech_frames or status.silent_frames >= _IDLE_FRAMES
        if is_idle and scores.silence[t] > _SURE_SILENCE and scores.silence_ahead[t] > 0.9:
            penalty = costs.record.beam
        # A bare constant would have the whole step compiled once more, for its value.
        no_end = np.int64(NEVER)
        leader = viterbi.step(
            search, graph, costs.record, scores.states[t], penalty, f32(0), no_end
        )

        if scores.silence[t] > 0.5 or bystander > 0.5:
            status.silent_frames += 1
        else:
            if status.speech_frames:
                status.longest_gap = max(status.longest_gap, status.silent_frames)
            else:
                status.first_speech = frames - 1
            status.silent_frames, status.speech_frames = 0, status.speech_frames + 1
        is_silent_ahead = scores.silence_ahead[t] > 0.5
        status.silent_frames_ahead = status.silent_frames_ahead + 1 if is_silent_ahead else 0

        token = search.tokens[0, leader]
        last, status.last_word = search.word_ends[token.history], token.history
        at_hub = token.node < len(graph.final_weight)
        allowance = _WORD_PENALTY_ALLOWANCE if last.text_hash != NO_TEXT else 0
        status.fits = token.score + allowance > _MIN_FIT_SHARE * free_score[frames]
        progress = UNFINISHED if status.fits else ASTRAY
        if at_hub and last.text_hash == NO_TEXT:
            progress = ASTRAY
        elif at_hub and graph.final_weight[token.node] > -np.inf:
            progress = COMPLETE if graph.is_last[token.node] else ACCEPTABLE
        status.progress = progress
        # Someone who has paused before, or has been talking for long, may well go on.
        usual_gap = max(status.longest_gap, min(status.speech_frames // 12, 18))
        timing = Timing(
            np.int64(frames - last.end if at_hub else 0),
            np.int64(status.silent_frames),
            np.int64(status.silent_frames_ahead),
            np.int64(max(0, status.silent_frames - usual_gap)),
            np.int64(frames),
        )
        if viterbi.is_full(search) or frames == len(free_score) - 1:
            return t + 1, _FULL
        if frames > status.repeated_frames:
            if is_endpoint(rules, progress, timing):
                return t + 1, _ENDED
            if progress == UNFINISHED and status.silent_frames == pause_frames:
                return t + 1, _PAUSED
            if frames % STEP_FRAMES == 0 and last.text_hash != status.partial_hash:
                status.partial_hash = last.text_hash
                return t + 1, _TEXT_CHANGED
    return len(scores.states), _GOING_ON
