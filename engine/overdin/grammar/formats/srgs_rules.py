"""What the two forms of SRGS share: rules, references, tags, repeats and weights."""

import re
from urllib.parse import parse_qsl

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.ready_made import ready_made
from overdin.grammar.formats.tags import is_script, parse_script, tagged
from overdin.grammar.meaning import meaning_of
from overdin.grammar.paths import random_paths
from overdin.grammar.vocabulary import Vocabulary
from overdin.grammar.word_network import WordNetwork, build_network, has_words
from overdin.languages.expansions import (
    NULL,
    VOID,
    Expansion,
    Marked,
    Reference,
    Rule,
    Series,
    either,
    repeated,
)
from overdin.languages.language import Language
from overdin.languages.marks import Enter, Leave

_REPEAT = re.compile(r"(\d{1,9})\s*(?:(-)\s*(\d{1,9})?)?")
_BUILTIN = re.compile(r"builtin:(?:grammar/|speech/)?(\w+)(?:\?(.*))?")
SPECIAL_RULES = ("NULL", "VOID", "GARBAGE")
_PATHS_CHECKED = 20


class Ruleset:
    """Collects a grammar's declarations and rules from either parser, and builds its network."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.root: Reference | None = None
        self._tag_format = ""
        self._vocabulary = vocabulary
        self._rules: dict[str, Rule] = {}
        self._references: list[Reference] = []
        self._typed: list[str] = []
        self._builtins: dict[str, Expansion] = {}
        self._repeats = limits.Tally(limits.SYMBOLS)
        self._has_scripts = False

    def declare(self, setting: str, value: str, line: int) -> None:
        if setting == "root" and self.root:
            raise GrammarError(f"the root is already declared on line {self.root.line}")
        if setting == "root":
            self.root = Reference(value, line)
        elif setting == "tag-format":
            self._tag_format = value.strip()
        elif setting == "mode" and value != "voice":
            raise GrammarError(f"the mode is {value!r:.20}, and only voice grammars can be heard")
        elif setting == "lexicon":
            self.warn(line, f"the lexicon {value!r:.80} is not read; give pronunciations instead")

    def warn(self, line: int, cause: str) -> None:
        self._vocabulary.warnings.append(f"Line {line}: {cause}.")

    def define(self, name: str, rule: Rule) -> None:
        if name in SPECIAL_RULES:
            raise GrammarError(f"{name} is reserved and cannot be defined")
        if (earlier := self._rules.setdefault(name, rule)) is not rule:
            raise GrammarError(f"the rule {name!r:.40} is already defined on line {earlier.line}")

    def token(self, text: str, line: int) -> Expansion:
        self._typed.append(text)
        return self._vocabulary.token(" ".join(text.split()), line)

    def special(self, name: str, line: int) -> Expansion:
        if name not in SPECIAL_RULES:
            raise GrammarError(f"{name!r:.40} is not NULL, VOID or GARBAGE")
        if name == "GARBAGE":
            self.warn(line, "GARBAGE matches no words; the setting spot allows other speech")
        return VOID if name == "VOID" else NULL

    def reference(self, uri: str, line: int) -> Expansion:
        if uri.startswith("#"):
            self._references.append(reference := Reference(uri[1:], line))
            return reference
        if not (match := _BUILTIN.fullmatch(uri)):
            raise GrammarError(f"{uri!r:.80} is not fetched; copy its rules into this grammar")
        name = _builtin_name(match[1], match[2] or "")
        if name not in self._builtins:
            self._builtins[name] = _builtin(name, self._vocabulary.language)
        return Series((Marked(NULL, Enter(match[1])), Marked(self._builtins[name], Leave())))

    def with_tag(self, body: Expansion, text: str) -> Expansion:
        text = "\n".join(line.strip() for line in text.strip().split("\n"))
        limits.PHRASE_LENGTH.check(len(text))
        if not is_script(text, self._tag_format):
            return tagged(body, text) if text else body
        statements = [Marked(NULL, each) for each in parse_script(text, self._tag_format)]
        self._has_scripts |= bool(statements)
        return Series((body, *statements))

    def header_tag(self, text: str) -> None:
        """Check a tag outside the rules. It belongs to no words, so it may not be a script."""
        text = text.strip()
        limits.PHRASE_LENGTH.check(len(text))
        if is_script(text, self._tag_format) and parse_script(text, self._tag_format):
            raise GrammarError(f"cannot run the script {text!r:.80} outside a rule")

    def with_repeat(self, body: Expansion, counts: str) -> Expansion:
        if not (match := _REPEAT.fullmatch(counts.strip())):
            raise GrammarError(f"a repeat is written as 3, 0-1 or 2-, not {counts!r:.40}")
        least = int(match[1])
        most = int(match[3]) if match[3] else None if match[2] else least
        limits.REPEATS.check(max(least, most or 0))
        self._repeats.add(max(least, most or 0))
        if most is not None and most < least:
            raise GrammarError(f"the repeat {least}-{most} ends below its start")
        return repeated(body, least, most)

    def network(self) -> WordNetwork:
        """The network of the root rule, or without one, of all public rules."""
        rules = self._rules
        public = [Reference(name, rule.line) for name, rule in rules.items() if rule.is_public]
        roots = [self.root] if self.root else public
        if not roots:
            raise GrammarError("the grammar names no root rule, and no rule is public")
        for used in (*roots, *self._references):
            if used.name not in rules:
                raise GrammarError(f"line {used.line}: the rule {used.name!r:.40} is not defined")
        self._vocabulary.note_acronyms(" ".join(self._typed))
        network = build_network(either(*roots), rules, marks_rules=self._has_scripts)
        if not has_words(network):
            raise GrammarError(f"line {roots[0].line}: the root rule accepts no words")
        # A value that grows past its limit is better refused now than in the middle of a call.
        for path in random_paths(network, _PATHS_CHECKED * self._has_scripts):
            meaning_of(path)
        return network


def _builtin_name(name: str, query: str) -> str:
    """The ready-made slot for VoiceXML's name and parameters, as in digits?length=4."""
    options = dict(parse_qsl(query.replace(";", "&")))
    if name == "digits" and options:
        length = options.pop("length", None)
        least = options.pop("minlength", length or 1)
        name = f"digits_{least}_{options.pop('maxlength', length or limits.REPEATS.most)}"
    if options:
        raise GrammarError(f"the parameter {next(iter(options))!r:.40} is not supported")
    return "yesno" if name == "boolean" else name


def _builtin(name: str, language: Language) -> Expansion:
    if expansion := ready_made(name, language):
        return expansion
    raise GrammarError(f"there is no built-in grammar {name!r:.40}")
