"""The parser that JSGF and SRGS's ABNF form share: tokens, alternatives, sequences and groups.

The two formats have the same rule syntax, and differ in their terminals, suffixes and headers.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.text_files import ascii_punctuation, located
from overdin.languages.expansions import NULL, Expansion, Series, optional, weighted

_CLOSERS = {"(": ")", "[": "]"}
_ESCAPE = re.compile(r'\\([\\"{}])')


class Token(NamedTuple):
    kind: str
    """The name of the pattern's group that matched, or "end". An operator is its own kind."""
    text: str
    line: int

    def __str__(self) -> str:
        if self.kind == "end":
            return "the end of the grammar"
        return f"<{self.text:.40}>" if self.kind == "rule" else repr(self.text[:40])


def error_at(line: int, cause: str) -> GrammarError:
    """The error for a fault on that line of a grammar."""
    return GrammarError(f"line {line}: {cause}")


class RuleParser(ABC):
    """A recursive-descent parser that looks one token ahead."""

    pattern: ClassVar[re.Pattern[str]]
    """Matches one token. Its groups name the kinds, and "blank" is skipped."""
    hints: ClassVar[Mapping[str, str]]
    """The cause to give where no token matches, by the characters that come next."""
    terminals: ClassVar[tuple[str, ...]]
    """The kinds of token that begin an item, other than brackets."""
    suffixes: ClassVar[tuple[str, ...]]
    """The kinds of token that modify the item before them."""
    allows_empty_groups: ClassVar[bool] = False

    def __init__(self, text: str, symbols: limits.Tally | None = None) -> None:
        self._tokens = self.tokenize(text)
        self._next = next(self._tokens)
        self._symbols = symbols or limits.Tally(limits.SYMBOLS)

    @classmethod
    def tokenize(cls, text: str) -> Iterator[Token]:
        """The tokens, and then one of kind "end". Full-width operators count as ASCII ones."""
        plain, position = ascii_punctuation(text), 0
        line = last_line = 1
        while position < len(text):
            match = cls.pattern.match(plain, position)
            if match is None or (kind := match.lastgroup) is None:
                hints = (why for at, why in cls.hints.items() if plain.startswith(at, position))
                raise error_at(line, next(hints, f"unexpected {text[position]!r}"))
            if kind != "blank":
                is_text = kind in ("word", "quoted") or kind.endswith("tag")
                content = (text if is_text else plain)[match.start(kind) : match.end(kind)]
                content = _ESCAPE.sub(r"\1", content) if kind in ("quoted", "tag") else content
                yield Token(content if kind == "operator" else kind, content, line)
                last_line = line
            position = match.end()
            line += match[0].count("\n")
        yield Token("end", "", last_line)

    @abstractmethod
    def _terminal(self, token: Token) -> Expansion:
        """The expansion of a word, a reference or another of `terminals`."""

    @abstractmethod
    def _with_suffix(self, item: Expansion, token: Token) -> Expansion:
        """Apply a repeat, a tag or another of `suffixes` to an item."""

    @abstractmethod
    def _parse_weight(self, text: str) -> float:
        """The weight that stands between two slashes."""

    def _definition(self, name: str, line: int) -> Expansion:
        """Parse "= alternatives ;". The rule's name and line are for errors."""
        self._expect("=", f"'=' after {name}")
        expansion = self._alternatives(depth=0)
        self._expect(";", f"';' to end the rule {name} of line {line}")
        return expansion

    def _alternatives(self, depth: int) -> Expansion:
        line = self._next.line
        alternatives = [(self._weight(), self._sequence(depth))]
        while self._take_if("|"):
            alternatives.append((self._weight(), self._sequence(depth)))
        if not any(weight for weight, _ in alternatives):
            raise error_at(line, "at least one alternative needs a weight above zero")
        return weighted(alternatives)

    def _weight(self) -> float:
        if (token := self._take_if("weight")) is None:
            return 1.0
        with located(f"line {token.line}"):
            return self._parse_weight(token.text)

    def _sequence(self, depth: int) -> Expansion:
        items = []
        while self._next.kind in self.terminals or self._next.kind in _CLOSERS:
            item = self._item(depth)
            while self._next.kind in self.suffixes:
                token = self._take()
                with located(f"line {token.line}"):
                    item = self._with_suffix(item, token)
            items.append(item)
        if not items:
            raise error_at(self._next.line, f"expected a word, rule or group, not {self._next}")
        return items[0] if len(items) == 1 else Series(tuple(items))

    def _item(self, depth: int) -> Expansion:
        token = self._take()
        if (closer := _CLOSERS.get(token.kind)) is None:
            with located(f"line {token.line}"):
                return self._terminal(token)
        limits.NESTING.check(depth + 1, token.line)
        is_empty = self.allows_empty_groups and self._next.kind == closer
        body = NULL if is_empty else self._alternatives(depth + 1)
        self._expect(closer, f"'{closer}' to close the {token} of line {token.line}")
        return body if token.kind == "(" else optional(body)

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
