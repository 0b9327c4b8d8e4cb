"""Splitting text into tokens: JSGF's, or those of a format that is like it."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.files.text import ascii_punctuation

_TOKEN = re.compile(
    r"""
      (?P<blank>   \s+ | //[^\n]* | /\*.*?\*/ )
    | (?P<word>    [^\s;=|*+<>()\[\]{}"/]+ )
    | (?P<operator>[;=|*+()\[\]] )
    | < (?P<rule>  [^<>\s]+ ) >
    | " (?P<quoted>(?:[^"\\\n]|\\.)*+ ) "
    | \{(?P<tag>   (?:[^}\\]|\\.)*+ ) \}
    | / (?P<weight>[^/*\n][^/\n]* ) /
    """,
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r'\\([\\"{}])')
_AS_TYPED = ("word", "quoted", "tag", "long_tag", "short_tag")
_UNFINISHED = {
    "/*": "a comment is never closed with */",
    "/": "a weight is written /2.5/; put other text with a slash in double quotes",
    '"': "a quoted token is not closed on its line",
    "{": "a tag is never closed with }",
    "<": "a rule's name is written <name>, without spaces",
}


class Token(NamedTuple):
    kind: str
    """word, quoted, rule, tag, weight or end; an operator is its own kind."""
    text: str
    line: int

    def __str__(self) -> str:
        if self.kind == "end":
            return "the end of the grammar"
        return f"<{self.text:.40}>" if self.kind == "rule" else repr(self.text[:40])


def error_at(line: int, cause: str) -> GrammarError:
    return GrammarError(f"line {line}: {cause}")


def tokenize(
    text: str, pattern: re.Pattern[str] = _TOKEN, unfinished: Mapping[str, str] = _UNFINISHED
) -> Iterator[Token]:
    """The tokens, and then one of kind `end` on the last one's line.

    The pattern's groups name the kinds. Where it fails, `unfinished` says why, by what comes next.
    """
    typed, text = text, ascii_punctuation(text)
    position = 0
    line = last_line = 1
    while position < len(text):
        match = pattern.match(text, position)
        if match is None or match.lastgroup is None:
            causes = (why for start, why in unfinished.items() if text.startswith(start, position))
            raise error_at(line, next(causes, f"unexpected {text[position]!r}"))
        kind, content = match.lastgroup, match[match.lastgroup]
        if kind != "blank":
            if kind in _AS_TYPED:
                content = typed[slice(*match.span(kind))]
            content = _ESCAPE.sub(r"\1", content) if kind in ("quoted", "tag") else content
            yield Token(content if kind == "operator" else kind, content, line)
            last_line = line
        position = match.end()
        line += match[0].count("\n")
    yield Token("end", "", last_line)


class TokenStream:
    """The base of a parser that looks one token ahead."""

    def __init__(self, tokens: Iterator[Token], symbols: limits.Tally | None = None) -> None:
        self._tokens = tokens
        self._next = next(tokens)
        self._symbols = symbols or limits.Tally(limits.SYMBOLS)

    def _take(self) -> Token:
        token, self._next = self._next, next(self._tokens, self._next)
        words = limits.fewest_words(token.text) if token.kind in ("word", "quoted") else 0
        self._symbols.add(max(1, words), token.line)
        return token

    def _take_if(self, kind: str) -> Token | None:
        return self._take() if self._next.kind == kind else None

    def _take_keyword(self, keyword: str) -> bool:
        return self._next.text.lower() == keyword and self._take_if("word") is not None

    def _expect(self, kind: str, wanted: str) -> Token:
        if token := self._take_if(kind):
            return token
        raise error_at(self._next.line, f"expected {wanted}, but found {self._next}")
