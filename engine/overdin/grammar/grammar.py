"""What may be said: a word automaton, with the pronunciations of its words."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.automaton import RETURN, Automaton, compile_network
from overdin.grammar.formats.detection import (
    Format,
    grammar_format,
    jsgf_language,
    refuse_foreign_format,
    srgs_language,
    templates_language,
)
from overdin.grammar.formats.jsgf import jsgf_network
from overdin.grammar.formats.phrases import Phrases, numbered, parse_phrase_file, phrase_network
from overdin.grammar.formats.ranges import with_halves_after_units
from overdin.grammar.formats.ready_made import ready_made
from overdin.grammar.formats.srgs import srgs_network
from overdin.grammar.meaning import Meaning, deciding_positions, meanings_of, with_free_text
from overdin.grammar.paths import ArcIndex, best_path, examples
from overdin.grammar.pronunciations import BadOverride, Overrides
from overdin.grammar.sources import read_grammar_file
from overdin.grammar.text_files import read_text
from overdin.grammar.vocabulary import WILDCARD as WILDCARD
from overdin.grammar.vocabulary import Vocabulary
from overdin.grammar.word_network import COSTS_PER_NAT, START, Arc, Part, WordNetwork, build_network
from overdin.languages.marks import InLanguage, Mark, Quantity
from overdin.languages.phones import Pronunciation
from overdin.languages.registry import find_language
from overdin.languages.slots.strings import CARD
from overdin.languages.slots.values import CORRECTION_COST
from overdin.units import Floats, Ints

if TYPE_CHECKING:
    from overdin.grammar.formats.templates.schema import Templates

BUILTIN_GRAMMARS = ("digits", "grouped_digits", "numbers", "spelling", "yesno")

_BUILTIN_PRONUNCIATIONS = {("en", "spelling"): {"a": "EY"}}


CALL = np.dtype([("source", "i4"), ("target", "i4"), ("entry", "i4"), ("weight", "f4")])
"""An arc that stands for any phrase of a list, whose words begin at the state `entry`."""

NO_CALL = -1


class Position(NamedTuple):
    """A place in a grammar's phrases. The default is their start."""

    state: int = 0
    return_state: int = NO_CALL
    """Inside a list, the target of the call that entered it."""


class _Wildcards(NamedTuple):
    """What it takes to compile a grammar again, with its wildcards."""

    templates: "Templates"
    locale: str
    overrides: Overrides
    warnings: tuple[str, ...]
    """Those that say what was left out for want of free text."""


