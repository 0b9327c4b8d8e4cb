"""Telling the formats of grammars apart."""

import re
from pathlib import PurePath
from typing import Literal, TypeAlias

from overdin.errors import GrammarError
from overdin.grammar.files.text import ascii_punctuation

Format: TypeAlias = Literal["jsgf", "srgs", "templates"]

_SIGNS: dict[Format, str] = {
    "srgs": r"""\A\s*(\#ABNF | <\?xml | <!-- | <!DOCTYPE | <(\w+:)?grammar(\s+[\w:-]+\s*=|>\s*<))
              | ^[ \t]*(root|public)[ \t]+\$\w+[ \t]*[;=]""",
    "jsgf": r"\A\s*\#JSGF | ^[ \t]*public[ \t]+<[^<>\s]+>\s*=",
    "templates": r"""^[ \t]*["']?intents["']?[ \t]*: | \A\s*\{\s*["']\w+["']\s*:""",
}
_FOREIGN_SIGNS = {
    "Rhasspy's sentences.ini": r"\A(\s*+[\#;].*+)*+\s*+\[[\w.-]+\][ \t\r]*$",
    "a Picovoice Rhino context": r"^context:.*+(\n(?!\w).*+)*?\n[ \t]+expressions:",
}
_FLAGS = re.IGNORECASE | re.MULTILINE | re.VERBOSE

SUFFIXES: dict[str, Format] = {
    ".gram": "jsgf", ".jsgf": "jsgf", ".jsg": "jsgf",
    ".yaml": "templates", ".yml": "templates", ".json": "templates",
    ".grxml": "srgs", ".xml": "srgs", ".srgs": "srgs", ".abnf": "srgs",
}  # fmt: skip


def refuse_foreign_format(text: str) -> None:
    """Raise an error that names the format, if the text is in that of another recognizer."""
    for title, sign in _FOREIGN_SIGNS.items():
        if re.search(sign, text.lstrip("\ufeff"), _FLAGS):
            raise GrammarError(
                f"this looks like {title}, which is not a supported format; write its sentences "
                "as Home Assistant's templates in YAML, or as JSGF"
            )


def marked_format(text: str) -> Format | None:
    """The format that the text itself shows, if any. Another recognizer's format is refused."""
    text = ascii_punctuation(text.lstrip("\ufeff"))
    kind = next((name for name, sign in _SIGNS.items() if re.search(sign, text, _FLAGS)), None)
    if kind is None:
        refuse_foreign_format(text)
    return kind


def grammar_format(text: str, name: str = "") -> Format:
    """By the content, or else by the suffix of the file's name, or else JSGF."""
    return marked_format(text) or SUFFIXES.get(PurePath(name).suffix.lower(), "jsgf")
