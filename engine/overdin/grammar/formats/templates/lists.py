"""Gives the readings of a template's tokens, and of the lists that stand in them.

Each list is compiled once, to parts that all the sentences share.
"""

import re
from collections import ChainMap
from collections.abc import Mapping
from typing import Any, NamedTuple

from hassil import expression as syntax
from hassil.util import check_excluded_context, check_required_context, is_template

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.ranges import Range, Ranges
from overdin.grammar.formats.ready_made import ready_made
from overdin.grammar.formats.templates.schema import (
    Block,
    ListValue,
    Templates,
    as_slot_value,
)
from overdin.grammar.formats.templates.words import ListUse, TemplateWalker, Token, Workload
from overdin.grammar.vocabulary import WILDCARD, Vocabulary
from overdin.grammar.word_network import FINAL, START, Builder, Part, build_network, has_words
from overdin.languages.expansions import NULL, Expansion, Marked, either, series
from overdin.languages.marks import Glue, Quantity, Slot, Typed, Value

# Home Assistant's order among meanings of the same words: the longest name, and then the most
# letters outside slots.
_NAME_PREFERENCE_PER_LETTER = 10**7
_SLOT_PREFERENCE_PER_LETTER = -10

_GLUE = Marked(NULL, Glue())
_LETTERS = re.compile(r"['\u2019]?[^\W\d_]+['\u2019]?")
# After a number, quotes stand for inches and feet.
_PRIMES = {'"': "\u2033", "\u201d": "\u2033", "'": "\u2032"}


