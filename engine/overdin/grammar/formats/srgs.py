"""The parsers for SRGS, in its XML and ABNF forms."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from xml.parsers import expat

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.rule_parser import RuleParser, Token, error_at
from overdin.grammar.formats.srgs_rules import SPECIAL_RULES, Ruleset
from overdin.grammar.formats.tags import BRACES_IN_ABNF
from overdin.grammar.text_files import clean_text, located
from overdin.grammar.vocabulary import Vocabulary
from overdin.grammar.word_network import WordNetwork
from overdin.languages.expansions import NULL, Expansion, Rule, Series, weighted

_XML_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_REMARKS = ("example", "meta", "metadata")
_IN_RULES = ("item", "one-of", "ruleref", "token", "tag")
_CHILDREN = {
    "": ("grammar",),
    "grammar": ("rule", "lexicon", "tag"),
    "rule": _IN_RULES,
    "item": _IN_RULES,
    "one-of": ("item",),
}
_ATTRIBUTES = {
    "rule": ("id", "scope"),
    "item": ("repeat", "repeat-prob", "weight", "tag"),
    "one-of": ("tag",),
    "ruleref": ("uri", "special", "type", "tag"),
    "token": ("tag",),
}
_SETTINGS = ("root", "tag-format", "mode")
# Only here are single quotes special, so a declaration that has them is one token.
_GAP, _STRING = r"(?: \s | //[^\n]* | /\*.*?\*/ )*+", r"""(?: "[^"]*+" | '[^']*+' )"""
_REMARK = rf"(?P<remark> (?:meta|http-equiv) {_GAP} {_STRING} {_GAP} is {_GAP} {_STRING} {_GAP} ; )"
_ABNF_TOKEN = re.compile(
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
_ABNF_HINTS = {
    "/*": "a comment is never closed with */",
    '"': "a quoted token is never closed",
    "{": "a tag is never closed",
    "}": BRACES_IN_ABNF,
    "*": 'a repeat is written <0->, and the key is "*" in quotes',
    "+": "a repeat is written <1->",
}
_TAGS = ("long_tag", "short_tag")
_DECLARATIONS = ("#abnf", "language", "mode", "root", "tag-format", "lexicon", "base")


def srgs_network(text: str, vocabulary: Vocabulary) -> WordNetwork:
    """Parse either form, and build the network of its root rule."""
    limits.TEXT.check(len(text))
    text = clean_text(text)
    rules = Ruleset(vocabulary)
    if text.lstrip().startswith("<"):
        _XmlParser(rules).parse(text)
    else:
        _AbnfParser(text, rules).parse()
    return rules.network()


@dataclass
class _Element:
    name: str
    attributes: dict[str, str]
    line: int
    parts: list[Expansion] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    """The characters since its last child."""

    def required(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise GrammarError(f"<{self.name}> needs the attribute {attribute}")
        return self.attributes[attribute]


class _XmlParser:
    """Entities and default attributes cannot be declared, and a DTD is never read."""

    def __init__(self, rules: Ruleset) -> None:
        self._rules = rules
        self._open = [_Element("", {}, 1)]
        self._remark_depth = 0
        self._symbols = limits.Tally(limits.SYMBOLS)
        self._lines_above = 0
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.AttlistDeclHandler = self._refuse_attribute_list

    @property
    def _line(self) -> int:
        return self._lines_above + self._parser.CurrentLineNumber

    def parse(self, text: str) -> None:
        content = text.lstrip()  # XML allows nothing before its declaration, but people paste
        self._lines_above = text.count("\n", 0, len(text) - len(content))
        try:
            self._parser.Parse(content, True)
        except expat.ExpatError as error:
            line, cause = self._lines_above + error.lineno, expat.ErrorString(error.code)
            raise GrammarError(f"line {line}: not valid XML: {cause}") from None
        except UnicodeError:
            raise GrammarError("not valid XML: it holds a broken character") from None

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise GrammarError(f"line {self._line}: the entity {name!r:.40} is not supported")

    def _refuse_attribute_list(self, *_: object) -> None:
        raise GrammarError(f"line {self._line}: <!ATTLIST> is not supported")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name, parent = name.rpartition(":")[2], self._open[-1]
        if self._remark_depth or name in _REMARKS:
            self._remark_depth += 1
            return
        with located(f"line {self._line}"):
            limits.NESTING.check(len(self._open))
            self._symbols.add(1)
            if name not in _CHILDREN.get(parent.name, ()):
                place = f"inside <{parent.name}>" if parent.name else "in place of <grammar>"
                raise GrammarError(f"<{name:.40}> cannot stand {place}")
            self._take_tokens(parent)
            for attribute in attributes if name in _ATTRIBUTES else ():
                if attribute not in _ATTRIBUTES[name] and not attribute.startswith("xml"):
                    cause = f"the attribute {attribute!r:.40} of <{name}> is ignored"
                    self._rules.warn(self._line, cause)
            for setting in _SETTINGS if name == "grammar" else ():
                if setting in attributes:
                    self._rules.declare(setting, attributes[setting], self._line)
        self._open.append(_Element(name, attributes, self._line))

    def _characters(self, text: str) -> None:
        if not self._remark_depth:
            self._open[-1].text.append(text)

    def _end(self, _: str) -> None:
        if self._remark_depth:
            self._remark_depth -= 1
            return
        element = self._open.pop()
        with located(f"line {element.line}"):
            if element.name not in ("tag", "token"):
                self._take_tokens(element)
            self._close(element, self._open[-1])

    def _take_tokens(self, element: _Element) -> None:
        text, element.text = "".join(element.text), []
        if text.strip() and element.name not in ("rule", "item"):
            raise GrammarError(f"{text.strip()!r:.40} must be inside an <item> or a <rule>")
        for quoted, bare in _XML_TOKEN.findall(text):
            self._symbols.add(max(1, limits.fewest_words(quoted or bare)))
            element.parts.append(self._rules.token(quoted or bare, element.line))

    def _close(self, element: _Element, parent: _Element) -> None:
        rules, attributes, line = self._rules, element.attributes, element.line
        body = element.parts[0] if len(element.parts) == 1 else Series(tuple(element.parts))
        match element.name:
            case "rule":
                is_public = attributes.get("scope") == "public"
                rules.define(element.required("id"), Rule(body, is_public, line))
            case "item":
                if "tag" in attributes:
                    body = rules.with_tag(body, attributes["tag"])
                if "repeat" in attributes:
                    body = rules.with_repeat(body, attributes["repeat"])
                parent.parts.append(body)
                parent.weights.append(_positive_weight(attributes.get("weight", "1")))
            case "one-of" if not element.parts:
                raise GrammarError("<one-of> needs at least one <item>")
            case "one-of":
                parent.parts.append(weighted([*zip(element.weights, element.parts, strict=True)]))
            case "ruleref" if "special" in attributes:
                parent.parts.append(rules.special(attributes["special"], line))
            case "ruleref":
                parent.parts.append(rules.reference(element.required("uri"), line))
            case "token":
                self._symbols.add(limits.fewest_words(text := "".join(element.text)))
                parent.parts.append(rules.token(text, line))
            case "tag" if parent.name == "grammar":
                rules.header_tag("".join(element.text))
            case "tag":
                before = parent.parts.pop() if parent.parts else NULL
                parent.parts.append(rules.with_tag(before, "".join(element.text)))
            case "lexicon":
                rules.declare("lexicon", attributes.get("uri", ""), line)
        # Drafts of SRGS wrote a tag as an attribute, and grammars in use still do.
        if "tag" in attributes and element.name in ("one-of", "ruleref", "token"):
            parent.parts[-1] = rules.with_tag(parent.parts[-1], attributes["tag"])


class _AbnfParser(RuleParser):
    pattern, hints = _ABNF_TOKEN, _ABNF_HINTS
    terminals = ("word", "quoted", "rule", "uri", *_TAGS)
    suffixes = ("angled", *_TAGS)
    allows_empty_groups = True

    def __init__(self, text: str, rules: Ruleset) -> None:
        super().__init__(text)
        self._rules = rules

    def parse(self) -> None:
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
        body = self._definition(f"${name:.40}", line)
        with located(f"line {line}"):
            self._rules.define(name, Rule(body, is_public, line))

    def _parse_weight(self, text: str) -> float:
        return _positive_weight(text)

    def _terminal(self, token: Token) -> Expansion:
        kind, text, line = token
        if kind in _TAGS:
            return self._rules.with_tag(NULL, text)
        if kind in ("word", "quoted"):
            return self._rules.token(text, line)
        if text in SPECIAL_RULES:
            return self._rules.special(text, line)
        return self._rules.reference(text if kind == "uri" else f"#{text}", line)

    def _with_suffix(self, item: Expansion, token: Token) -> Expansion:
        if token.kind in _TAGS:
            return self._rules.with_tag(item, token.text)
        return self._rules.with_repeat(item, token.text.partition("/")[0])


def _positive_weight(text: str) -> float:
    with suppress(ValueError):
        if 0 < (weight := float(text)) < math.inf:
            return weight
    raise GrammarError(f"a weight must be a number above zero, not {text!r:.40}")
