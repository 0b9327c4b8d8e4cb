"""Slips in typing YAML, which its parser misreads without a word or blames on something else."""

import re
from typing import Any

from overdin.errors import GrammarError

QUOTING = "put a sentence in quotes if it starts with [, { or * or holds a colon"

_OPENERS = "\u201c\u2018\u201e\u201a\u00ab"
# A single quote before a letter is an apostrophe.
_CLOSER = re.compile("[\u201d\u201c\u00bb\"]|[\u2019\u2018'](?!\\w)")
_CURLY = re.compile("[\u201c\u201d\u201e\u2018\u00ab\u00bb]")
_STRAIGHT = 'curly quotes do not quote in YAML; type straight ones (")'
_HASH = re.compile(r"[ \t]+#\d| #(?![#\s])")
_BULLET = re.compile(r"[ \t]*[-*\u2013\u2014\u2022][ \t]")
_TAB_IN_INDENT = re.compile(r"[ -]*\t")
_DIGITS_AND_COMMA = re.compile(r"\d,\d")
# Unlike 1,000 and 2,5 mm, these are plainly a list.
_LISTED_NUMBERS = re.compile(r"-?[\d.]+,(0|[1-9]\d*)(\.\d+)?[ \t]*([,\]#]|$)")
_PASTED_SPACES = re.compile(r"^[ \xa0-]*|:\xa0", re.MULTILINE)


def with_plain_spaces(text: str) -> str:
    """What is copied from a web page may be indented with no-break spaces."""
    return _PASTED_SPACES.sub(lambda match: match[0].replace("\xa0", " "), text)


def likely_cause(*lines: str) -> str:
    """The typing slip that most likely caused a syntax error on these lines."""
    if any(map(_TAB_IN_INDENT.match, lines)):
        return "it is indented with a tab, and YAML needs spaces"
    return _STRAIGHT if any(map(_CURLY.search, lines)) else QUOTING


def check_unquoted(scalar: Any, lines: list[str]) -> None:
    """Refuse text that YAML has cut short, or joined to the next line, against what was meant."""
    start, end, text = scalar.start_mark, scalar.end_mark, scalar.value
    line = lines[end.line] if end.line < len(lines) else ""
    if _HASH.match(line, end.column):
        raise GrammarError(
            f"line {end.line + 1}: in YAML, {line[end.column :].strip()!r:.40} is a comment; "
            "put the text in quotes, or start a comment with '# '"
        )
    is_cut_at_comma = text and _DIGITS_AND_COMMA.match(line, end.column - 1)
    if is_cut_at_comma and not _LISTED_NUMBERS.match(line, start.column):
        raise GrammarError(
            f"line {end.line + 1}: the comma after {text!r:.40} ends the item; "
            "put the text in quotes, or a space after the comma"
        )
    for number in range(start.line, end.line + 1):
        if text and _BULLET.match(lines[number] if number > start.line else text):
            raise GrammarError(
                f"line {number + 1}: a list's items start with a plain '- ', "
                "each as far indented as the one above"
            )


def inside_curly_quotes(scalar: Any) -> str | None:
    """The text of an unquoted scalar that is wholly in curly quotes, which editors substitute."""
    text: str = scalar.value
    if not text or text[0] not in _OPENERS:
        return None
    if not (closer := _CLOSER.search(text, 1)):
        raise GrammarError(f"line {scalar.start_mark.line + 1}: {text!r:.40}: {_STRAIGHT}")
    return text[1:-1] if closer.end() == len(text) else None
