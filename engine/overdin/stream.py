"""Recognizing one client's audio."""

from collections.abc import Generator, Iterable, Sequence

from overdin.acoustic.state_network import LOOK_AHEAD
from overdin.audio.formats import AudioFormat
from overdin.audio.intake import Chunk
from overdin.events import Event, Final, Noise
from overdin.grammar.grammar import Grammar
from overdin.model import Model
from overdin.pipeline.front_end import Frames, split_steps
from overdin.pipeline.listening.attention import Attention
from overdin.pipeline.listening.hearing import Hearing
from overdin.pipeline.listening.steps import Heard, Job, Step, Steps, gathered, run_all
from overdin.pipeline.listening.wake import checked_phrases
from overdin.pipeline.noise_events import REPORT_DELAY
from overdin.pipeline.noise_path import blocks_of
from overdin.pipeline.prepared_model import PreparedModel
from overdin.pipeline.scorer import Scorer
from overdin.search.results import no_match
from overdin.settings import Settings
from overdin.tracking import TrackingStream
from overdin.units import Floats, Seconds, frames_to_seconds, seconds_to_frames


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
        prepared: PreparedModel,
    ) -> None:
        super().__init__(model, audio_format, settings, noise, spectra, clean_audio)
        self._prepared = prepared
        scorer = Scorer(prepared.scoring(settings.method))
        self._hearing = Hearing(scorer, settings, prepared.dictation)
        self._attention = Attention(prepared, grammar, settings)
        self._has_answered = False

    @property
    def settled(self) -> Seconds:
        """Every word before this time has been given in a final, and no later one starts before."""
        oldest = self._attention.oldest_frame(self._hearing.now)
        return min(frames_to_seconds(oldest), self.position)

    def set_grammar(self, grammar: Grammar) -> None:
        """Listen for `grammar`: at once between utterances, else after the present one."""
        self._attention.set_grammar(grammar, self.settings, self._hearing.now)

    def set_wake(self, phrases: Iterable[str]) -> None:
        """From now on, obey only after one of `phrases`; with none, always."""
        self._attention.set_wake(checked_phrases(phrases), self._hearing.now)

    def configure(
        self,
        settings: Settings | None = None,
        *,
        grammar: Grammar | None = None,
        wake: Iterable[str] | None = None,
    ) -> None:
        """Change any of the three together. If one is refused, nothing changes."""
        before, settings = self.settings, settings or self.settings
        wanted = grammar or self._attention.grammar
        phrases = self._attention._wake_phrases if wake is None else checked_phrases(wake)
        self._prepared.target(wanted, settings.courtesies)
        if phrases:
            self._prepared.wake_target(phrases, wanted.language)
        super().configure(settings)
        self._hearing.settings = settings
        if settings.method != before.method:
            self._hearing.scorer.use(self._prepared.scoring(settings.method))
        if wake is not None and grammar:
            self.set_wake(())
        if grammar or (settings.spot, settings.courtesies) != (before.spot, before.courtesies):
            self.set_grammar(wanted)
        if wake is not None:
            self.set_wake(phrases)

    def flush(self) -> list[Event]:
        """Close the utterance now and stay open. The last event is always a `Final`."""
        return run_all(self.flush_lazily())

    def feed_lazily(self, chunk: Chunk) -> Steps:
        self._check_open()
        return self._take(*self._intake.feed(chunk))

    def flush_lazily(self) -> Steps:
        """`flush`, as `feed_lazily` does it."""
        self._check_open()
        yield from self._take(*self._intake.drain())
        # A twin runs on into silence, so that the stream itself hears no break.
        twin = self._hearing.provisional()
        heard = yield from self._search(twin, self._noise.provisional_frames())
        heard += yield from gathered(self._attention.close(twin))
        yield self._in_order(self._ending_in_a_final(heard))

    def finish_lazily(self) -> Steps:
        """The stream ends with a `Final` if an utterance is open or there never was one."""
        if self._finished:
            return
        yield from self._take(*self._intake.finish())
        yield from self._recognize(self._noise.last_bands())
        self._finished = True
        heard = yield from gathered(self._attention.close(self._hearing))
        yield self._in_order(heard if self._has_answered else self._ending_in_a_final(heard))

    def head_start(self) -> Job | None:
        """In a pause, work that any thread may do meanwhile, so that a final comes sooner."""
        return self._hearing.head_start(self._attention.utterance_search)

    def _take(self, samples: Floats, warnings: Sequence[Event]) -> Steps:
        if warnings:
            yield list(warnings)
        for block in blocks_of(samples):
            self._hearing.recording.add_samples(block)
            yield from self._recognize(self._noise.bands_of(block))

    def _recognize(self, bands: Floats) -> Steps:
        """The signal path. Each empty list is a place where the caller may do other work."""
        yield []
        if frames := self._noise.frames_of(bands):
            noise_events = self._noise.events_of(frames)
            heard = yield from self._search(self._hearing, frames)
            yield self._in_order(heard, noise_events)
            self._hearing.forget_before(self._attention.oldest_frame(self._hearing.now))

    def _search(self, hearing: Hearing, frames: Frames) -> Generator[Step, None, list[Heard]]:
        """Score the frames and search them. Any second pass is yielded as a job."""
        hearing.recording.add_frames(frames)
        heard: list[Heard] = []
        # The grammar decides which states are scored, so a change must be caught at its step.
        for part in split_steps(frames) if self._attention.is_changing else [frames]:
            yield []
            hearing.score(part, self._attention.used_states, self._noise.real_frames)
            yield []
            heard += yield from gathered(self._attention.listen(hearing))
        return heard

    def _ending_in_a_final(self, heard: list[Heard]) -> list[Heard]:
        if heard and isinstance(heard[-1].event, Final):
            return heard
        return [*heard, Heard(self._hearing.now, no_match(self._hearing.now))]

    def _in_order(self, heard: list[Heard], noise_events: Sequence[Event] = ()) -> list[Event]:
        """The events in the order that trickling audio would give them."""
        if not heard:
            return list(noise_events)
        self._has_answered |= any(isinstance(event, Final) for _, event in heard)
        timed = [(_frame_searched_at(event), event) for event in noise_events]
        return [event for _, event in sorted([*timed, *heard], key=lambda pair: pair[0])]


def _frame_searched_at(event: Event) -> int:
    """How far the search has come when the front end gives `event`."""
    return seconds_to_frames(event.time) - LOOK_AHEAD + REPORT_DELAY * isinstance(event, Noise)
