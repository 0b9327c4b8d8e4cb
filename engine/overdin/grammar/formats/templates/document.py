"""YAML or JSON text as plain data, read so that words stay words.

YAML 1.1 takes on, off, yes and no for booleans, 7:30 for 450 and 010 for 8. Here they are text.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.files.text import clean_text
from overdin.grammar.formats.tags import literal
from overdin.grammar.formats.templates import slips

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_CONSTANTS = {"": None, "~": None, "null": None, "True": True, "False": False}


class Numeral(float):
    """A number that remembers how it was typed, since 1.10 is not said like 1.1."""

    typed: str

    @classmethod
    def of(cls, typed: str) -> "Numeral":
        number = cls(typed)
        number.typed = typed
        return number


def load(text: str) -> object:
    limits.TEXT.check(len(text))
    document = _parse(clean_text(text))
    check_size(document)
    return document


def check_size(document: object) -> None:
    """Count what is shared, as by YAML's aliases, each time that it is used."""
    entries, characters = limits.Tally(limits.ENTRIES), limits.Tally(limits.ALIASED_TEXT)
    stack = [(document, 0)]
    while stack:
        value, depth = stack.pop()
        limits.NESTING.check(depth)
        if isinstance(value, str | Numeral):
            characters.add(len(value.typed if isinstance(value, Numeral) else value))
        elif isinstance(value, int):
            characters.add(value.bit_length() // 3)
        elif isinstance(value, Mapping | list | tuple):
            inner = [*value, *value.values()] if isinstance(value, Mapping) else value
            entries.add(len(inner))
            stack += ((each, depth + 1) for each in inner)


def _parse(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_unique, parse_float=Numeral.of)
    except json.JSONDecodeError:
        pass  # JSON is nearly a subset of YAML, so the YAML parser reports the faults of both
    except (RecursionError, ValueError) as error:
        raise GrammarError(f"cannot read the JSON: {error}") from None
    text = slips.with_plain_spaces(text)
    lines = text.split("\n")
    try:
        return _Composer(yaml.parse(text, _LOADER), lines).document()
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line if error.problem_mark else 0
        first = error.context_mark.line if error.context_mark else number
        cause = slips.likely_cause(*lines[number : number + 1], *lines[first : first + 1])
        raise GrammarError(
            f"line {number + 1}: not valid YAML: {cause} ({error.problem})"
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise GrammarError(f"not valid YAML: {' '.join(str(error).split())}") from None


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping: dict[str, object] = {}
    for key, value in pairs:
        if key in mapping:
            raise GrammarError(f"the key {key!r:.40} is given twice")
        mapping[key] = value
    return mapping


class _Composer:
    """Builds data from a parser's events. An alias shares its anchor's value."""

    def __init__(self, events: Iterator[Any], lines: list[str]) -> None:
        self._events = events
        self._lines = lines
        self._anchors: dict[str, object] = {}
        self._entries = limits.Tally(limits.ENTRIES)

    def document(self) -> object:
        documents = [
            self._value(next(self._events), 0)
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise GrammarError("there are several YAML documents; merge them into one")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> object:
        line = event.start_mark.line + 1
        limits.NESTING.check(depth, line)
        self._entries.add(1, line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise GrammarError(
                    f"line {line}: *{event.anchor:.40} is not defined above; {slips.QUOTING}"
                )
            return self._anchors[event.anchor]
        if event.tag and event.tag.startswith("!"):
            raise GrammarError(f"line {line}: {event.tag:.40} is not supported; write the value in")
        value: object
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, depth)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(inner, depth + 1) for inner in self._inner_events()]
        else:
            value = self._mapping(depth, line)
        self._anchors[event.anchor] = value
        return value

    def _inner_events(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _scalar(self, event: Any, depth: int) -> object:
        if event.style or event.tag:
            return event.value
        if (quoted := slips.inside_curly_quotes(event)) is not None:
            return quoted
        value = _CONSTANTS.get(event.value, literal(event.value))
        if depth > 1 and not isinstance(value, bool):  # Sentences and values lie deeper.
            slips.check_unquoted(event, self._lines)
        return Numeral.of(event.value) if isinstance(value, float) else value

    def _mapping(self, depth: int, line: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        for event in self._inner_events():
            key, place = self._value(event, depth + 1), f"line {event.start_mark.line + 1}"
            if isinstance(key, list | dict):
                raise GrammarError(f"{place}: expected a key; {slips.QUOTING}")
            name = key if isinstance(key, str) else getattr(event, "value", str(key))
            if name in mapping:
                raise GrammarError(f"{place}: the key {name!r:.40} is given twice")
            mapping[name] = self._value(next(self._events), depth + 1)
        merged, others = {}, mapping.pop("<<", [])
        for other in reversed(others) if isinstance(others, list) else [others]:
            if not isinstance(other, dict):
                raise GrammarError(f"line {line}: << merges only mappings")
            self._entries.add(1 + len(other), line)
            merged.update(other)
        return merged | mapping
