"""How one token of a template is said: its text, and the lists that stand in it."""

import re

from overdin.errors import GrammarError
from overdin.grammar.compiler.network import Part, build_network
from overdin.grammar.formats.ranges import Range
from overdin.grammar.formats.ready_made import ready_made
from overdin.grammar.formats.templates.lists import Affixes, Lists
from overdin.grammar.formats.templates.schema import Block, Templates
from overdin.grammar.formats.templates.words import ListUse, Token, Workload
from overdin.grammar.vocabulary import WILDCARD, Vocabulary
from overdin.languages.expansions import NULL, Expansion, Marked, either, series
from overdin.languages.marks import Glue, Slot, Typed

# Home Assistant's order among meanings of the same words: the longest name, and then the most
# letters outside slots.
_LETTER_OF_NAME = 10**7
_LETTER_OF_SLOT = -10

_GLUE = Marked(NULL, Glue())
_LETTERS = re.compile(r"['\u2019]?[^\W\d_]+['\u2019]?")
_MEASURES = {'"': "\u2033", "\u201d": "\u2033", "'": "\u2032"}


class Tokens:
    def __init__(self, templates: Templates, vocabulary: Vocabulary, work: Workload) -> None:
        self.wildcards: dict[str, None] = {}
        """The wildcard lists that were met since this was last cleared."""
        self._templates = templates
        self._vocabulary = vocabulary
        self._work = work
        self._lists = Lists(templates, vocabulary, work)
        self._texts: dict[tuple[str, str], Expansion] = {}
        self._ready_made: dict[str, Part] = {}

    def say(self, block: Block, keeps_wildcards: bool, token: Token) -> Expansion:
        pieces = list(token)
        parts: dict[int, Expansion] = {}
        for index, piece in enumerate(token):
            if isinstance(piece, ListUse):
                parts[index] = self._use(piece, block, pieces, index, keeps_wildcards)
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
        """A hyphen that joins a list to a word or another list is no minus, unlike "X-{0..5}"."""
        said = _MEASURES.get(text, text) if follows_list else text
        if follows_list and (precedes_list or len(said) > 1):
            said = said.removeprefix("-")
        if precedes_list and len(said) > 2:
            said = said.removesuffix("-")
        if (text, said) not in self._texts:
            self._work.text_to_read.add(len(text))
            self._texts[text, said] = self._vocabulary.typed(text, said)
        return self._texts[text, said]

    def _use(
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
        after = _letters(pieces, index + 1)
        is_ordinal = after in self._vocabulary.language.numbers.ordinal_endings
        if is_ordinal and (inline or (given and given.range)):
            pieces[index + 1] = ""
        choices: list[Expansion]
        if inline:
            slot = "number" if slot == use.name else slot
            choices = [self._lists.numbers(inline._replace(is_ordinal=is_ordinal))]
        elif given is None:
            choices = [self._ready(use.name)]
        elif own := given.range:
            numbers = Range(own.first, own.last, own.step, own.fractions, is_ordinal)
            choices = [self._lists.numbers(numbers, own.multiplier, own.digits)]
        elif given.values is not None:
            affixes = Affixes(self._affix(pieces, index - 1), self._affix(pieces, index + 1))
            choices = [*self._lists.values(use.name, given.values, block, affixes)]
        else:
            self.wildcards[use.name] = None
            choices = [WILDCARD] if keeps_wildcards else []
        if slot is None:
            return either(*choices)
        mark = Slot(slot, _LETTER_OF_NAME if slot == "name" else _LETTER_OF_SLOT)
        return either(*(Marked(choice, mark) for choice in choices))

    def _affix(self, pieces: list[str | ListUse], place: int) -> str:
        """Take the letters that join every value. French's "l'" is a word, and needs no copy."""
        letters = _letters(pieces, place)
        if not letters or (letters[-1] in "'\u2019" and self._is_a_word(letters)):
            return ""
        pieces[place] = ""
        return letters

    def _is_a_word(self, prefix: str) -> bool:
        return self._vocabulary.words(f"{prefix}a")[-1] == "a"

    def _ready(self, name: str) -> Part:
        if name not in self._ready_made:
            if not (expansion := ready_made(name, self._vocabulary.language)):
                raise GrammarError(
                    f"the list {{{name:.40}}} is not in lists, nor is it a ready-made one"
                )
            network = build_network(expansion, symbols=self._work.symbols)
            self._ready_made[name] = Part.of(network)
        return self._ready_made[name]


def _letters(pieces: list[str | ListUse], place: int) -> str:
    piece = pieces[place] if 0 <= place < len(pieces) else ""
    return piece if isinstance(piece, str) and _LETTERS.fullmatch(piece) else ""
