"""What a recognized phrase means to the application, and which of its words say so."""

from collections.abc import Iterable, Sequence
from itertools import islice, product
from typing import NamedTuple

from overdin.errors import GrammarError
from overdin.events import Slots, SlotValue
from overdin.grammar import limits
from overdin.grammar.rule_variables import RuleVariables, Span, as_text
from overdin.grammar.vocabulary import WILDCARD
from overdin.languages import marks
from overdin.languages.language import as_written
from overdin.languages.numbers import tidy
from overdin.languages.registry import find_language
from overdin.languages.slots.strings import MAX_READINGS
from overdin.languages.slots.values import read

_GLUE = "\0"


class Meaning(NamedTuple):
    """The fields of the same names in `overdin.Final`."""

    tags: tuple[str, ...]
    written: str
    intent: str | None
    slots: Slots


def meaning_of(path: Iterable[str | marks.Mark]) -> Meaning:
    """The likeliest meaning of the words and marks along one path through a grammar.

    Raises `limits.TooLarge` where tags or scripts make more of the words than the limits allow.
    """
    return _Interpreter(path).meaning()


def meanings_of(path: Sequence[str | marks.Mark]) -> tuple[Meaning, ...]:
    """A meaning for each choice of values for a path's ambiguous slots, the likeliest first."""
    first = _Interpreter(path)
    others = islice(product(*map(range, first.reading_counts)), 1, MAX_READINGS)
    return first.meaning(), *(_Interpreter(path, choices).meaning() for choices in others)


def slot_words(path: Iterable[str | marks.Mark]) -> dict[str, range]:
    """For each of a path's slots, the positions of the spoken words that gave its value.

    Skip words have positions too. A value that no words of its own gave rests on all of them.
    """
    interpreter = _Interpreter(path)
    return {slot: interpreter.positions_of(slot) for slot in interpreter.slots}


def with_free_text(
    path: Sequence[str | marks.Mark], texts: Sequence[str]
) -> list[str | marks.Mark]:
    """The path with each wildcard replaced by its text."""
    if isinstance(texts, str) or len(texts) != path.count(WILDCARD):
        raise GrammarError(f"free_text must list {path.count(WILDCARD)} texts, one a wildcard")
    rest = map(as_written, texts)
    return [next(rest) if step == WILDCARD else step for step in path]


def deciding_positions(path: Sequence[str | marks.Mark]) -> tuple[set[int], dict[str, set[int]]]:
    """The positions of the words outside slots, or of all if none is, and of each slot's words."""
    words = (step for step in path if isinstance(step, str | marks.LeftOut))
    said = {position for position, word in enumerate(words) if isinstance(word, str)}
    slots = {slot: said.intersection(span) for slot, span in slot_words(path).items()}
    return said.difference(*(span for span in slots.values() if span != said)) or said, slots


class _Opening(NamedTuple):
    """The numbers of words, written pieces and values at the start of a span."""

    words: int
    pieces: int
    values: int


