"""What a grammar attaches to its words: how they are written and what they mean.

A path through a grammar passes marks, and `overdin.grammar.meaning` acts on them in order.
"""

from dataclasses import dataclass
from typing import TypeAlias

from overdin.events import SlotValue

Pairs: TypeAlias = tuple[tuple[str, SlotValue], ...]


@dataclass(frozen=True, slots=True)
class Open:
    """Begins the words that the next unpaired `SpanMark` is about."""


@dataclass(frozen=True, slots=True)
class Typed:
    """The span is written like this."""

    text: str


@dataclass(frozen=True, slots=True)
class Quantity:
    """The span is a range or a ready-made slot. `slots.values.read` gives its form and value."""

    kind: str
    multiplier: float = 1


@dataclass(frozen=True, slots=True)
class Field:
    """The words before it give a part of a ready-made slot's value, such as a date's month."""

    name: str
    value: str | float | None = None
    """With None, it is the number that the words say."""


@dataclass(frozen=True, slots=True)
class Slot:
    """The span fills a slot, with the last value inside it or else with its written form."""

    name: str | None
    """With None, it names the intent."""
    preference: int = 0
    """As in `Prefer`, for each letter of the span."""
    fixed: SlotValue | None = None
    """The value to fill it with, whatever the span holds."""


@dataclass(frozen=True, slots=True)
class Close:
    """The span means nothing."""


@dataclass(frozen=True, slots=True)
class Value:
    value: SlotValue | None
    context: Pairs = ()
    """Facts about the value, which an `Intent` may copy to slots."""


@dataclass(frozen=True, slots=True)
class Intent:
    name: str
    slots: Pairs = ()
    """Values for the slots that the words did not fill."""
    slots_from_context: tuple[tuple[str, str], ...] = ()
    """Each slot, with the key of the context that fills it."""


@dataclass(frozen=True, slots=True)
class Tag:
    text: str


@dataclass(frozen=True, slots=True)
class Glue:
    """No space is written here."""


@dataclass(frozen=True, slots=True)
class InLanguage:
    """The words that follow are of this language. Until one is passed, they are English."""

    tag: str


@dataclass(frozen=True, slots=True)
class Prefer:
    """Of the paths that spell the same words, the one with the highest sum gives the meaning."""

    amount: int


@dataclass(frozen=True, slots=True)
class LeftOut:
    """A skip word was said here, and is not in the path."""


@dataclass(frozen=True, slots=True)
class Enter:
    """A use of a rule begins, with variables of its own, and lasts until the next `Leave`."""

    rule: str
    is_last: bool = False
    """Whether the rule around it ends with it, at the same `Leave`."""


@dataclass(frozen=True, slots=True)
class Leave:
    """The present use of a rule ends."""


@dataclass(frozen=True, slots=True)
class Lookup:
    """A script's `rules.rule.key`, or with no rule, `rules.latest().key`."""

    rule: str | None = None
    keys: tuple[str, ...] = ()
    is_present_rule: bool = False
    """Whether it is of the present rule instead, as `out.key` is."""
    is_text: bool = False
    """Whether it is of the rule's words instead of its value, as `meta.rule.text` is."""


@dataclass(frozen=True, slots=True)
class Object:
    properties: tuple[tuple[str, "Term"], ...]


@dataclass(frozen=True, slots=True)
class Sum:
    terms: tuple["Term", ...]


Term: TypeAlias = SlotValue | Lookup | Object | Sum


@dataclass(frozen=True, slots=True)
class Assign:
    """A script's `out.key = term`."""

    keys: tuple[str, ...]
    term: Term


SKIPPED = Typed("")
"""The span is of skip words, which may be said and are no part of the phrase."""

SpanMark: TypeAlias = Typed | Quantity | Slot | Close
ScriptMark: TypeAlias = Enter | Leave | Assign
ValueMark: TypeAlias = Value | Field | Intent | Tag
Mark: TypeAlias = SpanMark | ScriptMark | ValueMark | Open | Glue | InLanguage | LeftOut | Prefer
