"""Turns a template's characters into words.

A template's parts join without spaces, as in "light[s]" or "{level}%". So the walk over one keeps,
for each path, the token that is still open, and adds that token's readings when it ends.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, groupby
from typing import NamedTuple, TypeAlias

from hassil import expression as syntax
from hassil.parse_expression import parse_sentence
from hassil.parser import ParseError

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.text_files import ascii_punctuation
from overdin.grammar.word_network import Arc, Builder
from overdin.languages.expansions import VOID, Expansion
from overdin.languages.language import Language

_EXPANDED_CHARACTERS = limits.Limit(
    20_000_000, "characters in the templates, with their rules and lists written out"
)
_TEXT_TO_READ = limits.Limit(
    limits.TEXT.most, "characters in different words and in list values, once for each ending"
)
_OPERATORS = "()[]{}<>|"
"""These may be typed in their full-width forms."""

# Numerals in a row are read together, as in "1 1/2" and French's "10 000".
_BETWEEN_TOKENS = re.compile(r"(?<!\d) | (?![\d¼-¾⅐-⅞])")


class ListUse(NamedTuple):
    """A `{list}` or `{list:slot}` in a template."""

    name: str
    slot: str | None
    """None where the value is only captured for a response."""


Token: TypeAlias = tuple[str | ListUse, ...]
"""What stands between two spaces."""

_OpenTokens: TypeAlias = dict[Token, int]
"""Each unfinished token, with the state in which it began."""


class Workload:
    """What the walks over one file's templates share: their parsing, and their limits."""

    def __init__(self, language: Language, parsed: dict[str, syntax.Expression]) -> None:
        self.language = language
        self.steps = limits.Tally(limits.TEMPLATE_STEPS)
        self.characters = limits.Tally(_EXPANDED_CHARACTERS)
        self.text_to_read = limits.Tally(_TEXT_TO_READ)
        self.symbols = limits.Tally(limits.SYMBOLS)
        self._parsed = parsed

    def parse(self, template: str) -> syntax.Expression:
        if (parsed := self._parsed.get(template)) is None:
            limits.TEMPLATE_LENGTH.check(len(template))
            marks = zip(template, ascii_punctuation(template), strict=True)
            plain = "".join(mark if mark in _OPERATORS else typed for typed, mark in marks)
            try:
                parsed = parse_sentence(" ".join(plain.split())).expression
            except (ParseError, AssertionError, RecursionError):
                raise GrammarError(
                    f"cannot read {template!r:.80}; look for a bracket that is unpaired or empty"
                ) from None
            self._parsed[template] = parsed
        return parsed


class TemplateWalker:
    """Adds templates to a network. `readings_of` gives VOID for a token that cannot be said."""

    def __init__(
        self,
        builder: Builder,
        rules: Mapping[str, str],
        readings_of: Callable[[Token], Expansion],
        work: Workload,
        skippable: Expansion = VOID,
    ) -> None:
        self._builder = builder
        self._rules = rules
        self._readings_of = readings_of
        self._work = work
        self._skippable = skippable

    def add(self, template: syntax.Expression, source: int) -> int | None:
        """Add it after `source`, and return its last state, or None if it cannot be said."""
        return self._end_tokens(self._walk(template, {(): source}, 0)).get(())

    def _walk(self, node: syntax.Expression, tokens: _OpenTokens, depth: int) -> _OpenTokens:
        limits.NESTING.check(depth // 2)  # a group is an alternative and a sequence
        self._work.steps.add(len(tokens) + 1)
        match node:
            case syntax.TextChunk(original_text=text):
                for index, piece in enumerate(_BETWEEN_TOKENS.split(text)):
                    self._work.steps.add(bool(index))
                    tokens = self._extend(self._end_tokens(tokens) if index else tokens, piece)
            case syntax.ListReference():
                slot = None if node.is_capture else node.slot_name.strip()
                tokens = self._extend(tokens, ListUse(node.list_name.strip(), slot))
            case syntax.RuleReference(rule_name=name):
                if name not in self._rules:
                    raise GrammarError(f"the rule <{name:.40}> is not in expansion_rules")
                tokens = self._walk(self._work.parse(self._rules[name]), tokens, depth + 2)
            case syntax.Alternative(items=items):
                tokens = self._merge([self._walk(item, tokens, depth + 1) for item in items])
            case syntax.Permutation(items=items):
                tokens = self._permute(items, tokens, depth + 1)
            case syntax.Group(items=items):
                for item in _with_whole_texts(items):
                    tokens = self._walk(item, tokens, depth + 1)
        return tokens

    def _permute(
        self, items: list[syntax.Expression], tokens: _OpenTokens, depth: int
    ) -> _OpenTokens:
        """Orders that have said the same items share their states: 2^n of them, and not n!."""
        limits.PERMUTED.check(len(items))
        after: dict[tuple[int, ...], _OpenTokens] = {(): tokens}
        for count in range(1, len(items) + 1):
            for said in combinations(range(len(items)), count):
                tokens = after[said] = self._merge([
                    self._walk(items[last], after[said[:place] + said[place + 1 :]], depth)
                    for place, last in reversed(list(enumerate(said)))
                ])  # fmt: skip
        return tokens

    def _extend(self, tokens: _OpenTokens, piece: str | ListUse) -> _OpenTokens:
        if not piece:
            return tokens
        # Without these ends, a sentence in a script without spaces would be one token.
        first, last = (
            isinstance(piece, str) and self._work.language.stands_alone(piece[at]) for at in (0, -1)
        )
        tokens = self._end_tokens(tokens) if first else tokens
        tokens = self._merge(
            [{self._joined(token, piece): state} for token, state in tokens.items()]
        )
        return self._end_tokens(tokens) if last else tokens

    def _merge(self, branches: list[_OpenTokens]) -> _OpenTokens:
        """Branches that have the same token open go on from one state."""
        sources: dict[Token, dict[int, None]] = {}
        for tokens in branches:
            for token, state in tokens.items():
                sources.setdefault(token, {})[state] = None
        merged = {}
        for token, (state, *others) in sources.items():
            merged[token] = self._builder.new_state() if others else state
            for source in (state, *others) if others else ():
                self._builder.add(source, Arc(merged[token]))
        return merged

    def _end_tokens(self, tokens: _OpenTokens) -> _OpenTokens:
        """Add the readings of each open token. All lead to one new state."""
        if not any(tokens):
            return tokens
        sayable = [
            (state, said) for t, state in tokens.items() if (said := self._readings_of(t)) != VOID
        ]
        if not sayable:
            return {}
        target = self._builder.new_state()
        for state, said in sayable:
            self._builder.connect(state, said, target)
        if self._skippable != VOID:
            self._builder.connect(target, self._skippable, target)
        return {(): target}

    def _joined(self, token: Token, piece: str | ListUse) -> Token:
        if token and isinstance(last := token[-1], str) and isinstance(piece, str):
            token, piece = token[:-1], last + piece
        # Each piece of the new token costs the memory of a pointer.
        self._work.characters.add(8 * len(token) + len(piece))
        return (*token, piece)


def _with_whole_texts(items: list[syntax.Expression]) -> Iterator[syntax.Expression]:
    """The parser cuts text after each space. This joins it again."""
    for is_text, run in groupby(items, lambda item: isinstance(item, syntax.TextChunk)):
        if is_text:
            text = "".join(item.original_text for item in run if isinstance(item, syntax.TextChunk))
            yield syntax.TextChunk(text, text)
        else:
            yield from run
