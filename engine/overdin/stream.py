"""Recognizing one client's audio."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.audio.formats import AudioFormat
from overdin.events import Event, Final, Noise
from overdin.language.grammar import Grammar
from overdin.model import Model
from overdin.pipeline.front_end import Frames, split_steps
from overdin.pipeline.listening.commands import Listener, PhraseListener, UtteranceListener
from overdin.pipeline.listening.hearing import Hearing
from overdin.pipeline.listening.steps import Heard, Job, Listening, Steps, run_all
from overdin.pipeline.listening.wake import WakeGate, checked_phrases
from overdin.pipeline.noise_events import REPORT_DELAY
from overdin.pipeline.prepared_model import PreparedModel
from overdin.pipeline.scorer import Scorer
from overdin.search.graph import Graph, Target
from overdin.search.results import no_match
from overdin.search.viterbi import Scores
from overdin.settings import Settings
from overdin.tracking import PADDING, TrackingStream
from overdin.units import Floats, Seconds, frames_to_seconds, seconds_to_frames

_Stages: TypeAlias = Iterator[Heard | Job | None]
"""Listening, with None wherever a stage ends."""


class Stream(TrackingStream):
    """Tracks noise and recognizes speech. Use it from one thread at a time."""

    def __init__(
        self,
        model: Model,
        audio_format: AudioFormat,
        settings: Settings,
        noise: bool,
        spectra: bool,
        clean_audio: bool,
        grammar: Grammar,
        graph_of: Callable[[Grammar, tuple[str, ...]], Graph],
        *,
        prepared: PreparedModel | None = None,
    ) -> None:
        super().__init__(model, audio_format, settings, noise, spectra, clean_audio)
        self._graph_of, self._prepared = graph_of, prepared or PreparedModel(model)
        self._hearing = Hearing(self._prepared.scoring(settings.method), settings)
        self._scorer = Scorer(self._hearing.scoring)
        self._commands = self._new_listener(grammar)
        self._next_commands: Listener | None = None
        self._gate: WakeGate | None = None
        self._used = self._used_states()
        self._has_answered = False

    @property
    def settled(self) -> Seconds:
        """Every word before this time has been given in a final, and no later one starts before."""
        return min(frames_to_seconds(self._oldest_frame), self.position)

    def set_grammar(self, grammar: Grammar) -> None:
        """Listen for `grammar`: at once between utterances, else after the present one."""
        self._next_commands = self._new_listener(grammar)
        self._switch_listener_if_idle()

    def set_wake(self, phrases: Iterable[str]) -> None:
        """From now on, obey only after one of `phrases`; with none, always."""
        phrases, now = checked_phrases(phrases), self._hearing.scores.end
        target = self._prepared.wake_target(phrases) if phrases else None
        if target is not (self._gate and self._gate.target):
            if not self._is_listening:
                self._commands.search.restart(now)
            self._gate = target and WakeGate(target, now)
            self._used = self._used_states()

    def configure(self, settings: Settings) -> None:
        before = self._settings
        super().configure(settings)
        self._hearing.settings = settings
        if settings.method != before.method:
            self._hearing.scoring = self._prepared.scoring(settings.method)
            self._scorer.use(self._hearing.scoring)
        if (settings.spot, settings.courtesies) != (before.spot, before.courtesies):
            self.set_grammar((self._next_commands or self._commands).search.target.grammar)

    def flush(self) -> list[Event]:
        """Close the utterance now and stay open. The last event is always a `Final`."""
        return run_all(self.flush_lazily())

    def flush_lazily(self) -> Steps:
        """`flush`, as `feed_lazily` does it."""
        self._check_open()
        yield from self._take(*self._intake.drain())
        # Copies run on into silence, so that the stream itself hears no break.
        analyzer, front_end, scorer = copy.deepcopy((self._analyzer, self._front_end, self._scorer))
        recording = self._hearing.recording.with_provisional_frames()
        hearing = replace(self._hearing, recording=recording)

        def listening() -> _Stages:
            if frames := self._analyze(analyzer.feed(PADDING), front_end):
                yield from self._listen(hearing, scorer, frames)
            yield from self._close(hearing)

        yield from self._report(listening(), [], must_answer=True)

    def finish_lazily(self) -> Steps:
        """The stream ends with a `Final` if an utterance is open or there never was one."""
        if not self._finished:
            yield from super().finish_lazily()
            yield from self._report(self._close(self._hearing), [], not self._has_answered)

    @property
    def _is_listening(self) -> bool:
        return not self._gate or self._gate.is_awake

    @property
    def _oldest_frame(self) -> int:
        """The first that a search may still go back to."""
        start = self._commands.search.start if self._is_listening else self._hearing.scores.end
        return min(start, self._gate.start) if self._gate else start

    def _keep(self, samples: Floats) -> None:
        self._hearing.recording.add_samples(samples)

    def _consume(self, frames: Frames) -> Steps:
        listening = self._listen(self._hearing, self._scorer, frames)
        yield from self._report(listening, self._noise_events(frames), must_answer=False)
        self._hearing.forget_before(self._oldest_frame)

    def _report(self, listening: _Stages, others: list[Event], must_answer: bool) -> Steps:
        """Pass on the jobs, and then give the events in the order that trickling audio would."""
        heard: list[Heard] = []
        for step in listening:
            if isinstance(step, Heard):
                heard.append(step)
            else:
                yield step or []
        if must_answer and not (heard and isinstance(heard[-1].event, Final)):
            heard.append(Heard(self._hearing.scores.end, no_match(self._hearing.scores.end)))
        if heard:
            self._has_answered |= any(isinstance(event, Final) for _, event in heard)
            timed = [(_frame_searched_at(event), event) for event in others]
            others = [event for _, event in sorted([*timed, *heard], key=lambda pair: pair[0])]
        yield others

    def _listen(self, hearing: Hearing, scorer: Scorer, frames: Frames) -> _Stages:
        hearing.recording.add_frames(frames)
        hearing.rescorer, first = scorer.rescorer, self._frames - LOOK_AHEAD
        # The grammar decides which states are scored, so a change must be caught at its step.
        for part in split_steps(frames) if self._next_commands else [frames]:
            yield None
            scores = scorer.feed(part, self._used)
            yield None
            # Rows before the start, before a flush or past the end are not searched.
            start, stop = hearing.scores.end - first, max(0, self._real_frames - first)
            if start or stop < len(part.noise):
                scores = Scores(*(column[start:stop] for column in scores))
            hearing.scores.append(scores)
            first += len(part.noise)
            if self._gate:
                yield from self._gate.listen(hearing, hearing.scores.end, self._commands)
            else:
                yield from self._commands.listen(hearing, hearing.scores.end)
            self._switch_listener_if_idle()

    def _close(self, hearing: Hearing) -> Listening:
        if self._gate:
            yield from self._gate.close(hearing, self._commands)
        else:
            yield from self._commands.close(hearing)
        self._switch_listener_if_idle()

    def _new_listener(self, grammar: Grammar) -> Listener:
        target = Target(grammar, self._graph_of(grammar, self._settings.courtesies))
        return (PhraseListener if self._settings.spot else UtteranceListener)(target, 0)

    def _switch_listener_if_idle(self) -> None:
        if not self._next_commands:
            return
        if self._is_listening and self._commands.search.speech_start is not None:
            return
        self._commands, self._next_commands = self._next_commands, None
        self._commands.search.restart(self._hearing.scores.end)
        self._used = self._used_states()

    def _used_states(self) -> NDArray[np.bool_]:
        """Spotting weighs a phrase against every state, in the grammar or not."""
        used = self._commands.search.target.graph.used_states
        return (
            np.ones_like(used) if self._gate or isinstance(self._commands, PhraseListener) else used
        )


def _frame_searched_at(event: Event) -> int:
    """How far the search has come when the front end gives `event`."""
    return seconds_to_frames(event.time) - LOOK_AHEAD + REPORT_DELAY * isinstance(event, Noise)