class TokenReadings:
    """The ways of saying each token of one file's templates."""

    def __init__(self, templates: Templates, vocabulary: Vocabulary, work: Workload) -> None:
        self.wildcards: dict[str, None] = {}
        """The wildcard lists that were met since this was last cleared."""
        self._templates = templates
        self._vocabulary = vocabulary
        self._work = work
        self._lists = _ListCompiler(templates, vocabulary, work)
        self._tokens: dict[tuple[int, Token], Expansion] = {}
        self._texts: dict[tuple[str, str], Expansion] = {}
        self._ready_made: dict[str, Part] = {}

    def of(self, block: Block, keeps_wildcards: bool, token: Token) -> Expansion:
        """The token's readings in this block, or VOID if it cannot be said."""
        key = id(block), token
        if (readings := self._tokens.get(key)) is None:
            readings = self._read(block, keeps_wildcards, token)
            if not self.wildcards:
                self._tokens[key] = readings
        return readings

    def _read(self, block: Block, keeps_wildcards: bool, token: Token) -> Expansion:
        pieces = list(token)
        parts: dict[int, Expansion] = {}
        for index, piece in enumerate(token):
            if isinstance(piece, ListUse):
                parts[index] = self._list_readings(piece, block, pieces, index, keeps_wildcards)
        for index, piece in enumerate(pieces):
            if not piece or isinstance(piece, ListUse):
                continue
            if index - 1 in parts and piece in self._vocabulary.language.leading_symbols:
                # An empty written form would mark skip words, so this one is a space.
                before = Marked(series(*self._vocabulary.readings(piece)), Typed(" "))
                parts[index - 1] = series(before, parts[index - 1])
                parts[index] = Marked(NULL, Typed(piece))
            else:
                parts[index] = self._text(piece, index > 0, index < len(token) - 1)
        glued = [part for index in sorted(parts) for part in (_GLUE, parts[index])]
        return series(*glued[1:])

    def _text(self, text: str, follows_list: bool, precedes_list: bool) -> Expansion:
        """The readings of plain text.

        A hyphen that joins a list to a word or to another list is no minus, unlike in "X-{0..5}".
        """
        said = _PRIMES.get(text, text) if follows_list else text
        if follows_list and (precedes_list or len(said) > 1):
            said = said.removeprefix("-")
        if precedes_list and len(said) > 2:
            said = said.removesuffix("-")
        if (text, said) not in self._texts:
            self._work.text_to_read.add(len(text))
            self._texts[text, said] = self._vocabulary.typed(text, said)
        return self._texts[text, said]

    def _list_readings(
        self,
        use: ListUse,
        block: Block,
        pieces: list[str | ListUse],
        index: int,
        keeps_wildcards: bool,
    ) -> Expansion:
        """The list at `pieces[index]`. Neighbours that become part of its words are blanked."""
        slot, given = use.slot, block.lists.get(use.name) or self._templates.lists.get(use.name)
        inline = Range.parse(use.name) if given is None else None
        after = _letters_at(pieces, index + 1)
        is_ordinal = after in self._vocabulary.language.numbers.ordinal_endings
        if is_ordinal and (inline or (given and given.range)):
            pieces[index + 1] = ""
        choices: list[Expansion]
        if inline:
            slot = "number" if slot == use.name else slot
            choices = [self._lists.numbers(inline._replace(is_ordinal=is_ordinal))]
        elif given is None:
            choices = [self._ready_made_part(use.name)]
        elif span := given.range:
            numbers = Range(span.first, span.last, span.step, span.fractions, is_ordinal)
            choices = [self._lists.numbers(numbers, span.multiplier, span.digits)]
        elif given.values is not None:
            affixes = _Affixes(self._affix(pieces, index - 1), self._affix(pieces, index + 1))
            choices = [*self._lists.values(use.name, given.values, block, affixes)]
        else:
            self.wildcards[use.name] = None
            choices = [WILDCARD] if keeps_wildcards else []
        if slot is None:
            return either(*choices)
        mark = Slot(
            slot, _NAME_PREFERENCE_PER_LETTER if slot == "name" else _SLOT_PREFERENCE_PER_LETTER
        )
        return either(*(Marked(choice, mark) for choice in choices))

    def _affix(self, pieces: list[str | ListUse], place: int) -> str:
        """Take the letters that join every value. French's "l'" is a word, and needs no copy."""
        letters = _letters_at(pieces, place)
        if not letters or (letters[-1] in "'\u2019" and self._is_a_word(letters)):
            return ""
        pieces[place] = ""
        return letters

    def _is_a_word(self, prefix: str) -> bool:
        return self._vocabulary.words(f"{prefix}a")[-1] == "a"

    def _ready_made_part(self, name: str) -> Part:
        if name not in self._ready_made:
            if not (expansion := ready_made(name, self._vocabulary.language)):
                raise GrammarError(
                    f"the list {{{name:.40}}} is not in lists, nor is it a ready-made one"
                )
            network = build_network(expansion, symbols=self._work.symbols)
            self._ready_made[name] = Part.of(network)
        return self._ready_made[name]


def _letters_at(pieces: list[str | ListUse], place: int) -> str:
    """The piece at that place if it is only letters, and otherwise nothing."""
    piece = pieces[place] if 0 <= place < len(pieces) else ""
    return piece if isinstance(piece, str) and _LETTERS.fullmatch(piece) else ""


class _Affixes(NamedTuple):
    """Letters that a template joins to every value, as in "{name}'s"."""

    prefix: str = ""
    suffix: str = ""


class _ValueGroup(NamedTuple):
    """The values of a list that no sentence's context tells apart."""

    context: dict[str, Any]
    values: list[ListValue]


