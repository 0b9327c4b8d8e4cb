"""A recursive-descent parser for JSGF 1.0. The header and the grammar's name may be left out."""

import math
from typing import NamedTuple

from overdin.grammar import limits
from overdin.grammar.files.text import located
from overdin.grammar.formats.jsgf.tokens import Token, TokenStream, error_at, tokenize
from overdin.grammar.formats.ranges import Range, Ranges
from overdin.grammar.formats.tags import tagged
from overdin.grammar.vocabulary import Vocabulary
from overdin.languages.expansions import (
    NULL,
    VOID,
    Expansion,
    Marked,
    Reference,
    Repeat,
    Rule,
    Series,
    optional,
    weighted,
)
from overdin.languages.marks import Quantity

_SPECIAL_RULES: dict[str, Expansion] = {"NULL": NULL, "VOID": VOID}
_CLOSERS = {"(": ")", "[": "]"}
_ITEM_STARTS = ("word", "quoted", "rule", *_CLOSERS)


class Module(NamedTuple):
    """One grammar, with its references still to be resolved."""

    name: str
    """As declared; it may be empty."""
    rules: dict[str, Rule]
    imports: list[Token]
    references: list[Reference]
    last_line: int


def parse(
    text: str,
    vocabulary: Vocabulary,
    ranges: Ranges,
    prefix: str = "",
    symbols: limits.Tally | None = None,
) -> Module:
    """The prefix goes before the name in every rule and reference, to keep grammars apart.

    Grammars that are given the same tally of symbols share its limit.
    """
    return _Parser(text, vocabulary, ranges, prefix, symbols).module()


class _Parser(TokenStream):
    def __init__(
        self,
        text: str,
        vocabulary: Vocabulary,
        ranges: Ranges,
        prefix: str,
        symbols: limits.Tally | None,
    ) -> None:
        super().__init__(tokenize(text), symbols)
        self._vocabulary = vocabulary
        self._ranges = ranges
        self._prefix = prefix
        self._name = ""
        self._own_names = ("", "")
        self._references: list[Reference] = []
        self._typed: list[str] = []

    def module(self) -> Module:
        self._preamble()
        rules: dict[str, Rule] = {}
        imports = []
        while self._next.kind != "end":
            if self._take_keyword("import"):
                imports.append(self._expect("rule", "what to import, such as <colors.*>"))
                self._expect(";", "';' after the import")
                continue
            name, rule = self._rule()
            if (earlier := rules.setdefault(self._prefix + name, rule)) is not rule:
                raise error_at(rule.line, f"<{name:.40}> is already defined on line {earlier.line}")
        self._vocabulary.note_acronyms(" ".join(self._typed))
        return Module(self._name, rules, imports, self._references, self._next.line)

    def _preamble(self) -> None:
        line = self._next.line
        if self._take_keyword("#jsgf"):
            while self._next.kind == "word" and self._next.line == line:  # version, charset, locale
                self._take()
            if not self._take_if(";"):
                raise error_at(line, "the header must end with ';', as in #JSGF V1.0;")
        if self._take_keyword("grammar"):
            self._name = self._expect("word", "the grammar's name").text
            self._own_names = self._name, self._name.rpartition(".")[2]
            self._expect(";", "';' after the grammar's name")

    def _rule(self) -> tuple[str, Rule]:
        line = self._next.line
        is_public = self._take_keyword("public")
        name = self._expect("rule", "a rule such as 'public <name> = words;'")
        if name.text in _SPECIAL_RULES:
            raise error_at(line, f"{name} is reserved and cannot be defined")
        self._expect("=", f"'=' after {name}")
        expansion = self._choice(depth=0)
        self._expect(";", f"';' to end the rule {name} of line {line}")
        return name.text, Rule(expansion, is_public, line)

    def _choice(self, depth: int) -> Expansion:
        line = self._next.line
        alternatives = [(self._weight(), self._series(depth))]
        while self._take_if("|"):
            alternatives.append((self._weight(), self._series(depth)))
        if not any(weight for weight, _ in alternatives):
            raise error_at(line, "at least one alternative needs a weight above zero")
        return weighted(alternatives)

    def _weight(self) -> float:
        if (token := self._take_if("weight")) is None:
            return 1.0
        try:
            weight = float(token.text.strip().lower().removesuffix("f"))  # as in Java's 0.5f
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise error_at(token.line, f"a weight must be a number, zero or more, not {token}")
        return weight

    def _series(self, depth: int) -> Expansion:
        parts = []
        while self._next.kind in _ITEM_STARTS:
            parts.append(self._with_suffixes(self._item(depth)))
        if not parts:
            raise error_at(self._next.line, f"expected a word, rule or group, not {self._next}")
        return parts[0] if len(parts) == 1 else Series(tuple(parts))

    def _item(self, depth: int) -> Expansion:
        token = self._take()
        if token.kind == "rule":
            return self._reference(token)
        if token.kind not in _CLOSERS:
            return self._words(token)
        limits.NESTING.check(depth + 1, token.line)
        body = self._choice(depth + 1)
        closer = _CLOSERS[token.kind]
        self._expect(closer, f"'{closer}' to close the {token} of line {token.line}")
        return body if token.kind == "(" else optional(body)

    def _words(self, token: Token) -> Expansion:
        self._typed.append(token.text)
        with located(f"line {token.line}"):
            if numbers := Range.parse(token.text):
                return Marked(self._ranges.part(numbers), Quantity("number"))
            return self._vocabulary.token(token.text, token.line)

    def _reference(self, token: Token) -> Expansion:
        if token.text in _SPECIAL_RULES:
            return _SPECIAL_RULES[token.text]
        qualifier, _, name = token.text.rpartition(".")
        is_own = qualifier in self._own_names
        reference = Reference(self._prefix + (name if is_own else token.text), token.line)
        self._references.append(reference)
        return reference

    def _with_suffixes(self, item: Expansion) -> Expansion:
        while True:
            if self._take_if("+"):
                item = Repeat(item)
            elif self._take_if("*"):
                item = optional(Repeat(item))
            elif token := self._take_if("tag"):
                with located(f"line {token.line}"):
                    item = tagged(item, token.text.strip())
            else:
                return item
