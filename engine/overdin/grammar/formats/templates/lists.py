"""The lists that templates refer to, each compiled once to parts that the sentences share."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from hassil import expression as syntax
from hassil.util import check_excluded_context, check_required_context, is_template

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.compiler.network import FINAL, START, Builder, Part, build_network, has_words
from overdin.grammar.formats.ranges import Range, Ranges
from overdin.grammar.formats.templates.schema import (
    Block,
    ListValue,
    Templates,
    as_slot_value,
)
from overdin.grammar.formats.templates.words import Token, Walk, Workload
from overdin.grammar.vocabulary import Vocabulary
from overdin.languages.expansions import NULL, Expansion, Marked
from overdin.languages.marks import Quantity, Value


class Affixes(NamedTuple):
    """Letters that a template joins to every value, as in "{name}'s"."""

    prefix: str = ""
    suffix: str = ""


class _Group(NamedTuple):
    """The values of a list that no sentence's context tells apart."""

    context: dict[str, Any]
    part: Part


class Lists:
    def __init__(self, templates: Templates, vocabulary: Vocabulary, work: Workload) -> None:
        self._rules = templates.expansion_rules
        self._vocabulary = vocabulary
        self._work = work
        self._symbols = limits.Tally(limits.SYMBOLS)
        self._ranges = Ranges(vocabulary.language)
        self._groups: dict[tuple[int, int, Affixes], list[_Group]] = {}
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
        self, name: str, values: list[ListValue], block: Block, affixes: Affixes
    ) -> list[Part]:
        """Parts for the values that the block's context allows.

        A required key that no value has is left to the application, like a satellite's area.
        """
        key = id(values), id(block) if block.expansion_rules else 0, affixes
        if key not in self._groups:
            rules = ChainMap(block.expansion_rules, self._rules)
            self._groups[key] = list(self._compile(name, values, rules, affixes))
        groups = self._groups[key]
        self._work.steps.add(sum(1 + len(group.context) for group in groups))
        known = {key for group in groups for key in group.context}
        required = {key: value for key, value in block.requires_context.items() if key in known}
        return [
            part
            for context, part in groups
            if check_required_context(required, context)
            and check_excluded_context(block.excludes_context, context)
        ]

    def _compile(
        self, name: str, values: list[ListValue], rules: Mapping[str, str], affixes: Affixes
    ) -> Iterator[_Group]:
        builders: dict[str, tuple[dict[str, Any], Builder]] = {}
        self._work.steps.add(len(values))
        for value in values:
            context = {k: v for k, v in sorted(value.context.items()) if k in self._tested_keys}
            facts = repr(context)
            self._work.characters.add(len(facts))
            self._work.text_to_read.add(len(value.said) + sum(map(len, affixes)))
            _, builder = builders.setdefault(facts, (context, Builder(None, self._symbols)))
            try:
                self._add(value, context, builder, rules, affixes)
            except limits.TooLarge:
                raise
            except GrammarError as error:
                self._vocabulary.warnings.append(
                    f"Left {value.said!r:.80} out of the list {name:.40}: {error}."
                )
        for context, builder in builders.values():
            if has_words(network := builder.finish()):
                yield _Group(context, Part.of(network))

    def _add(
        self,
        value: ListValue,
        context: Mapping[str, Any],
        builder: Builder,
        rules: Mapping[str, str],
        affixes: Affixes,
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
        end = Walk(builder, rules, self._say, self._work).add(template, START)
        if end is not None:
            builder.connect(end, Marked(NULL, Value(out, facts)), FINAL)

    def _say(self, token: Token) -> Expansion:
        if not all(isinstance(piece, str) for piece in token):
            raise GrammarError("a list's value cannot refer to a list")
        return self._vocabulary.typed(str(token[0])) if token else NULL
