"""The notation in which a language gives its words for the ready-made slots, and their order.

A pattern has words, `a|b` for alternatives, `(...)` for a group and `[...]` for an optional part.
`{day}` stands for a part that the slot supplies, and `{count=0.5}` sets a field without a word.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from overdin.languages.expansions import (
    NULL,
    VOID,
    Choice,
    Expansion,
    Marked,
    Series,
    Words,
    either,
    optional,
    series,
)
from overdin.languages.marks import Field
from overdin.languages.numbers import tidy

Parse: TypeAlias = tuple[tuple[Field, Words], ...]
"""The fields along one way through an expansion, each with the words that gave it."""

_TOKEN = re.compile(r"[()\[\]|]|\{[^}]+\}|[^()\[\]|{]+")


@dataclass(frozen=True)
class ClockWords:
    """Patterns for times of day. The plainest reading of a typed time is the first that fits.

    `{hour}` is from 1 to 12, `{hour24}` from 0 to 24, and `{next}` is the hour to come.
    """

    minutes: str
    """Any time off the hour, with `{minute}`, `{padded}` ("oh five"), `{past}` or `{to}`."""
    named_minutes: Mapping[int, str]
    """More ways to say the times with these minutes, such as 0 and 30."""
    hour: str = "{number}"
    """How an hour is said, wherever it stands."""
    named_hours: Mapping[int, str] = field(default_factory=dict)
    """Midnight under 0, and noon under 12."""
    periods: Mapping[int, str] = field(default_factory=dict)
    """Times of day, by the first of the twelve hours that they may mean: "at night" is under 17."""
    slot: str = "{time} [{period}]"
    writes_am_pm: bool = False


@dataclass(frozen=True)
class SlotWords:
    """Patterns for the other slots. A language lacks the slots whose patterns are empty."""

    yes: str
    no: str
    extension: str = ""
    """Comes before the extension of a telephone number."""
    as_in: str = ""
    """Comes between a letter and a word that begins with it."""
    letter_names: Mapping[str, str] = field(default_factory=dict)
    """Names besides the letter itself."""
    duration: str = ""
    """An amount of one `{unit}`. The `{count}` and each `{count=...}` are added up."""
    hours: str = ""
    """More amounts, which are of hours."""
    unit_names: Mapping[str, str] = field(default_factory=dict)
    """Names for "day", "hour", "minute" and "second" besides CLDR's."""
    and_: str = ""
    """May come between two units."""
    day_and_month: str = ""
    """With `{day}` or `{nth}`, and `{month}` for its name or `{nth_month}`."""
    date: str = ""
    """A whole date, with `{year}` and either `{day_and_month}` or `{figures}`."""
    month_and_year: str = "{month} {year}"
    has_years_by_digit: bool = False
    money: str = ""
    """With `{whole}`, `{decimal}`, `{change}`, `{padded}`, `{tenths}` and `{currency}`."""
    currencies: Mapping[str, str] = field(default_factory=dict)
    """By their ISO 4217 codes."""


def expand(split: Callable[[str], Words], pattern: str, /, **parts: Expansion) -> Expansion:
    """The expansion of a pattern, which is `VOID` if that is empty. `split` normalizes words."""
    tokens = iter(_TOKEN.findall(pattern))

    def group() -> Expansion:
        alternatives: list[list[Expansion]] = [[]]
        for token in tokens:
            if token in ")]":
                break
            if token == "|":
                alternatives.append([])
            else:
                alternatives[-1].append(item(token))
        return either(*(series(*items) for items in alternatives if items))

    def item(token: str) -> Expansion:
        if token in "([":
            return group() if token == "(" else optional(group())
        if token[0] != "{":
            return series(*split(token))
        name, _, value = token[1:-1].partition("=")
        if not value:
            return parts[name]
        return Marked(NULL, Field(name, value if value.isalpha() else tidy(float(value))))

    return group()


def marked(body: Expansion, name: str, value: str | float | None = None) -> Expansion:
    """Words that give a field: this value, or else the number that they say."""
    return VOID if body == VOID else Marked(body, Field(name, value))


def parses(expansion: Expansion, words: Words, start: int = 0) -> Iterator[tuple[int, Parse]]:
    """Each way in which an expansion without repeats matches from `start` on, after its end."""
    match expansion:
        case str() if expansion in words[start : start + 1]:
            yield start + 1, ()
        case Choice(alternatives):
            for _, body in alternatives:
                # Most alternatives fail at their first word, which is quick to see.
                first = body.parts[0] if type(body) is Series and body.parts else body
                if type(first) is not str or first in words[start : start + 1]:
                    yield from parses(body, words, start)
        case Series(parts):
            found: list[tuple[int, Parse]] = [(start, ())]
            for part in parts:
                found = [
                    (end, parse + more)
                    for position, parse in found
                    for end, more in parses(part, words, position)
                ]
            yield from found
        case Marked(body, Field() as mark):
            for end, parse in parses(body, words, start):
                yield end, (*parse, (mark, words[start:end]))
