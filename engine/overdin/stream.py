"""Recognizing one client's audio. `Stream._process` is the whole signal path, stage by stage."""

import copy
from collections.abc import Iterable
from dataclasses import replace

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.audio.playback import DuplexIntake, Received
from overdin.confidence.results import no_match
from overdin.events import Event, Final, Wake
from overdin.grammar.grammar import Grammar
from overdin.model import Model
from overdin.pipeline.corrections import Corrector, without_retracted_words
from overdin.pipeline.finals import decode_segment
from overdin.pipeline.free_text import Unmatched, dictate
from overdin.pipeline.front_end import PADDING
from overdin.pipeline.jobs import Deferred, Job, Lengthy, Steps, Wait, run_steps
from overdin.pipeline.prepared import PreparedModel, checked_wake_phrases
from overdin.pipeline.reports import Reporter, frame_reported_at
from overdin.pipeline.segment import Segment
from overdin.pipeline.segmenter import Segmenter
from overdin.settings import Settings
from overdin.tracking import Ending, TrackingStream
from overdin.units import FRAME_SAMPLES, Seconds, frames_to_seconds


class Stream(TrackingStream):
    """Tracks noise and recognizes speech. Use it from one thread at a time."""

    def __init__(
        self,
        model: Model,
        intake: DuplexIntake,
        reporter: Reporter,
        settings: Settings,
        grammar: Grammar,
        prepared: PreparedModel,
    ) -> None:
        super().__init__(model, intake, reporter, settings)
        self._prepared, self._method = prepared, prepared.method(settings.method)
        self._scorer = self._method.new_scorer()
        self._segmenter = Segmenter(prepared, grammar, settings)
        self._corrector = Corrector(prepared)
        self._has_given_final = False

    @property
    def settled(self) -> Seconds:
        """Every word before this time has been given in a final. Only a correction repeats one."""
        return min(frames_to_seconds(self._segmenter.oldest_frame), self.position)

    def set_grammar(self, grammar: Grammar) -> None:
        """Listen for `grammar`. A phrase that has already begun is heard under the old one."""
        self.configure(grammar=grammar)

    def set_wake(self, phrases: Iterable[str]) -> None:
        """From now on, obey only after one of `phrases`; with none, always."""
        self.configure(wake=checked_wake_phrases(phrases))

    def configure(
        self,
        settings: Settings | None = None,
        *,
        grammar: Grammar | None = None,
        wake: Iterable[str] | None = None,
    ) -> None:
        """Change any of the three from the next audio on. If one is refused, nothing changes."""
        settings, segmenter = settings or self.settings, self._segmenter
        method = self._prepared.method(settings.method)
        phrases = segmenter.wake_phrases if wake is None else checked_wake_phrases(wake)
        now = segmenter.sample_frames + self._echo.held_samples // FRAME_SAMPLES
        segmenter.configure(settings, grammar or segmenter.grammar, phrases, now)
        super().configure(settings)
        if method is not self._method:
            self._method, self._scorer = method, method.new_scorer(after=self._scorer)

    def flush(self) -> list[Event]:
        """Close the utterance now and stay open. The last event is always a `Final`."""
        return run_steps(self.flush_lazily())

    def flush_lazily(self) -> Steps:
        """`flush`, as `feed_lazily` does it."""
        self._check_open()
        return self._process(self._intake.drain(is_last=False), Ending.FLUSH)

    def head_start(self) -> Job | None:
        """In a pause, work that any thread may do meanwhile, so that a final comes sooner."""
        speculation = self._segmenter.speculate(self._method)
        return speculation.run if speculation else None

    def _process(self, audio: Received, ending: Ending | None) -> Steps:
        """Take 16 kHz samples through every stage. At each `yield` the caller may do other work."""
        if audio.warnings:
            yield list(audio.warnings)
        front_end, scorer, segmenter = self._front_end, self._scorer, self._segmenter
        # The echo canceller, if there is playback.
        for block, removed in self._blocks_without_echo(audio, ending):
            closing = block is PADDING
            if not closing:
                segmenter.add_samples(block, removed)
                self._corrector.forget_before(segmenter.oldest_frame)
            elif ending is Ending.FLUSH:
                # Copies run on into the padding, so that the stream itself has no break in it.
                front_end, scorer = copy.deepcopy((front_end, scorer))

            # The front end: mel bands, then the noise by recursive EM, and SPLICE.
            bands = front_end.analyze(block)
            yield []
            frames = front_end.track(bands)
            is_copy = front_end is not self._front_end
            reports = [] if is_copy else self._reporter.report(block, frames, removed)
            if not frames:
                continue

            results: list[tuple[int, Event]] = []
            # The grammar decides which states are scored, so a change must be caught at its step.
            for part in frames.steps() if segmenter.is_switching else [frames]:
                # The first pass's scores: the state network, and the mixtures with PMC.
                yield []
                segmenter.add_scores(scorer.delay.frame, scorer.score(part, segmenter.used_states))

                # The first pass's Viterbi search, which gives partials and closes segments.
                yield []
                while found := segmenter.advance(self._method, scorer.rescorer, closing):
                    if not isinstance(found, Segment):
                        results.append((segmenter.reached, found))
                        continue

                    # The second pass: the encoder, another search, and the confidence.
                    decoding = (Lengthy if found.is_lengthy else Deferred)(decode_segment, found)
                    if found.second_pass:
                        yield decoding
                    else:
                        decoding()  # It is quicker than handing it to another thread.
                    decoded = decoding.result

                    # A speaker's correction, of this utterance or of the last.
                    if term := self._corrector.suspect(found, decoded):
                        yield (correcting := Lengthy(self._corrector.correct, found, decoded, term))
                        decoded = correcting.result
                    decoded = [without_retracted_words(result, found) for result in decoded]
                    finals = [final for final in decoded if isinstance(final, Final)]
                    events: list[Event] = []

                    # Free text, from a dictation engine.
                    if any(isinstance(result, Unmatched) for result in decoded):
                        yield (dictating := Wait(dictate, found, decoded))
                        finals, failures = dictating.result
                        events += failures

                    # The search waits for the finals: a wake phrase, for one, starts a command.
                    events += segmenter.resume(found, finals)
                    results += [(segmenter.reached, event) for event in events]
            yield self._events_in_order(reports, results, ending if closing else None)

    def _events_in_order(
        self, reports: list[Event], results: list[tuple[int, Event]], ending: Ending | None
    ) -> list[Event]:
        """Merge both kinds by the frame that the search had reached, as trickling audio would."""
        if not results and not ending:
            return self._with_true_times(reports)
        self._has_given_final |= any(isinstance(event, Final) for _, event in results)
        needs_final = ending is Ending.FLUSH or (ending and not self._has_given_final)
        if needs_final and not (results and isinstance(results[-1][1], Final)):
            end, self._has_given_final = self._segmenter.sample_frames, True
            results = [*results, (end, no_match(end))]
        timed = [*((frame_reported_at(event) - LOOK_AHEAD, event) for event in reports), *results]
        timed.sort(key=lambda pair: pair[0])
        return self._with_true_times([self._marked(event) for _, event in timed])

    def _marked(self, event: Event) -> Event:
        """Say so if an event's confidence is no probability."""
        if not isinstance(event, Final | Wake):
            return event
        is_calibrated = self._method.is_calibrated(self._segmenter.grammar.language, self.settings)
        return event if is_calibrated else replace(event, calibrated=False)
