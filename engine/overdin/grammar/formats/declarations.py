"""The language that a grammar declares, which must be known before its words are read."""

import re
from collections.abc import Mapping

from overdin.grammar.files.text import clean_text, located
from overdin.languages.registry import find_language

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


def jsgf_language(text: str) -> str | None:
    """The locale in a header such as "#JSGF V1.0 UTF-8 fr;"."""
    return _declared(_JSGF_HEADER, text)


def srgs_language(text: str) -> str | None:
    """The root's `xml:lang`, or the `language` declaration of the ABNF form."""
    is_xml = text.lstrip("\ufeff \t\r\n").startswith("<")
    return _declared(_XML_ROOT if is_xml else _ABNF_HEADER, text)


def templates_language(document: object) -> str | None:
    tag = document.get("language") if isinstance(document, Mapping) else None
    return tag if isinstance(tag, str) and tag.lower() not in _NO_LANGUAGE else None


def _declared(header: re.Pattern[str], text: str) -> str | None:
    match = header.match(clean_text(text[:100_000]))
    if not match or match[1].lower() in _NO_LANGUAGE:
        return None
    line = match.string.count("\n", 0, match.start(1)) + 1
    with located(f"line {line}"):
        return find_language(match[1]).locale
