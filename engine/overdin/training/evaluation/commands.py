"""Whether each recording's commands were understood, at any sensitivity, and which is best."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from overdin.errors import CorpusError
from overdin.events import Final
from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin.settings import Settings
from overdin.training.corpora.corpus import Utterance
from overdin.training.evaluation.transcripts import Phrase, PhraseMatcher, letters_of
from overdin.training.evaluation.word_errors import TextPair

MEANING_FIELDS = ("intent", "slots")
"""Where a corpus has these, they overrule what the grammar makes of its text."""

# 1 is left out: it never rejects, and so searches in another way.
_SENSITIVITIES = (*(step / 20 for step in range(1, 20)), 0.98)


class CommandOutcome(StrEnum):
    """What became of a recording. The first three are for one that holds a command."""

    UNDERSTOOD = "understood"
    MISSED = "missed"
    MISUNDERSTOOD = "misunderstood"
    REJECTED = "rejected"
    """As it should be."""
    ACCEPTED = "accepted"
    """Although it should have been rejected."""

    @property
    def is_right(self) -> bool:
        """Whether the recognizer did what it should have."""
        return self in (CommandOutcome.UNDERSTOOD, CommandOutcome.REJECTED)


class Command(NamedTuple):
    """A phrase and its meaning, either expected or recognized."""

    words: Phrase
    written: str
    intent: str | None
    slots: dict[str, Any] | None
    """None where a corpus gives the intent alone."""
    tags: tuple[str, ...] | None = None
    confidence: float = 1.0

    def is_met_by(self, heard: "Command") -> bool:
        """Whether `heard` means the same. With no intent, slot or tag, its text must match."""
        if self.intent is None and not self.slots and not self.tags:
            return self.written.casefold() == heard.written.casefold()
        return (
            self.intent == heard.intent
            and self.tags in (None, heard.tags)
            and (self.slots is None or plain(self.slots) == plain(heard.slots))
        )


@dataclass(frozen=True)
class ScoredRecording:
    """What a recording should have been recognized as, and what it was."""

    utterance: Utterance
    expected: list[Command]
    """Empty if the recording should be rejected."""
    heard: list[Command]
    refused: list[Command]
    """The nearest phrase of each no-match."""
    candidates: list[Command]
    """Both, in the order said."""

    @property
    def outcome(self) -> CommandOutcome:
        """The outcome at the sensitivity that was used."""
        return self._outcome_of(self.heard)

    def outcome_at(self, sensitivity: float) -> CommandOutcome:
        """The outcome if the recording had been recognized at this `sensitivity`."""
        threshold = 1 - sensitivity
        return self._outcome_of(
            [command for command in self.candidates if command.confidence >= threshold]
        )

    @property
    def words(self) -> TextPair:
        """The texts to count word errors in. Another reading of the same numeral is no error."""
        said, heard = (" ".join(_words(commands)) for commands in (self.expected, self.heard))
        if self.expected and not said:  # The corpus gave an intent, and no transcript.
            return TextPair("", "")
        expected_forms, forms = ([c.written for c in side] for side in (self.expected, self.heard))
        is_same = said.replace(" ", "") == heard.replace(" ", "") or expected_forms == forms
        return TextPair(said, said if is_same else heard)

    def _outcome_of(self, heard: list[Command]) -> CommandOutcome:
        if not self.expected:
            return CommandOutcome.ACCEPTED if heard else CommandOutcome.REJECTED
        left = iter(self.expected)
        if all(any(wanted.is_met_by(command) for wanted in left) for command in heard):
            return (
                CommandOutcome.UNDERSTOOD
                if len(heard) == len(self.expected)
                else CommandOutcome.MISSED
            )
        # Digits that are said in groups come as several utterances.
        is_in_pieces = len(heard) > 1 and _words(heard) == _words(self.expected)
        return CommandOutcome.UNDERSTOOD if is_in_pieces else CommandOutcome.MISUNDERSTOOD


class Evaluator:
    """Compares a corpus's transcripts with finals, by what they mean in a grammar."""

    def __init__(self, grammar: Grammar, settings: Settings) -> None:
        self._grammar = grammar
        self._language = find_language(grammar.language)
        self._matcher = PhraseMatcher(grammar, settings)

    def expected(self, utterance: Utterance) -> list[Command]:
        """The commands that a perfect recognizer would find. None means that it should reject."""
        words = utterance.text.split()
        commands = [self._command(phrase) for phrase in self._matcher.phrases_in(words)]
        intent, slots = _stated_meaning(utterance)
        gives_no_meaning = commands and not any(c.intent or c.slots for c in commands)
        if (intent is None and not slots) or gives_no_meaning:
            return commands
        base = commands[0] if len(commands) == 1 else Command(tuple(words), "", None, None)
        if slots is None and intent == base.intent:
            slots = base.slots
        return [Command(base.words, base.written or utterance.text, intent or base.intent, slots)]

    def score(
        self, utterance: Utterance, expected: list[Command], finals: list[Final]
    ) -> ScoredRecording:
        """Set the `finals` of one recording beside its `expected` commands."""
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
        return ScoredRecording(utterance, expected, heard, refused, candidates)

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


class OperatingPoint(NamedTuple):
    """How many recordings have each outcome at one sensitivity."""

    sensitivity: float
    outcomes: Counter[CommandOutcome]

    @property
    def wrong_actions(self) -> int:
        """How many recordings would have made an application do the wrong thing."""
        return self.outcomes[CommandOutcome.MISUNDERSTOOD] + self.outcomes[CommandOutcome.ACCEPTED]


def sweep(recordings: Sequence[ScoredRecording], settings: Settings) -> list[OperatingPoint]:
    """Count the outcomes at each sensitivity, from the confidences of one decoding.

    Spotting reports nothing of what it turns down, so it can only be made stricter.
    """
    highest = settings.sensitivity if settings.spot else 1
    return [
        OperatingPoint(step, Counter(recording.outcome_at(step) for recording in recordings))
        for step in sorted({*_SENSITIVITIES, settings.sensitivity})
        if step <= highest
    ]


def recommend(points: Sequence[OperatingPoint], in_use: float, cost: float) -> OperatingPoint:
    """The cheapest point, where a wrong action costs as much as `cost` missed commands.

    Among equals it is the one in use, or else the middle one. Without recordings that should be
    rejected, the risk of a higher sensitivity is unknown, so none is recommended.
    """

    def cost_of(point: OperatingPoint) -> float:
        return point.outcomes[CommandOutcome.MISSED] + cost * point.wrong_actions

    if (
        not points[0].outcomes[CommandOutcome.REJECTED]
        + points[0].outcomes[CommandOutcome.ACCEPTED]
    ):
        points = [point for point in points if point.sensitivity <= in_use]
    least = min(map(cost_of, points))
    best = [point for point in points if cost_of(point) == least]
    return next((point for point in best if point.sensitivity == in_use), best[len(best) // 2])
