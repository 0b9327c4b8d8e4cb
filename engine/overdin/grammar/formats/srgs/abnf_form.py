"""A recursive-descent parser for SRGS in ABNF."""

import re

from overdin.grammar import limits
from overdin.grammar.files.text import located
from overdin.grammar.formats.jsgf.tokens import TokenStream, error_at, tokenize
from overdin.grammar.formats.srgs.ruleset import Ruleset, parse_weight
from overdin.grammar.formats.srgs.script import BRACES_IN_ABNF
from overdin.languages.expansions import NULL, Expansion, Rule, Series, optional, weighted

# Only here are single quotes special, so a declaration that has them is one token.
_GAP, _STRING = r"(?: \s | //[^\n]* | /\*.*?\*/ )*+", r"""(?: "[^"]*+" | '[^']*+' )"""
_REMARK = rf"(?P<remark> (?:meta|http-equiv) {_GAP} {_STRING} {_GAP} is {_GAP} {_STRING} {_GAP} ; )"
_TOKEN = re.compile(
    _REMARK
    + r"""
    | (?P<blank>   \s+ | //[^\n]* | /\*.*?\*/ | ![A-Za-z]{2,3}(?:-\w+)*\b | ~<[^<>\n]*> )
    | (?P<word>    [^\s;=|*+<>()\[\]{}"/$!~]+ )
    | (?P<operator>[;=|()\[\]] )
    | \$(?P<rule>  [\w.:-]+ )
    | \$<(?P<uri>  [^<>\s]+ ) >
    | < (?P<angled>[^<>\n]* ) >
    | " (?P<quoted>[^"\n]*+ | [^";|=$]*+ ) "  # over several lines, unless it runs into syntax
    | \{!\{(?P<long_tag>.*?) \}!\}
    | \{(?!!\{)(?P<short_tag>[^}]* ) \}
    | / (?P<weight>[^/*\n][^/\n]* ) /
    """,
    re.VERBOSE | re.DOTALL,
)
_UNFINISHED = {
    "/*": "a comment is never closed with */",
    '"': "a quoted token is never closed",
    "{": "a tag is never closed",
    "}": BRACES_IN_ABNF,
    "*": 'a repeat is written <0->, and the key is "*" in quotes',
    "+": "a repeat is written <1->",
}
_CLOSERS = {"(": ")", "[": "]"}
_TAGS = ("long_tag", "short_tag")
_ITEM_STARTS = ("word", "quoted", "rule", "uri", *_TAGS, *_CLOSERS)
_DECLARATIONS = ("#abnf", "language", "mode", "root", "tag-format", "lexicon", "base")


def read_abnf(text: str, rules: Ruleset) -> None:
    _Parser(text, rules).read()


class _Parser(TokenStream):
    def __init__(self, text: str, rules: Ruleset) -> None:
        super().__init__(tokenize(text, _TOKEN, _UNFINISHED))
        self._rules = rules

    def read(self) -> None:
        while self._next.kind != "end":
            if self._next.kind == "word" and self._next.text.lower() in _DECLARATIONS:
                self._declaration()
            elif self._next.kind in _TAGS:
                with located(f"line {self._next.line}"):
                    self._rules.header_tag(self._next.text)
                self._take()
                self._expect(";", "';' after the tag")
            elif self._take_keyword("meta") or self._take_keyword("http-equiv"):
                raise error_at(self._next.line, "write this as: meta 'name' is 'value';")
            elif not self._take_if("remark"):
                self._rule()

    def _declaration(self) -> None:
        keyword = self._take()
        if self._next.kind in (";", "end"):
            raise error_at(keyword.line, f"the {keyword} declaration has no value")
        value = self._take()
        while self._next.kind in ("word", "quoted"):
            self._take()
        self._expect(";", f"';' to end the {keyword} declaration")
        with located(f"line {keyword.line}"):
            self._rules.declare(keyword.text.lower(), value.text, keyword.line)

    def _rule(self) -> None:
        line = self._next.line
        is_public = not self._take_keyword("private") and self._take_keyword("public")
        name = self._expect("rule", "a rule such as 'public $name = words;'").text
        self._expect("=", f"'=' after ${name:.40}")
        body = self._choice(depth=0)
        self._expect(";", f"';' to end the rule ${name:.40} of line {line}")
        with located(f"line {line}"):
            self._rules.define(name, Rule(body, is_public, line))

    def _choice(self, depth: int) -> Expansion:
        alternatives = [(self._weight(), self._series(depth))]
        while self._take_if("|"):
            alternatives.append((self._weight(), self._series(depth)))
        return weighted(alternatives)

    def _weight(self) -> float:
        if (token := self._take_if("weight")) is None:
            return 1.0
        with located(f"line {token.line}"):
            return parse_weight(token.text)

    def _series(self, depth: int) -> Expansion:
        parts = []
        while self._next.kind in _ITEM_STARTS:
            parts.append(self._suffixes(NULL if self._next.kind in _TAGS else self._item(depth)))
        if not parts:
            raise error_at(self._next.line, f"expected a word, rule or group, not {self._next}")
        return parts[0] if len(parts) == 1 else Series(tuple(parts))

    def _item(self, depth: int) -> Expansion:
        kind, text, line = self._take()
        if closer := _CLOSERS.get(kind):
            limits.NESTING.check(depth + 1, line)
            body = NULL if self._next.kind == closer else self._choice(depth + 1)
            self._expect(closer, f"'{closer}' to close the '{kind}' of line {line}")
            return body if kind == "(" else optional(body)
        with located(f"line {line}"):
            if kind in ("word", "quoted"):
                return self._rules.token(text, line)
            if text in ("NULL", "VOID", "GARBAGE"):
                return self._rules.special(text, line)
            return self._rules.reference(text if kind == "uri" else f"#{text}", line)

    def _suffixes(self, item: Expansion) -> Expansion:
        while self._next.kind in ("angled", *_TAGS):
            kind, text, line = self._take()
            with located(f"line {line}"):
                if kind == "angled":
                    item = self._rules.with_repeat(item, text.partition("/")[0])
                else:
                    item = self._rules.with_tag(item, text)
        return item