class _Interpreter:
    """Acts on a path's words and marks in order, and gathers its tags, text, intent and slots."""

    def __init__(self, path: Iterable[str | marks.Mark], choices: Iterable[int] = ()) -> None:
        """`choices` says which reading to take of each range or ready-made slot, in order."""
        self.reading_counts: list[int] = []
        self._choices = iter(choices)
        self.tags: list[str] = []
        self.intent: str | None = None
        self.slots: Slots = {}
        self._language = find_language(None)
        self._pieces: list[str] = []
        self._positions: list[int] = []  # of each word that is not skipped
        self._skipped = 0
        self._intents = 0
        self._values: list[SlotValue | Slots] = []
        self._context: dict[str, SlotValue] = {}
        self._openings: list[_Opening] = []
        self._slot_spans: dict[str, Span] = {}
        self._output = limits.Tally(limits.MEANING)
        self._variables = RuleVariables(self.written, self._output)
        for step in path:
            self._take(step)
        self._take_result()
        if self._intents > 1:  # Joined commands have no one meaning.
            self.intent, self.slots = None, {}

    def meaning(self) -> Meaning:
        """Every field is empty if a ready-made slot has no value."""
        if 0 in self.reading_counts:
            return Meaning((), "", None, {})
        return Meaning(tuple(self.tags), self.written(), self.intent, self.slots)

    def written(self, first_piece: int = 0) -> str:
        text = self._language.join(filter(str.strip, self._pieces[first_piece:]))
        return "".join(part.strip() for part in text.split(_GLUE))

    def positions_of(self, slot: str) -> range:
        span = self._slot_spans.get(slot, Span(0, 0))
        positions = self._positions[span.start : span.stop] or self._positions
        return range(positions[0], positions[-1] + 1) if positions else range(0)

    def _take(self, step: str | marks.Mark) -> None:
        words = len(self._positions)
        match step:
            case str(word):
                self._pieces.append(word)
                self._positions.append(words + self._skipped)
            case marks.Open():
                self._openings.append(_Opening(words, len(self._pieces), len(self._values)))
            case marks.Typed() | marks.Quantity() | marks.Slot() | marks.Close():
                self._close(step, self._openings.pop())
            case marks.LeftOut():
                self._skipped += 1
            case marks.InLanguage(tag):
                self._language = find_language(tag)
            case marks.Glue():
                self._pieces.append(_GLUE)
            case marks.Tag(text):
                self._output.add(len(text) + 1)
                self.tags.append(text)
            case marks.Value(value, context):
                self._context.update(context)
                if value is not None:
                    self._give(value)
            case marks.Intent(name, fixed, from_context):
                self.intent = name
                self._intents += 1
                copied = {s: self._context[key] for s, key in from_context if key in self._context}
                for slot, value in (dict(fixed) | copied).items():
                    self.slots.setdefault(slot, value)
            case marks.Enter():
                self._variables.enter(step, words, len(self._pieces))
            case marks.Assign():
                self._variables.assign(step)
            case marks.Leave() if (result := self._variables.leave(words)) is not None:
                self._values.append(result)

    def _close(self, mark: marks.SpanMark, opening: _Opening) -> None:
        match mark:
            case marks.Typed(text):
                self._pieces[opening.pieces :] = [text]
            case marks.Quantity(kind, multiplier):
                readings = read(kind, self._language, tuple(self._pieces[opening.pieces :]))
                self.reading_counts.append(len(readings))
                text, value = readings[next(self._choices, 0)] if readings else ("", "")
                self._pieces[opening.pieces :] = [text]
                self._give(value if multiplier == 1 else tidy(float(value) * multiplier))
            case marks.Slot(name, fixed=fixed):
                span = Span(opening.words, len(self._positions))
                if fixed is not None:
                    self._fill(name, fixed, span)
                elif len(self._values) > opening.values:
                    self._fill(name, self._values[-1], span)
                    del self._values[opening.values :]
                elif (text := self.written(opening.pieces)) or name is None:
                    self._fill(name, text, span)

    def _give(self, value: SlotValue) -> None:
        self._values.append(value)
        self._variables.note_literal(value)

    def _fill(self, slot: str | None, value: SlotValue | Slots, span: Span) -> None:
        self._output.add(len(str(value)) + 1)
        if slot is None:
            self.intent = str(value) or None
        else:
            self.slots[slot], self._slot_spans[slot] = value, span

    def _take_result(self) -> None:
        """Take the root rule's value from the scripts: an object gives slots, all else a tag."""
        if (result := self._variables.result) is None:
            return
        if not isinstance(result.value, dict):
            self.tags.append(as_text(result.value))
        for name, part in result.properties.items():
            is_intent = name == "intent" and not isinstance(part.value, dict)
            self._fill(None if is_intent else name, part.value, part.span)