@dataclass(frozen=True, eq=False, repr=False)
class Grammar:
    """An immutable grammar, compared and hashed by content. Build one with a class method.

    The automaton starts in state 0, has no empty arcs, and has no state off a path to a final one.
    Arcs are sorted by source. Weights are natural logarithms, and a path's weight is their sum.
    A large grammar stores each of its lists once: `calls` enter it, and its last arcs have the
    target `RETURN`. `arcs_from` follows both.

    A builder's `language` is a BCP 47 tag. Without one, a file's own declaration counts, and
    without that, the language is English.
    """

    words: tuple[str, ...]
    pronunciations: tuple[tuple[Pronunciation, ...], ...]
    """One or more for each word but `WILDCARD`."""
    arc_source: Ints
    arc_target: Ints
    arc_word: Ints
    arc_weight: Floats
    final_weight: Floats
    """For each state; minus infinity where it is not final."""
    calls: NDArray[np.void]
    """Of type `CALL`, sorted by source, target and entry."""
    warnings: tuple[str, ...]
    """A sentence for each thing that was left out, or is not heard as it was typed."""
    language: str
    """A plain tag, such as "fr"."""
    _guessed_words: tuple[str, ...]
    _network: WordNetwork
    """The same phrases, with their written forms and meanings."""
    _wildcards: _Wildcards | None = None

    @classmethod
    def builtin(
        cls, name: str, pronunciations: Overrides | None = None, *, language: str | None = None
    ) -> Self:
        spoken = find_language(language)
        if name not in BUILTIN_GRAMMARS or not (expansion := ready_made(name, spoken)):
            names = ", ".join(BUILTIN_GRAMMARS)
            raise GrammarError(f"{name!r:.60} is not a built-in grammar; those are {names}")
        defaults = _BUILTIN_PRONUNCIATIONS.get((spoken.tag, name))
        return cls._compile(lambda _: build_network(expansion), language, defaults, pronunciations)

    @classmethod
    def from_phrases(
        cls,
        phrases: Phrases,
        pronunciations: Overrides | None = None,
        *,
        language: str | None = None,
    ) -> Self:
        """Accept exactly one of the phrases in each utterance. A mapping gives their intents."""
        return cls._compile(partial(phrase_network, numbered(phrases)), language, pronunciations)

    @classmethod
    def from_phrase_file(
        cls,
        path: Path | str,
        pronunciations: Overrides | None = None,
        *,
        language: str | None = None,
    ) -> Self:
        """Read a list of phrases, or a table of phrases and intents."""
        phrases = parse_phrase_file(read_text(path, GrammarError, limits.FILE_BYTES), str(path))
        return cls._compile(partial(phrase_network, phrases), language, pronunciations)

    @classmethod
    def from_jsgf(
        cls, text: str, pronunciations: Overrides | None = None, *, language: str | None = None
    ) -> Self:
        """Accept what any public rule does. No file is read."""
        refuse_foreign_format(text)
        language = jsgf_language(text) if language is None else language
        return cls._compile(partial(jsgf_network, text), language, pronunciations)

    @classmethod
    def from_srgs(
        cls, text: str, pronunciations: Overrides | None = None, *, language: str | None = None
    ) -> Self:
        """Accept what the root rule does, in XML or ABNF. No file or URL is read."""
        language = srgs_language(text) if language is None else language
        return cls._compile(partial(srgs_network, text), language, pronunciations)

    @classmethod
    def from_templates(
        cls,
        templates: str | Mapping[str, object],
        pronunciations: Overrides | None = None,
        *,
        language: str | None = None,
    ) -> Self:
        """Accept Home Assistant's sentence templates, as YAML or JSON text or already loaded."""
        # Only this format needs hassil, pydantic and yaml, which are slow to import.
        from overdin.grammar.formats.templates.document import load
        from overdin.grammar.formats.templates.intents import template_network
        from overdin.grammar.formats.templates.schema import validate

        if isinstance(templates, str):
            refuse_foreign_format(templates)
        document = load(templates) if isinstance(templates, str) else templates
        language = templates_language(document) if language is None else language
        language, checked = find_language(language).locale, validate(document)
        left_out: set[str] = set()
        read = partial(template_network, checked, left_out)
        grammar = cls._compile(read, language, pronunciations)
        overrides = deepcopy(dict(pronunciations or {}))
        source = _Wildcards(checked, language, overrides, tuple(sorted(left_out)))
        return replace(grammar, _wildcards=source if left_out else None)

    @classmethod
    def from_text(
        cls, text: str, pronunciations: Overrides | None = None, *, language: str | None = None
    ) -> Self:
        """Accept JSGF, templates or SRGS, told apart by their content. No file or URL is read."""
        return cls._from_format(grammar_format(text), text, pronunciations, language)

    @classmethod
    def from_file(
        cls,
        path: Path | str,
        pronunciations: Overrides | None = None,
        *,
        language: str | None = None,
    ) -> Self:
        """Read JSGF with its imports, templates or SRGS."""
        if language is not None:
            find_language(language)  # its faults are not the file's
        kind, text = read_grammar_file(path)
        try:
            return cls._from_format(kind, text, pronunciations, language)
        except BadOverride:
            raise
        except GrammarError as error:
            raise type(error)(f"{path}: {error}") from None

    @property
    def guessed(self) -> Mapping[str, str]:
        """The words whose pronunciation was guessed, with their phones in an override's form."""
        variants = dict(zip(self.words, self.pronunciations, strict=True))
        format_phones = find_language(self.language).format_phones
        return {
            word: " | ".join(map(format_phones, variants[word])) for word in self._guessed_words
        }

    @property
    def arc_corrects(self) -> NDArray[np.bool_]:
        """For each arc, whether it is a word of correction that only a slot or range allows."""
        language = find_language(self.language)
        words = {word for text in language.corrections for word in language.words(text)}
        is_correction = np.array([word in words for word in self.words], bool)
        has_its_cost = np.isclose(self.arc_weight, -CORRECTION_COST)
        return np.asarray(is_correction[self.arc_word] & has_its_cost)

    def with_wildcards(self) -> Self:
        """The grammar with the sentences that need free text, which is the word `WILDCARD`.

        It is compiled when first asked for. A grammar without such sentences gives itself.
        """
        return self._with_wildcards or self

    def accepts(self, words: Sequence[str]) -> bool:
        """Whether these normalized words, or the words of a string, are a whole utterance."""
        active = {Position()}
        for word in self._spoken(words):
            if word not in self.words:
                return False
            number = self.words.index(word)
            active = {to for position in active for _, _, to in self.arcs_from(position, number)}
        is_whole = any(self.final_weight[state] > -np.inf for state, _ in active)
        return is_whole and self._path(words) is not None

    def tags(self, words: Sequence[str]) -> tuple[str, ...]:
        """The JSGF tags that the words pass, inner ones first; none if they are not accepted."""
        return self.interpret(words).tags

    def interpret(self, words: Sequence[str], free_text: Sequence[str] | None = None) -> Meaning:
        """What an utterance means. If it is not accepted, every field is empty.

        `free_text` has the text of each `WILDCARD` among the words, in order.
        """
        return next(iter(self.meanings(words, free_text)), Meaning((), "", None, {}))

    def meanings(
        self, words: Sequence[str], free_text: Sequence[str] | None = None
    ) -> tuple[Meaning, ...]:
        """All that an utterance may mean, the likeliest first.

        There is none if it is not accepted, as when a ready-made slot fails its check. There are
        several if such a slot is ambiguous, as a date in figures may be.
        """
        if (path := self._path(words)) is None:
            return ()
        return meanings_of(with_free_text(path, free_text) if path and free_text else path)

    def deciding_words(self, words: Sequence[str]) -> tuple[set[int], dict[str, set[int]]]:
        """The positions of the words that decide the intent, and of those that decide each slot.

        The intent rests on the words outside slots, or on all if there are none. A slot that no
        words of its own fill rests on all. Skip words decide nothing.
        """
        return deciding_positions(self._path(words) or ())

    def has_check_digit(self, words: Sequence[str]) -> bool:
        """Whether the utterance is accepted, and fills a slot whose last digit checks the rest."""
        return Quantity(CARD) in (self._path(words) or ())

    def examples(self, count: int) -> tuple[str, ...]:
        """Up to `count` varied phrases in their written forms, and always the same ones."""
        return examples(self._network, count) if self.words else ()

    def arcs_from(
        self, position: Position, word: int | None = None
    ) -> Iterator[tuple[int, float, Position]]:
        """The word, weight and target of each arc from a position, or of those for one word."""
        first, stop = self._first_calls[position.state : position.state + 2]
        starts = [(position.state, position.return_state, 0.0)]
        starts += [(entry, to, weight) for _, to, entry, weight in self.calls[first:stop].tolist()]
        for state, return_state, entry_weight in starts:
            first, stop = self._first_arcs[state : state + 2]
            words = self.arc_word[first:stop]
            for arc in range(len(words)) if word is None else np.flatnonzero(words == word):
                target = int(self.arc_target[first + arc])
                to = Position(return_state) if target == RETURN else Position(target, return_state)
                yield int(words[arc]), entry_weight + float(self.arc_weight[first + arc]), to

    @cached_property
    def _first_arcs(self) -> Ints:
        return first_rows(self.arc_source, len(self.final_weight))

    @cached_property
    def _first_calls(self) -> Ints:
        return first_rows(self.calls["source"], len(self.final_weight))

    def _path(self, words: Sequence[str]) -> Sequence[str | Mark] | None:
        return self._best_path(tuple(self._spoken(words)))

    @cached_property
    def _best_path(self) -> Callable[[tuple[str, ...]], Sequence[str | Mark] | None]:
        """One utterance asks about the same words several times."""
        return lru_cache(maxsize=8)(partial(best_path, self._network, index=ArcIndex()))

    def _spoken(self, words: Sequence[str]) -> Sequence[str]:
        """The words themselves, or for a string of typed text, those of its plainest reading."""
        if not isinstance(words, str):
            return words
        try:
            plain = find_language(self.language).readings(words, set(self.words), every=False)
        except GrammarError:
            return words.split()
        return list(map(str, plain))

    @cached_property
    def _with_wildcards(self) -> Self | None:
        if self._wildcards is None:
            return None
        from overdin.grammar.formats.templates.intents import template_network

        templates, locale, overrides, left_out = self._wildcards
        whole = self._compile(partial(template_network, templates, None), locale, overrides)
        # A caller may have added warnings of its own.
        kept = filterfalse(set(left_out).__contains__, self.warnings)
        return replace(whole, warnings=tuple(dict.fromkeys((*kept, *whole.warnings))))

    def __post_init__(self) -> None:
        for value in self._contents():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, Grammar) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...], dict[str, object]]:
        compiled = {name: value for name, value in vars(self).items() if name == "_with_wildcards"}
        return type(self), self._contents(), compiled

    def __repr__(self) -> str:
        states, arcs = len(self.final_weight), len(self.arc_word)
        return f"<Grammar of {len(self.words)} words, {states} states and {arcs} arcs>"

    def _contents(self) -> tuple[object, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256()
        # A network without marks says no more than the automaton, however it was written.
        arcs = (arc for outgoing in self._network for arc in outgoing)
        is_plain = not any(arc.mark or isinstance(arc.label, Part) for arc in arcs)
        for value in self._contents():
            if is_plain and value is self._network:
                continue
            part = value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
            digest.update(hashlib.sha256(part).digest())
        return digest.digest()

    @classmethod
    def _from_format(
        cls, kind: Format, text: str, overrides: Overrides | None, tag: str | None
    ) -> Self:
        compilers = {"jsgf": cls.from_jsgf, "srgs": cls.from_srgs, "templates": cls.from_templates}
        return compilers[kind](text, overrides, language=tag)

    @classmethod
    @limits.seldom_collecting()
    def _compile(
        cls,
        read: Callable[[Vocabulary], WordNetwork],
        tag: str | None,
        *overrides: Overrides | None,
    ) -> Self:
        """Compile what `read` gives. If that is too large, numerals keep their plainest reading."""
        language = find_language(tag)
        vocabulary = Vocabulary(*overrides, language=language)
        try:
            return cls._from_network(read(vocabulary), vocabulary)
        except limits.TooLarge:
            if not vocabulary.gave_choices:
                raise
        vocabulary = Vocabulary(*overrides, language=language, every_reading=False)
        vocabulary.warnings.append("The grammar is so large that each numeral has one reading.")
        return cls._from_network(read(vocabulary), vocabulary)

    @classmethod
    def _from_network(cls, network: WordNetwork, vocabulary: Vocabulary) -> Self:
        language = vocabulary.language
        network = with_halves_after_units(network, language)
        automaton = (
            compile_network(network, may_call=True) if network[START] else Automaton([[]], {})
        )
        arcs = [arc for outgoing in automaton.arcs for arc in outgoing]
        variants, guessed = vocabulary.pronounce(automaton)
        phones = {word: sum(map(len, variants[word])) for word in variants}
        limits.PHONES_IN_GRAMMAR.check(sum(phones[word] for word, _, _ in arcs))
        numbers = {word: number for number, word in enumerate(variants)}
        states = np.arange(len(automaton.arcs), dtype=np.int32)
        final_weight = np.full(len(states), -np.inf, np.float32)
        for state, cost in automaton.finals.items():
            final_weight[state] = -cost / COSTS_PER_NAT
        if language.locale != "en":  # every path begins by naming its language
            start = Arc(len(network), mark=InLanguage(language.locale))
            network = (start,), *network[1:], network[START]
        return cls(
            words=tuple(variants),
            pronunciations=tuple(variants.values()),
            arc_source=np.repeat(states, list(map(len, automaton.arcs))),
            arc_target=np.array([target for _, _, target in arcs], np.int32),
            arc_word=np.array([numbers[word] for word, _, _ in arcs], np.int32),
            arc_weight=np.array([-cost / COSTS_PER_NAT for _, cost, _ in arcs], np.float32),
            final_weight=final_weight,
            calls=np.array(
                [(*ends, -cost / COSTS_PER_NAT) for *ends, cost in automaton.calls], CALL
            ),
            warnings=tuple(dict.fromkeys(vocabulary.warnings)),
            language=language.tag,
            _guessed_words=tuple(guessed),
            _network=network,
        )


def first_rows(sources: Ints, states: int) -> Ints:
    """Index a sorted column: state `s` has the rows from `result[s]` to `result[s + 1]`."""
    return np.searchsorted(sources, np.arange(states + 1)).astype(np.int32)
