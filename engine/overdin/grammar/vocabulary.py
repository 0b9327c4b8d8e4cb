"""The words of one grammar: how its text is normalized and how each word is pronounced."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.automaton import RETURN, Automaton
from overdin.grammar.pronunciations import Overrides as Overrides
from overdin.grammar.pronunciations import parse_overrides
from overdin.languages.english.language import ENGLISH
from overdin.languages.expansions import NULL, Choice, Expansion, Marked, Series, series
from overdin.languages.language import Language, Variants, as_written
from overdin.languages.marks import Typed
from overdin.languages.phones import Pronunciation

WILDCARD = "*"
"""The word that stands for free text. It has no pronunciations."""

_RANGE = re.compile(r"(?<!\d)\d+\.\.-?\d+")
_CAPITALS = re.compile(r"\b[A-Z]{2,5}\b(?!['\u2019-])")

# ruff: noqa: RUF001
_MEANINGFUL = frozenset("#%&*/@\\§‰‱′″ºª")
_DECORATIONS = "™®©`´"
_BY_ITS_PLACE = re.compile(
    r""" ^[-–](?=\w) | (?<=\w)[-–]$             # a sign
       | (?<=\d)["”] | (?<=\d)['’](?![^\W\d])   # inches or feet
       | (?<=\d):(?=\d)(?![0-5]\d(?!\d))        # a ratio, and not a time
    """,
    re.VERBOSE,
)
_MOST_SYMBOLS_TRIED = 8


class Vocabulary:
    """Turns a grammar's typed text into words, collects warnings, and pronounces the words."""

    def __init__(
        self, *overrides: Overrides | None, language: Language = ENGLISH, every_reading: bool = True
    ) -> None:
        """Later sets of overrides win over earlier ones, and all of them over the lexicon."""
        self.language = language
        self.warnings: list[str] = []
        if language.is_experimental:
            self.warnings.append(
                f"{language.name} is experimental: expect more errors than in English, "
                "and measure it on your own recordings."
            )
        self.gave_choices = False
        """Whether some text had several readings."""
        self._every_reading = every_reading
        self._overrides: dict[str, Variants] = {}
        for given in overrides:
            self._overrides |= parse_overrides(given or {}, language)
        self._readings: dict[str, list[Expansion]] = {}
        self._acronyms: set[str] = set()
        self._silent: dict[str, bool] = {}  # for each token, whether a symbol of it is not said
        self._in_context: dict[str, dict[Pronunciation, None]] = {}

    def words(self, text: str) -> tuple[str, ...]:
        """The normalized words of the text's plainest reading."""
        limits.PHRASE_LENGTH.check(len(text))
        words = self.language.words(text, self._overrides)
        limits.WORD_LENGTH.check(max(map(len, words), default=0))
        return words

    def readings(self, text: str) -> list[Expansion]:
        """The ways to say a text: a series of words and of choices, as for a numeral."""
        if text not in self._readings:
            self._readings[text] = self._read(text)
        return self._readings[text]

    def typed(self, text: str, said: str | None = None) -> Expansion:
        """The readings of a text, marked with its written form where that is not the words.

        `said` is read in its place, where the text's neighbours change what it means.
        """
        words = series(*self.readings(text if said is None else said))
        return words if words == text else Marked(words, Typed(as_written(text)))

    def token(self, text: str, line: int) -> Expansion:
        """As `typed`, for a token of a rule. A token of punctuation alone gives a warning."""
        expansion = self.typed(text)
        if (
            isinstance(expansion, Marked)
            and expansion.body is NULL
            and not any(map(self._silent.get, text.split()))
        ):
            self.warnings.append(
                f"Line {line}: {text!r:.40} is not spoken; write it in words if it is."
            )
        return expansion

    def is_overridden(self, word: str) -> bool:
        return word in self._overrides

    def note_acronyms(self, text: str) -> None:
        """Let words such as "LED" also be spelled out, unless the whole text is in capitals."""
        if not text.isupper():
            self._acronyms.update(word.lower() for word in _CAPITALS.findall(text))

    def pronounce(self, automaton: Automaton) -> tuple[dict[str, Variants], list[str]]:
        """The pronunciations of its words, sorted, and the words for which some were guessed."""
        words = sorted({word for arcs in automaton.arcs for word, _, _ in arcs})
        listed = {word: self._lookup(word) for word in words}
        limits.GUESSED_LETTERS.check(sum(len(word) for word in listed if not listed[word]))
        complete = {word: self._complete(word, variants) for word, variants in listed.items()}
        guessed = [word for word in words if complete[word] != listed[word]]
        for word in self._in_context.keys() & complete.keys() - self._overrides.keys():
            complete[word] = tuple(self._in_context[word])
        if self.language.links_words:
            self._link(complete, automaton)
        return complete, guessed

    def _read(self, text: str) -> list[Expansion]:
        self.words(text)  # refuses what is too long or cannot be pronounced
        if match := _RANGE.search(text):
            raise GrammarError(
                f"the range {match[0]:.40} is written {{{match[0]:.40}:slot}} in a template, "
                "and as a token of its own in JSGF; other formats have no ranges"
            )
        for token in text.split():
            if not (token.isascii() and token.isalnum()):
                self._warn_of_silent_symbols(token)
        parts = self.language.readings(text, self._overrides, self._every_reading)
        for word, variants in self.language.in_context(text, self._overrides):
            self._in_context.setdefault(word, {}).update(dict.fromkeys(variants))
        self.gave_choices |= any(not isinstance(part, str) for part in parts)
        return parts

    def _link(self, variants: dict[str, Variants], automaton: Automaton) -> None:
        """Add the sounds that words have before those that may follow them, as in liaison."""
        onsets = {word: self.language.onsets(word, variants[word]) for word in variants}
        at_state = [{kind for arc in arcs for kind in onsets[arc[0]]} for arcs in automaton.arcs]
        for call in automaton.calls:
            at_state[call.source] |= at_state[call.entry]
        after_calls = {kind for call in automaton.calls for kind in at_state[call.target]}
        after: dict[str, set[str]] = {word: set() for word in variants}
        for arcs in automaton.arcs:
            for word, _, target in arcs:
                after[word] |= after_calls if target == RETURN else at_state[target]
        for word, plain in variants.items():
            if plain and word not in self._overrides:
                linked = self.language.linked(word, plain, after[word])
                variants[word] = tuple(dict.fromkeys(plain + linked))

    def _warn_of_silent_symbols(self, token: str) -> None:
        if token in self._silent:
            return
        is_given = self.language.fold(token) in self._overrides
        found = (
            []
            if is_given
            else _silent_symbols(token, lambda t: self.language.readings(t, self._overrides))
        )
        self._silent[token] = bool(found)
        if found:
            symbols = "".join(found)
            place = "" if set(token) <= set(symbols) else f"{symbols!r:.20} in "
            self.warnings.append(f"{place}{token!r:.40} is not spoken; write it in words if it is.")

    def _lookup(self, word: str) -> Variants:
        return self._overrides.get(word) or (() if word == WILDCARD else self.language.lookup(word))

    def _complete(self, word: str, listed: Variants) -> Variants:
        if word == WILDCARD:
            return listed
        variants = listed or self.language.guess(word, self._lookup)
        if word in self._acronyms and word not in self._overrides:
            variants += (self.language.spell(word, self._lookup),)
        return tuple(dict.fromkeys(variants))


def _silent_symbols(token: str, readings: Callable[[str], Iterable[Expansion]]) -> list[str]:
    """The symbols in a token that carry meaning and are not spoken.

    A symbol is silent if the token has the same words with a space in its place. That test holds
    for every language and symbol.
    """
    symbols = [*dict.fromkeys([*filter(_is_symbol, token), *_BY_ITS_PLACE.findall(token)])]
    if not symbols:
        return []
    said = set(_words(readings(token)))
    silent = [
        symbol
        for symbol in symbols[:_MOST_SYMBOLS_TRIED]
        if said.issubset(_words(readings(token.replace(symbol, " "))))
    ]
    return silent + symbols[_MOST_SYMBOLS_TRIED:]


def _is_symbol(character: str) -> bool:
    if character in _DECORATIONS:
        return False
    plain = unicodedata.normalize("NFKC", character)[0]
    category = unicodedata.category(character)
    return category[0] == "S" or category == "No" or bool({character, plain} & _MEANINGFUL)


def _words(parts: Iterable[Expansion]) -> Iterator[str]:
    for part in parts:
        match part:
            case str():
                yield part
            case Series(inner):
                yield from _words(inner)
            case Choice(alternatives):
                yield from _words(body for _, body in alternatives)
            case Marked(body):
                yield from _words([body])