class _ListCompiler:
    """Compiles ranges and lists of values to parts."""

    def __init__(self, templates: Templates, vocabulary: Vocabulary, work: Workload) -> None:
        self._rules = templates.expansion_rules
        self._vocabulary = vocabulary
        self._work = work
        self._symbols = limits.Tally(limits.SYMBOLS)
        self._ranges = Ranges(vocabulary.language)
        self._groups: dict[int, list[_ValueGroup]] = {}
        self._parts: dict[tuple[int, int, _Affixes], Part | None] = {}
        self._tested_keys = {
            key
            for intent in templates.intents.values()
            for block in intent.data
            for key in (*block.requires_context, *block.excludes_context)
        }

    def numbers(self, numbers: Range, multiplier: float = 1, is_numeral: bool = True) -> Part:
        kind = "ordinal" if numbers.is_ordinal else "number" if is_numeral else "number in words"
        return Part.of(
            build_network(Marked(self._ranges.part(numbers), Quantity(kind, multiplier)))
        )

    def values(
        self, name: str, values: list[ListValue], block: Block, affixes: _Affixes
    ) -> list[Part]:
        """Parts for the values that the block's context allows.

        A required key that no value has is left to the application, like a satellite's area.
        """
        if id(values) not in self._groups:
            self._groups[id(values)] = self._grouped(values)
        groups = self._groups[id(values)]
        self._work.steps.add(sum(1 + len(group.context) for group in groups))
        known = {key for group in groups for key in group.context}
        required = {key: value for key, value in block.requires_context.items() if key in known}
        parts = [
            self._part(name, group, block, affixes)
            for group in groups
            if check_required_context(required, group.context)
            and check_excluded_context(block.excludes_context, group.context)
        ]
        return [part for part in parts if part]

    def _grouped(self, values: list[ListValue]) -> list[_ValueGroup]:
        groups: dict[str, _ValueGroup] = {}
        for value in values:
            context = {k: v for k, v in sorted(value.context.items()) if k in self._tested_keys}
            self._work.characters.add(len(facts := repr(context)))
            groups.setdefault(facts, _ValueGroup(context, [])).values.append(value)
        return list(groups.values())

    def _part(self, name: str, group: _ValueGroup, block: Block, affixes: _Affixes) -> Part | None:
        """A group is compiled when first used, so that "{name}ventilator" reads only the fans."""
        key = id(group), id(block) if block.expansion_rules else 0, affixes
        if key not in self._parts:
            rules = ChainMap(block.expansion_rules, self._rules)
            self._parts[key] = self._compile(name, group, rules, affixes)
        return self._parts[key]

    def _compile(
        self, name: str, group: _ValueGroup, rules: Mapping[str, str], affixes: _Affixes
    ) -> Part | None:
        """None if no value can be said."""
        builder = Builder(None, self._symbols)
        self._work.steps.add(len(group.values))
        self._work.characters.add(len(group.values) * len(repr(group.context)))
        for value in group.values:
            self._work.text_to_read.add(len(value.said) + sum(map(len, affixes)))
            try:
                self._add(value, group.context, builder, rules, affixes)
            except limits.TooLarge:
                raise
            except GrammarError as error:
                self._vocabulary.warnings.append(
                    f"Left {value.said!r:.80} out of the list {name:.40}: {error}."
                )
        return Part.of(network) if has_words(network := builder.finish()) else None

    def _add(
        self,
        value: ListValue,
        context: Mapping[str, Any],
        builder: Builder,
        rules: Mapping[str, str],
        affixes: _Affixes,
    ) -> None:
        out = None if value.out is None else as_slot_value(value.out)
        facts = tuple((key, as_slot_value(fact)) for key, fact in context.items())
        self._vocabulary.note_acronyms(value.said)
        if not is_template(value.said):
            text = " ".join(value.said.split())
            if not self._vocabulary.readings(text):
                raise GrammarError("it holds no words")
            said = self._vocabulary.typed(affixes.prefix + text + affixes.suffix)
            builder.connect(START, Marked(said, Value(text if out is None else out, facts)), FINAL)
            return
        prefix, suffix = map(syntax.TextChunk, affixes)
        template = syntax.Sequence([prefix, self._work.parse(value.said), suffix])
        end = TemplateWalker(builder, rules, self._value_readings, self._work).add(template, START)
        if end is not None:
            builder.connect(end, Marked(NULL, Value(out, facts)), FINAL)

    def _value_readings(self, token: Token) -> Expansion:
        if not all(isinstance(piece, str) for piece in token):
            raise GrammarError("a list's value cannot refer to a list")
        return self._vocabulary.typed(str(token[0])) if token else NULL
