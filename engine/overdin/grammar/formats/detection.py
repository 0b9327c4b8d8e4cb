"""Telling the formats of grammars apart."""

import re
from pathlib import PurePath
from typing import Literal, TypeAlias

Format: TypeAlias = Literal["jsgf", "srgs", "templates"]

_SIGNS: dict[Format, str] = {
    "srgs": r"""\A\s*(\#ABNF | <\?xml | <!-- | <!DOCTYPE | <(\w+:)?grammar(\s+[\w:-]+\s*=|>\s*<))
              | ^[ \t]*(root|public)[ \t]+\$\w+[ \t]*[;=]""",
    "jsgf": r"\A\s*\#JSGF | ^[ \t]*public[ \t]+<[^<>\s]+>\s*=",
    "templates": r"""^[ \t]*["']?intents["']?[ \t]*: | \A\s*\{\s*["']\w+["']\s*:""",
}
_FLAGS = re.IGNORECASE | re.MULTILINE | re.VERBOSE

SUFFIXES: dict[str, Format] = {
    ".gram": "jsgf", ".jsgf": "jsgf", ".jsg": "jsgf",
    ".yaml": "templates", ".yml": "templates", ".json": "templates",
    ".grxml": "srgs", ".xml": "srgs", ".srgs": "srgs", ".abnf": "srgs",
}  # fmt: skip


def marked_format(text: str) -> Format | None:
    """The format that the text itself shows, if any."""
    text = text.lstrip("\ufeff")
    return next((name for name, sign in _SIGNS.items() if re.search(sign, text, _FLAGS)), None)


def grammar_format(text: str, name: str = "") -> Format:
    """By the content, or else by the suffix of the file's name, or else JSGF."""
    return marked_format(text) or SUFFIXES.get(PurePath(name).suffix.lower(), "jsgf")
