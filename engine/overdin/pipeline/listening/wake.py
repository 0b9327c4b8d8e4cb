"""Wake phrases: commands are listened for only after one, and only for a while."""

from collections.abc import Iterable

from overdin.errors import GrammarError
from overdin.events import Final, Wake
from overdin.grammar.grammar import Grammar
from overdin.grammar.vocabulary import Overrides
from overdin.pipeline.listening.commands import Listener, PhraseListener
from overdin.pipeline.listening.hearing import Hearing
from overdin.pipeline.listening.steps import Heard, Listening
from overdin.search.graph import Target
from overdin.search.results import no_match
from overdin.units import STEP_FRAMES, frames_to_seconds, seconds_to_frames

MAX_WAKE_PHRASES = 20
_SAFE_PHONES = 6
_SAME_START = 20
"""Frames. A wake phrase that begins later than this in a command is part of that command."""


def checked_phrases(phrases: Iterable[str]) -> tuple[str, ...]:
    if isinstance(phrases, str | bytes) or not isinstance(phrases, Iterable):
        raise GrammarError('wake must be a list of phrases, such as ["hey computer"]')
    if len(phrases := tuple(phrases)) > MAX_WAKE_PHRASES:
        raise GrammarError(f"give at most {MAX_WAKE_PHRASES} wake phrases, not {len(phrases)}")
    return phrases


def wake_warnings(
    phrases: Iterable[str], pronunciations: Overrides | None, language: str
) -> Iterable[str]:
    for phrase in phrases:
        grammar = Grammar.from_phrases([phrase], pronunciations, language=language)
        for word, phones in grammar.guessed.items():
            yield f'"{word}" in a wake phrase is not in the lexicon; guessed {phones}'
        phones_of = [max(map(len, variants)) for variants in grammar.pronunciations]
        if sum(phones_of[word] for word in grammar.arc_word) < _SAFE_PHONES:
            yield (
                f'the wake phrase "{phrase}" is too short to be safe, and other talk will set it '
                "off; use three syllables or more"
            )


class WakeGate:
    def __init__(self, target: Target, start: int) -> None:
        self._phrases = PhraseListener(target, start, is_wake=True)
        self._frame = start
        self._deadline: int | None = None
        """While awake, the frame by which a command must have begun."""
        self._has_answered = False

    @property
    def target(self) -> Target:
        return self._phrases.search.target

    @property
    def start(self) -> int:
        """The frame before which no wake phrase can still be found."""
        return self._phrases.search.start

    @property
    def is_awake(self) -> bool:
        return self._deadline is not None

    def listen(self, hearing: Hearing, stop: int, commands: Listener) -> Listening:
        while self._frame < stop:
            # Awake, the two searches keep in step, so that chunks cannot decide which is first.
            next_step = (self._frame // STEP_FRAMES + 1) * STEP_FRAMES
            self._frame = min(stop, next_step) if self.is_awake else stop
            yield from self._wakes(self._phrases.listen(hearing, self._frame), hearing, commands)
            if self.is_awake:
                yield from self._obey(commands.listen(hearing, self._frame))
            is_late = self._deadline is not None and self._frame >= self._deadline
            if is_late and commands.search.speech_start is None:
                self._deadline = None
                if not self._has_answered:
                    yield Heard(self._frame, no_match(self._frame))

    def close(self, hearing: Hearing, commands: Listener) -> Listening:
        end = self._frame
        yield from self._wakes(self._phrases.close(hearing), hearing, commands)
        self._frame = end
        self._phrases.search.restart(end)
        if self.is_awake:
            yield from self._obey(commands.listen(hearing, end))
            yield from self._obey(commands.close(hearing))

    def _wakes(self, listening: Listening, hearing: Hearing, commands: Listener) -> Listening:
        for step in listening:
            if callable(step):
                yield step
                continue
            frame, final = step
            assert isinstance(final, Final)
            start, end = final.words[0].start, final.words[-1].end
            begun = commands.search.speech_start if self.is_awake else None
            if begun is None or seconds_to_frames(start) < begun + _SAME_START:
                time = frames_to_seconds(frame)
                wake = Wake(time, final.written, start, end, final.confidence, final.calibrated)
                yield Heard(frame, wake)
                if timeout := hearing.settings.wake_timeout:
                    commands.search.restart(seconds_to_frames(end))
                    self._deadline, self._has_answered = seconds_to_frames(end + timeout), False
                    self._frame = frame
                    return

    def _obey(self, listening: Listening) -> Listening:
        for step in listening:
            if callable(step):
                yield step
                continue
            yield step._replace(frame=self._frame)
            if isinstance(step.event, Final):
                self._has_answered = True
                # After a no-match, the user has what is left of the wait to try again.
                self._deadline = None if step.event.matched else self._deadline
