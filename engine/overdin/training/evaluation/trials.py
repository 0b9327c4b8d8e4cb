"""Whether a recording was understood, and whether it would have been at another sensitivity."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from overdin.errors import CorpusError
from overdin.events import Final
from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin.settings import Settings
from overdin.training.corpora.utterance import Utterance
from overdin.training.evaluation.transcripts import Phrase, TranscriptReader, letters_of
from overdin.training.evaluation.word_errors import Result

MEANING_FIELDS = ("intent", "slots")
"""Where a corpus has these, they overrule what the grammar makes of its text."""


class Outcome(StrEnum):
    UNDERSTOOD = "understood"
    MISSED = "missed"
    MISUNDERSTOOD = "misunderstood"
    REJECTED = "rejected"
    """As it should be."""
    ACCEPTED = "accepted"
    """Although it should have been rejected."""

    @property
    def is_right(self) -> bool:
        return self in (Outcome.UNDERSTOOD, Outcome.REJECTED)


class Command(NamedTuple):
    words: Phrase
    written: str
    intent: str | None
    slots: dict[str, Any] | None
    """None where a corpus gives the intent alone."""
    tags: tuple[str, ...] | None = None
    confidence: float = 1.0

    def is_met_by(self, heard: "Command") -> bool:
        """Where there is no intent, slot or tag, an application has only the text."""
        if self.intent is None and not self.slots and not self.tags:
            return self.written.casefold() == heard.written.casefold()
        return (
            self.intent == heard.intent
            and self.tags in (None, heard.tags)
            and (self.slots is None or plain(self.slots) == plain(heard.slots))
        )


@dataclass(frozen=True)
class Trial:
    utterance: Utterance
    expected: list[Command]
    """Empty if the recording should be rejected."""
    heard: list[Command]
    refused: list[Command]
    """The nearest phrase of each no-match."""
    candidates: list[Command]
    """Both, in the order said."""

    @property
    def outcome(self) -> Outcome:
        return self._outcome_of(self.heard)

    def outcome_at(self, sensitivity: float) -> Outcome:
        threshold = 1 - sensitivity
        return self._outcome_of([own for own in self.candidates if own.confidence >= threshold])

    @property
    def words(self) -> Result:
        """For counting word errors. Another reading of the same numeral is none."""
        said, heard = (" ".join(_words(commands)) for commands in (self.expected, self.heard))
        if self.expected and not said:  # The corpus gave an intent, and no transcript.
            return Result("", "")
        expected_forms, forms = ([c.written for c in own] for own in (self.expected, self.heard))
        is_same = said.replace(" ", "") == heard.replace(" ", "") or expected_forms == forms
        return Result(said, said if is_same else heard)

    def _outcome_of(self, heard: list[Command]) -> Outcome:
        if not self.expected:
            return Outcome.ACCEPTED if heard else Outcome.REJECTED
        left = iter(self.expected)
        if all(any(wanted.is_met_by(own) for wanted in left) for own in heard):
            return Outcome.UNDERSTOOD if len(heard) == len(self.expected) else Outcome.MISSED
        # Digits that are said in groups come as several utterances.
        is_in_pieces = len(heard) > 1 and _words(heard) == _words(self.expected)
        return Outcome.UNDERSTOOD if is_in_pieces else Outcome.MISUNDERSTOOD


class Examiner:
    def __init__(self, grammar: Grammar, settings: Settings) -> None:
        self._grammar = grammar
        self._language = find_language(grammar.language)
        self._reader = TranscriptReader(grammar, settings)

    def expected(self, utterance: Utterance) -> list[Command]:
        words = utterance.text.split()
        commands = [self._command(phrase) for phrase in self._reader.phrases_in(words)]
        intent, slots = _stated_meaning(utterance)
        gives_no_meaning = commands and not any(own.intent or own.slots for own in commands)
        if (intent is None and not slots) or gives_no_meaning:
            return commands
        own = commands[0] if len(commands) == 1 else Command(tuple(words), "", None, None)
        if slots is None and intent == own.intent:
            slots = own.slots
        return [Command(own.words, own.written or utterance.text, intent or own.intent, slots)]

    def trial(self, utterance: Utterance, expected: list[Command], finals: list[Final]) -> Trial:
        heard, refused, candidates = [], [], []
        for final in finals:
            if final.matched:
                words = tuple(word.word for word in final.words)
                meaning = final.written, final.intent, final.slots, final.tags
                heard.append(command := Command(words, *meaning, final.confidence))
            elif final.nearest and final.nearest.words:
                command = self._command(tuple(word.word for word in final.nearest.words))
                refused.append(command := command._replace(confidence=final.confidence))
            else:
                continue
            candidates.append(command)
        if not expected and self._is_written_as(candidates, utterance.text):
            expected = candidates
        return Trial(utterance, expected, heard, refused, candidates)

    def _command(self, words: Phrase) -> Command:
        meaning = self._grammar.interpret(words)
        return Command(words, meaning.written, meaning.intent, meaning.slots, meaning.tags)

    def _is_written_as(self, commands: Sequence[Command], text: str) -> bool:
        """A transcript's "415" was read as hundreds, but `digits` writes "four one five" so."""
        written = [word for command in commands for word in self._language.words(command.written)]
        return bool(text) and letters_of(written) == letters_of([text])


def plain(value: object) -> object:
    """A slot's value as a spreadsheet keeps it, where 5, 5.0 and "5" are one."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).casefold()


def _words(commands: Sequence[Command]) -> list[str]:
    return [word for command in commands for word in command.words]


def _stated_meaning(utterance: Utterance) -> tuple[str | None, dict[str, Any] | None]:
    intent, text = map(utterance.fields.get, MEANING_FIELDS)
    try:
        slots = None if text is None else json.loads(str(text))
    except (ValueError, RecursionError):
        slots = text
    if not isinstance(slots, dict | None):
        raise CorpusError(
            f'the slots of {utterance.audio} must be a JSON object such as {{"level": 5}}, '
            f"not {text!r:.60}"
        )
    return None if intent in (None, "") else str(intent), slots
