"""Expansions: trees that say which word sequences a grammar accepts, as JSGF's rules do."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from overdin.languages.marks import Mark

Words: TypeAlias = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Series:
    """Parts in order. With none, it is `NULL`."""

    parts: tuple["Expansion", ...]


@dataclass(frozen=True, slots=True)
class Choice:
    """Alternatives, each after its weight relative to the heaviest. With none, it is `VOID`."""

    alternatives: tuple[tuple[float, "Expansion"], ...]


@dataclass(frozen=True, slots=True)
class Repeat:
    """Once or more."""

    body: "Expansion"


@dataclass(frozen=True, slots=True)
class Marked:
    """A body and then a mark. A `SpanMark` is about the body's words."""

    body: "Expansion"
    mark: Mark


@dataclass(frozen=True, slots=True)
class Reference:
    """A use of the rule of this name, on this line of its file."""

    name: str
    line: int


Expansion: TypeAlias = str | Series | Choice | Repeat | Marked | Reference
"""A string is one normalized word, or a `Part`."""


@dataclass(frozen=True, slots=True)
class Rule:
    expansion: Expansion
    is_public: bool
    line: int


NULL = Series(())
VOID = Choice(())


def series(*parts: Expansion) -> Expansion:
    """The parts in order, simplified where one is `NULL` or `VOID`."""
    if VOID in parts:
        return VOID
    kept = tuple(part for part in parts if part is not NULL)
    return kept[0] if len(kept) == 1 else Series(kept) if kept else NULL


def either(*alternatives: Expansion) -> Expansion:
    """A choice of equal weights among the alternatives that are not `VOID`."""
    kept = [body for body in alternatives if body != VOID]
    return kept[0] if len(kept) == 1 else Choice(tuple((1.0, body) for body in kept))


def weighted(alternatives: list[tuple[float, Expansion]]) -> Expansion:
    """A choice by weights on any scale, of which one at least is above zero."""
    if len(alternatives) == 1:
        return alternatives[0][1]
    heaviest = max(weight for weight, _ in alternatives)
    return Choice(tuple((weight / heaviest, body) for weight, body in alternatives))


def with_cost(body: Expansion, nats: float) -> Expansion:
    """The same words, made less likely."""
    return VOID if body == VOID else Choice(((math.exp(-nats), body),))


def optional(body: Expansion) -> Expansion:
    """`body` or nothing."""
    return either(body, NULL)


def repeated(body: Expansion, least: int, most: int | None) -> Expansion:
    """From `least` to `most` times; with None, there is no most."""
    tail = optional(Repeat(body)) if most is None else NULL
    for _ in range(least, most or 0):
        tail = optional(Series((body, tail)))
    return Series((*[body] * least, tail))


def spoken(*texts: str) -> Expansion:
    """Any one of some texts that are in normalized words already."""
    return either(*(series(*text.split()) for text in texts))


def first_words(expansion: Expansion) -> Words:
    """The words along the first alternative of every choice."""
    match expansion:
        case str():
            return (expansion,)
        case Series(parts):
            return tuple(word for part in parts for word in first_words(part))
        case Choice(((_, body), *_)) | Marked(body):
            return first_words(body)
    return ()
