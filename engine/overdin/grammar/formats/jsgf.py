"""JSGF 1.0, with grammars that import each other's rules. The header and name may be left out.

Only `bundle` reads files. It appends each imported grammar to the text, after a line
"#IMPORTED name", and the result compiles anywhere.
"""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.detection import SUFFIXES
from overdin.grammar.formats.ranges import Range, Ranges
from overdin.grammar.formats.ready_made import ready_made
from overdin.grammar.formats.rule_parser import RuleParser, Token, error_at
from overdin.grammar.formats.tags import tagged
from overdin.grammar.text_files import clean_text, located, read_text
from overdin.grammar.vocabulary import Vocabulary
from overdin.grammar.word_network import WordNetwork, build_network, has_words
from overdin.languages.expansions import (
    NULL,
    VOID,
    Expansion,
    Marked,
    Reference,
    Repeat,
    Rule,
    either,
    optional,
)
from overdin.languages.language import Language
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
_SEPARATOR = re.compile(r"^#IMPORTED (\S{1,200})\n", re.MULTILINE)
_GRAMMAR_NAME = re.compile(r"(?=.{1,200}$)[\w$-]+(\.[\w$-]+)*")
_SUFFIXES = [suffix for suffix, kind in SUFFIXES.items() if kind == "jsgf"]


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


def bundle(text: str, path: Path) -> str:
    """The text of the file at `path`, followed by the grammars that it needs from its folder."""
    seen, texts = {path.resolve()}, {"": text}
    queue = [""]
    for importer in queue:  # grows as imports are found
        with _inside(importer):
            limits.TEXT.check(sum(map(len, texts.values())))
            names = dict.fromkeys(_qualifiers(texts[importer]))
            limits.IMPORTS.check(len(names))
        for name in names:
            found = next(filter(os.path.isfile, _candidates(name, path)), None)
            if found and found.resolve() not in seen:
                seen.add(found.resolve())
                limits.IMPORTS.check(len(queue))
                texts[name] = read_text(found, GrammarError, limits.FILE_BYTES)
                limits.TEXT.check(sum(map(len, texts.values())))
                queue.append(name)
    return text + "".join(f"\n#IMPORTED {name}\n{texts[name]}" for name in queue[1:])


def jsgf_network(text: str, vocabulary: Vocabulary) -> WordNetwork:
    """The network that accepts what any public rule of the first grammar does."""
    limits.TEXT.check(len(text))
    first, *rest = _SEPARATOR.split(clean_text(text))
    limits.IMPORTS.check(len(rest) // 2)
    modules, ranges, symbols = {}, Ranges(vocabulary.language), limits.Tally(limits.SYMBOLS)
    for name, source in [("", first), *zip(rest[::2], rest[1::2], strict=True)]:
        with _inside(name):
            modules[name] = parse(source, vocabulary, ranges, _prefix(name), symbols)
    rules: dict[str, Rule] = {}
    linker = _Linker(modules, vocabulary.language)
    for name, module in modules.items():
        with _inside(name):
            rules |= module.rules | linker.imported_rules(name)
    main = modules[""]
    public = [Reference(name, rule.line) for name, rule in main.rules.items() if rule.is_public]
    if not public:
        raise error_at(main.last_line, "no rule is public; write: public <name> = words;")
    network = build_network(either(*public), rules)
    if not has_words(network):
        cause = "the public rules accept no words; look for <VOID> or recursion"
        raise error_at(public[0].line, cause)
    return network


def _qualifiers(text: str) -> Iterator[str]:
    """The names of the grammars that the text's imports and references mention."""
    if re.search(r"<[^<>\s.]*\.", text):
        for token in JsgfParser.tokenize(_SEPARATOR.split(text)[0]):
            name = token.text.rpartition(".")[0]
            if token.kind == "rule" and _GRAMMAR_NAME.fullmatch(name):
                yield name


def _candidates(name: str, beside: Path) -> Iterator[Path]:
    for stem in (name.replace(".", "/"), name, _simple(name)):
        for suffix in (beside.suffix, *_SUFFIXES):
            yield beside.parent / f"{stem}{suffix}"


class _Linker:
    """Finds the rules that grammars use and do not define. A grammar is known by its key."""

    def __init__(self, modules: Mapping[str, Module], language: Language) -> None:
        self._modules = modules
        self._keys = {_simple(key or modules[key].name): key for key in reversed(list(modules))}
        self._public = {
            key: {
                name.removeprefix(_prefix(key))
                for name, rule in module.rules.items()
                if rule.is_public
            }
            for key, module in modules.items()
        }
        self._ready_made = cache(partial(ready_made, language=language))

    def imported_rules(self, key: str) -> dict[str, Rule]:
        """A rule for each name that a grammar refers to and does not define."""
        module = self._modules[key]
        imports: defaultdict[str, set[str]] = defaultdict(set)  # the keys for each name, or for "*"
        for token in module.imports:
            other, name = self._split(token.text, token.line)
            imports[name].add(other)
        rules = {}
        for reference in module.references:
            if reference.name not in module.rules and reference.name not in rules:
                name, line = reference.name.removeprefix(_prefix(key)), reference.line
                rules[reference.name] = Rule(self._resolve(name, line, imports), False, line)
        return rules

    def _resolve(self, name: str, line: int, imports: defaultdict[str, set[str]]) -> Expansion:
        if "." in name:
            key, name = self._split(name, line)
            candidates = {key}
        else:
            candidates = imports[name] | imports["*"]
        keys = [key for key in candidates if name in self._public[key]]
        if len(keys) > 1:
            raise error_at(line, f"<{name:.40}> is in several grammars; write <grammar.{name:.40}>")
        if keys:
            return Reference(_prefix(keys[0]) + name, line)
        with located(f"line {line}"):
            if expansion := self._ready_made(name):
                return expansion
        raise error_at(line, f"the rule <{name:.40}> is not defined")

    def _split(self, pattern: str, line: int) -> tuple[str, str]:
        """The key and the rule that "grammar.rule" or "grammar.*" names."""
        grammar, _, name = pattern.rpartition(".")
        key = grammar if grammar in self._modules else self._keys.get(_simple(grammar))
        if not grammar or key is None:
            raise error_at(
                line,
                f"cannot find the grammar of <{pattern:.80}>; imports are read from beside a "
                f"grammar's file, as {_simple(grammar) or 'name':.40}.gram, "
                "and never for bare text",
            )
        if name != "*" and name not in self._public[key]:
            raise error_at(line, f"the grammar {grammar:.40} has no public rule <{name:.40}>")
        return key, name


def _simple(name: str) -> str:
    return name.rpartition(".")[2]


def _prefix(name: str) -> str:
    """The prefix of an imported grammar's rules. No user's rule can have its space."""
    return f"{name}: " if name else ""


def _inside(name: str) -> AbstractContextManager[None]:
    return located(f"the imported grammar {name:.80}") if name else nullcontext()
