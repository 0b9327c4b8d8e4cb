"""Reads YAML or JSON text as plain data, so that words stay words.

YAML 1.1 takes on, off, yes and no for booleans, 7:30 for 450 and 010 for 8. Here they are text.
Typing mistakes that YAML would misread in silence, or blame on something else, are named.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import yaml

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.tags import literal
from overdin.grammar.text_files import clean_text

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_CONSTANTS = {"": None, "~": None, "null": None, "True": True, "False": False}

_QUOTING_ADVICE = "put a sentence in quotes if it starts with [, { or * or holds a colon"

_OPENING_QUOTES = tuple("\u201c\u2018\u201e\u201a\u00ab")
# A single quote before a letter is an apostrophe.
_CLOSING_QUOTE = re.compile("[\u201d\u201c\u00bb\"]|[\u2019\u2018'](?!\\w)")
_CURLY = re.compile("[\u201c\u201d\u201e\u2018\u00ab\u00bb]")
_CURLY_ADVICE = 'curly quotes do not quote in YAML; type straight ones (")'
_CUT_BY_COMMENT = re.compile(r"[ \t]+#\d| #(?![#\s])")
_BULLET = re.compile(r"[ \t]*[-*\u2013\u2014\u2022][ \t]")
_TAB_IN_INDENT = re.compile(r"[ -]*\t")
_DIGITS_AND_COMMA = re.compile(r"\d,\d")
# Unlike 1,000 and 2,5 mm, these are plainly a list.
_LISTED_NUMBERS = re.compile(r"-?[\d.]+,(0|[1-9]\d*)(\.\d+)?[ \t]*([,\]#]|$)")
_PASTED_SPACES = re.compile(r"^[ \xa0-]*|:\xa0", re.MULTILINE)


class Numeral(float):
    """A number that remembers how it was typed, since 1.10 is not said like 1.1."""

    typed: str

    @classmethod
    def of(cls, typed: str) -> "Numeral":
        number = cls(typed)
        number.typed = typed
        return number


def _refuse(mistake: str) -> None:
    raise GrammarError(mistake)


def load(text: str, on_mistake: Callable[[str], None] = _refuse) -> object:
    """The data in YAML or JSON text.

    `on_mistake` is told of whatever is valid but probably not meant, such as a repeated key. If it
    returns, the text is read as Home Assistant reads it.
    """
    limits.TEXT.check(len(text))
    document = _parse(clean_text(text), on_mistake)
    check_size(document)
    return document


def check_size(document: object) -> None:
    """Refuse too much data. What YAML's aliases share counts each time that it is used."""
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


def _parse(text: str, on_mistake: Callable[[str], None]) -> object:
    try:
        to_mapping = partial(_json_mapping, on_mistake)
        return json.loads(text, object_pairs_hook=to_mapping, parse_float=Numeral.of)
    except json.JSONDecodeError:
        pass  # JSON is nearly a subset of YAML, so the YAML parser reports the faults of both
    except (RecursionError, ValueError) as error:
        raise GrammarError(f"cannot read the JSON: {error}") from None
    text = _with_plain_spaces(text)
    lines = text.split("\n")
    try:
        return _Composer(yaml.parse(text, _LOADER), lines, on_mistake).document()
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line if error.problem_mark else 0
        first = error.context_mark.line if error.context_mark else number
        cause = _likely_cause(*lines[number : number + 1], *lines[first : first + 1])
        raise GrammarError(
            f"line {number + 1}: not valid YAML: {cause} ({error.problem})"
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise GrammarError(f"not valid YAML: {' '.join(str(error).split())}") from None


def _json_mapping(on_mistake: Callable[[str], None], pairs: list[tuple[str, object]]) -> object:
    mapping: dict[str, object] = {}
    for key, value in pairs:
        if key in mapping:
            on_mistake(f"the key {key!r:.40} is given twice")
        mapping[key] = value
    return mapping


class _Composer:
    """Builds data from a parser's events. An alias shares its anchor's value."""

    def __init__(
        self, events: Iterator[Any], lines: list[str], on_mistake: Callable[[str], None]
    ) -> None:
        self._events = events
        self._on_mistake = on_mistake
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
                    f"line {line}: *{event.anchor:.40} is not defined above; {_QUOTING_ADVICE}"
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
        text = event.value
        if text.startswith(_OPENING_QUOTES):  # Editors put these in the place of straight quotes.
            if not (closing := _CLOSING_QUOTE.search(text, 1)):
                self._on_mistake(f"line {event.start_mark.line + 1}: {text!r:.40}: {_CURLY_ADVICE}")
            elif closing.end() == len(text):
                return text[1:-1]
        value = _CONSTANTS.get(text, literal(text))
        may_be_said = depth > 1 and not isinstance(value, bool)
        if may_be_said and (mistake := _unquoted_mistake(event, self._lines)):
            self._on_mistake(mistake)
        return Numeral.of(text) if isinstance(value, float) else value

    def _mapping(self, depth: int, line: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        for event in self._inner_events():
            key, place = self._value(event, depth + 1), f"line {event.start_mark.line + 1}"
            if isinstance(key, list | dict):
                raise GrammarError(f"{place}: expected a key; {_QUOTING_ADVICE}")
            name = key if isinstance(key, str) else getattr(event, "value", str(key))
            if name in mapping:
                self._on_mistake(f"{place}: the key {name!r:.40} is given twice")
            mapping[name] = self._value(next(self._events), depth + 1)
        merged, others = {}, mapping.pop("<<", [])
        for other in reversed(others) if isinstance(others, list) else [others]:
            if not isinstance(other, dict):
                raise GrammarError(f"line {line}: << merges only mappings")
            self._entries.add(1 + len(other), line)
            merged.update(other)
        return merged | mapping


def _with_plain_spaces(text: str) -> str:
    """What is copied from a web page may be indented with no-break spaces."""
    return _PASTED_SPACES.sub(lambda match: match[0].replace("\xa0", " "), text)


def _likely_cause(*lines: str) -> str:
    """The typing mistake that most likely caused a syntax error on these lines."""
    if any(map(_TAB_IN_INDENT.match, lines)):
        return "it is indented with a tab, and YAML needs spaces"
    return _CURLY_ADVICE if any(map(_CURLY.search, lines)) else _QUOTING_ADVICE


def _unquoted_mistake(scalar: Any, lines: list[str]) -> str | None:
    """A message, if YAML has cut this text short or joined it to the next line."""
    start, end, text = scalar.start_mark, scalar.end_mark, scalar.value
    line = lines[end.line] if end.line < len(lines) else ""
    if _CUT_BY_COMMENT.match(line, end.column):
        return (
            f"line {end.line + 1}: in YAML, {line[end.column :].strip()!r:.40} is a comment; "
            "put the text in quotes, or start a comment with '# '"
        )
    is_cut_at_comma = text and _DIGITS_AND_COMMA.match(line, end.column - 1)
    if is_cut_at_comma and not _LISTED_NUMBERS.match(line, start.column):
        return (
            f"line {end.line + 1}: the comma after {text!r:.40} ends the item; "
            "put the text in quotes, or a space after the comma"
        )
    for number in range(start.line, end.line + 1):
        if text and _BULLET.match(lines[number] if number > start.line else text):
            return (
                f"line {number + 1}: a list's items start with a plain '- ', "
                "each as far indented as the one above"
            )
    return None
