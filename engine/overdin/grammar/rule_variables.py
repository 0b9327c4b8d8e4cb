"""The values of rules along one path, as the W3C's Semantic Interpretation (SISR 1.0) gives them.

Each use of a rule has its own `out`, and sees only the rules that it has itself referred to.
Unlike in ECMAScript, objects are copied, and what is undefined is left out of sums and objects.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from overdin.events import Slots, SlotValue
from overdin.grammar import limits
from overdin.languages import marks
from overdin.languages.numbers import tidy


@dataclass
class Span:
    """Some of a path's words. While a rule is still being said, its span has no end."""

    start: int
    stop: int | None = None


class Datum(NamedTuple):
    """A value, with the words that it came from."""

    value: SlotValue | Slots
    span: Span
    properties: Mapping[str, "Datum"]
    size: int
    depth: int


@dataclass
class _Scope:
    use: marks.Enter
    span: Span
    first_piece: int
    out: Datum | None = None
    has_script: bool = False
    literal: Datum | None = None
    text: Datum | None = None
    rules: dict[str | None, "_Scope"] = field(default_factory=dict)
    """The last use of each rule in it, and under None, the last of all."""


class RuleVariables:
    """A stack of scopes, one for each rule that the path is inside."""

    def __init__(self, written_from: Callable[[int], str], output: limits.Tally) -> None:
        self._written_from = written_from
        self._output = output
        self._scopes = [_Scope(marks.Enter(""), Span(0), 0)]
        self._has_scripts = False

    @property
    def result(self) -> Datum | None:
        """The root rule's value, if the path has passed any script."""
        return self._scopes[0].rules[None].out if self._has_scripts else None

    def enter(self, use: marks.Enter, words: int, pieces: int) -> None:
        self._scopes.append(_Scope(use, Span(words), pieces))

    def note_literal(self, value: SlotValue) -> None:
        """Note a literal tag's or built-in grammar's value, for a rule that has no script."""
        if len(self._scopes) > 1:
            self._scopes[-1].literal = self._plain(value)

    def assign(self, assignment: marks.Assign) -> None:
        scope = self._scopes[-1]
        scope.out = self._with(scope.out, assignment.keys, self._evaluate(assignment.term))
        scope.has_script = self._has_scripts = True

    def leave(self, words: int) -> SlotValue | Slots | None:
        """End the present rule and those that end with it. Gives its value, unless that is text."""
        while True:
            scope = self._scopes[-1]
            scope.span.stop = words
            scope.text = self._plain(self._written_from(scope.first_piece))
            if not scope.has_script:
                latest = scope.rules.get(None)
                scope.out = scope.literal or (latest.out if latest else scope.text)
            self._scopes.pop()
            self._scopes[-1].rules |= {scope.use.rule: scope, None: scope}
            if not scope.use.is_last:
                return scope.out.value if scope.out and scope.out is not scope.text else None

    def _evaluate(self, term: marks.Term) -> Datum | None:
        match term:
            case marks.Lookup():
                return reduce(self._property, term.keys, self._look_up(term))
            case marks.Object(properties):
                return self._object({name: self._evaluate(inner) for name, inner in properties})
            case marks.Sum(terms):
                return reduce(self._add, map(self._evaluate, terms))
        return self._plain(term)

    def _look_up(self, lookup: marks.Lookup) -> Datum | None:
        scope = self._scopes[-1]
        if lookup.is_present_rule:
            is_text = lookup.is_text
            return self._plain(self._written_from(scope.first_piece)) if is_text else scope.out
        if (other := scope.rules.get(lookup.rule)) is None:
            return None
        return other.text if lookup.is_text else other.out

    def _property(self, datum: Datum | None, key: str) -> Datum | None:
        if datum and isinstance(datum.value, str) and key == "length":
            return self._plain(len(datum.value))
        return datum.properties.get(key) if datum else None

    def _add(self, left: Datum | None, right: Datum | None) -> Datum | None:
        values = [d.value for d in (left, right) if d and not isinstance(d.value, dict)]
        numbers = [value for value in values if not isinstance(value, str)]
        if len(numbers) < len(values):
            return self._plain("".join(map(as_text, values)))
        limits.SUM.check(round(abs(sum(numbers))))
        return self._plain(tidy(sum(numbers))) if numbers else None

    def _with(self, whole: Datum | None, keys: tuple[str, ...], part: Datum | None) -> Datum | None:
        if not keys:
            return part
        if whole and not isinstance(whole.value, dict):
            return whole  # As in ECMAScript, text and numbers take no properties.
        old = whole.properties if whole else {}
        return self._object({**old, keys[0]: self._with(old.get(keys[0]), keys[1:], part)})

    def _plain(self, value: SlotValue) -> Datum:
        return self._checked(Datum(value, self._scopes[-1].span, {}, len(str(value)) + 1, 0))

    def _object(self, properties: Mapping[str, Datum | None]) -> Datum:
        defined = {name: part for name, part in properties.items() if part}
        values: Slots = {name: part.value for name, part in defined.items()}
        size = 1 + sum(len(name) + part.size for name, part in defined.items())
        depth = 1 + max((part.depth for part in defined.values()), default=0)
        return self._checked(Datum(values, self._scopes[-1].span, defined, size, depth))

    def _checked(self, datum: Datum) -> Datum:
        limits.VALUE_LENGTH.check(datum.size)
        limits.VALUE_DEPTH.check(datum.depth)
        self._output.add(datum.size)
        return datum


def as_text(value: SlotValue) -> str:
    """A value as ECMAScript writes it."""
    return str(value).lower() if isinstance(value, bool) else str(value)
