"""The parser for JSGF 1.0. The header and the grammar's name may be left out."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.ranges import Range, Ranges
from overdin.grammar.formats.rule_parser import RuleParser, Token, error_at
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
    optional,
)
from overdin.languages.marks import Quantity

_SPECIAL_RULES: dict[str, Expansion] = {"NULL": NULL, "VOID": VOID}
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
_HINTS = {
    "/*": "a comment is never closed with */",
    "/": "a weight is written /2.5/; put other text with a slash in double quotes",
    '"': "a quoted token is not closed on its line",
    "{": "a tag is never closed with }",
    "<": "a rule's name is written <name>, without spaces",
}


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
    """Parse one grammar, without following its imports.

    The prefix goes before the name in every rule and reference, to keep grammars apart.
    Grammars that are given the same tally of symbols share its limit.
    """
    return JsgfParser(text, vocabulary, ranges, prefix, symbols).module()


class JsgfParser(RuleParser):
    pattern, hints = _TOKEN, _HINTS
    terminals = ("word", "quoted", "rule")
    suffixes = ("+", "*", "tag")

    def __init__(
        self,
        text: str,
        vocabulary: Vocabulary,
        ranges: Ranges,
        prefix: str,
        symbols: limits.Tally | None,
    ) -> None:
        super().__init__(text, symbols)
        self._vocabulary = vocabulary
        self._ranges = ranges
        self._prefix = prefix
        self._name = ""
        self._qualifiers = ("", "")  # by which a reference may name this grammar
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
            self._qualifiers = self._name, self._name.rpartition(".")[2]
            self._expect(";", "';' after the grammar's name")

    def _rule(self) -> tuple[str, Rule]:
        line = self._next.line
        is_public = self._take_keyword("public")
        name = self._expect("rule", "a rule such as 'public <name> = words;'")
        if name.text in _SPECIAL_RULES:
            raise error_at(line, f"{name} is reserved and cannot be defined")
        return name.text, Rule(self._definition(str(name), line), is_public, line)

    def _parse_weight(self, text: str) -> float:
        with suppress(ValueError):
            weight = float(text.strip().lower().removesuffix("f"))  # as in Java's 0.5f
            if 0 <= weight < math.inf:
                return weight
        raise GrammarError(f"a weight must be a number, zero or more, not {text[:40]!r}")

    def _terminal(self, token: Token) -> Expansion:
        if token.kind == "rule":
            return self._reference(token)
        self._typed.append(token.text)
        if numbers := Range.parse(token.text):
            return Marked(self._ranges.part(numbers), Quantity("number"))
        return self._vocabulary.token(token.text, token.line)

    def _reference(self, token: Token) -> Expansion:
        if token.text in _SPECIAL_RULES:
            return _SPECIAL_RULES[token.text]
        qualifier, _, name = token.text.rpartition(".")
        is_local = qualifier in self._qualifiers
        reference = Reference(self._prefix + (name if is_local else token.text), token.line)
        self._references.append(reference)
        return reference

    def _with_suffix(self, item: Expansion, token: Token) -> Expansion:
        if token.kind == "tag":
            return tagged(item, token.text.strip())
        return Repeat(item) if token.kind == "+" else optional(Repeat(item))
