"""What must be known of a grammar before its words are read: its format and its language."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Literal, TypeAlias

from overdin.errors import GrammarError
from overdin.grammar.text_files import ascii_punctuation, clean_text, located
from overdin.languages.registry import find_language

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
_NO_LANGUAGE = ("", "c", "posix", "und")
_JSGF_HEADER = re.compile(
    r"(?:\s|//[^\n]*+|/\*.*?\*/)*+#JSGF[ \t]+[^\s;]+[ \t]+[^\s;]+[ \t]+([^\s;]+)", re.I | re.S
)
_XML_ROOT = re.compile(
    r"""(?: [^<] | <!--.*?--> | <[?!](?!--)[^<>]*+>? )*+
        <[\w:.-]++ (?: \s+ (?!xml:lang\b) [\w:.-]++ \s*=\s* (?:"[^"]*+"|'[^']*+') )*+
        \s+ xml:lang \s*=\s* ["']([^"']*)""",
    re.S | re.X,
)
# The declarations end where the first rule begins.
_ABNF_HEADER = re.compile(
    r"""(?: \s | //[^\n]*+ | /\*.*?\*/ | \#ABNF[^;\n]*+;? | \{!\{.*?\}!\}\s*; | \{[^}]*+\}\s*;
          | (?:mode|root|tag-format|lexicon|base|meta|http-equiv)\b
            (?:"[^"]*+"|'[^']*+'|<[^>]*+>|[^;])*+;
        )*+ language \s+ ([^\s;]+)""",
    re.I | re.S | re.X,
)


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


def jsgf_language(text: str) -> str | None:
    """The locale in a header such as "#JSGF V1.0 UTF-8 fr;"."""
    return _declared(_JSGF_HEADER, text)


def srgs_language(text: str) -> str | None:
    """The root's `xml:lang`, or the `language` declaration of the ABNF form."""
    is_xml = text.lstrip("\ufeff \t\r\n").startswith("<")
    return _declared(_XML_ROOT if is_xml else _ABNF_HEADER, text)


def templates_language(document: object) -> str | None:
    """The language that a document of templates declares, if any."""
    tag = document.get("language") if isinstance(document, Mapping) else None
    return tag if isinstance(tag, str) and tag.lower() not in _NO_LANGUAGE else None


def _declared(header: re.Pattern[str], text: str) -> str | None:
    match = header.match(clean_text(text[:100_000]))
    if not match or match[1].lower() in _NO_LANGUAGE:
        return None
    line = match.string.count("\n", 0, match.start(1)) + 1
    with located(f"line {line}"):
        return find_language(match[1]).locale
