"""The words of one grammar: how its text is normalized and how each word is pronounced."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from overdin.errors import GrammarError
from overdin.language import limits
from overdin.language.compiler.rules import NULL, Expansion, Marked, series
from overdin.language.files.text import located
from overdin.language.marks import Typed
from overdin.language.phones import Pronunciation, parse_phones
from overdin.language.pronunciation.guessing import guess, spell
from overdin.language.pronunciation.lexicon import default_lexicon
from overdin.language.written.normalize import as_written, fold, normalize
from overdin.language.written.readings import is_silent_symbol, readings

Overrides: TypeAlias = Mapping[str, str | Sequence[str]]
"""A word's ARPAbet pronunciation, or several: in a list, or with "|" between them."""

_RANGE = re.compile(r"(?<!\d)\d+\.\.-?\d+")
_CAPITALS = re.compile(r"\b[A-Z]{2,5}\b(?!['\u2019-])")


class Vocabulary:
    def __init__(self, *overrides: Overrides | None, every_reading: bool = True) -> None:
        """Later sets of overrides win over earlier ones, and all of them over the lexicon."""
        self.warnings: list[str] = []
        self.gave_choices = False
        """Whether some text had several readings."""
        self._every_reading = every_reading
        self._overrides: dict[str, tuple[Pronunciation, ...]] = {}
        for given in overrides:
            self._overrides |= _parse_overrides(given or {})
        self._acronyms: set[str] = set()

    def words(self, text: str) -> tuple[str, ...]:
        limits.PHRASE_LENGTH.check(len(text))
        words = normalize(text, self._overrides)
        limits.WORD_LENGTH.check(max(map(len, words), default=0))
        return words

    def readings(self, text: str) -> list[Expansion]:
        """The ways to say a text: a series of words and of choices, as for a numeral."""
        self.words(text)  # refuses what is too long or cannot be pronounced
        if match := _RANGE.search(text):
            raise GrammarError(
                f"the range {match[0]:.40} is written {{{match[0]:.40}:slot}} in a template, "
                "and as a token of its own in JSGF; other formats have no ranges"
            )
        for token in text.split():
            if not token.isalnum() and is_silent_symbol(token, self._overrides):
                self.warnings.append(f"{token!r:.40} is not spoken; write it in words if it is.")
        parts = readings(text, self._overrides, self._every_reading)
        self.gave_choices |= any(not isinstance(part, str) for part in parts)
        return parts

    def typed(self, text: str) -> Expansion:
        """The readings of a text, marked with its written form where that is not the words."""
        said = series(*self.readings(text))
        return said if said == text else Marked(said, Typed(as_written(text)))

    def token(self, text: str, line: int) -> Expansion:
        """As `typed`, for a token of a rule. There even punctuation is not dropped in silence."""
        expansion = self.typed(text)
        if (
            isinstance(expansion, Marked)
            and expansion.body is NULL
            and not is_silent_symbol(text, self._overrides)
        ):
            self.warnings.append(
                f"Line {line}: {text!r:.40} is not spoken; write it in words if it is."
            )
        return expansion

    def note_acronyms(self, text: str) -> None:
        """Let "LED" be spelled out too. Capitals mean nothing in text that is all capitals."""
        if not text.isupper():
            self._acronyms.update(word.lower() for word in _CAPITALS.findall(text))

    def pronounce(
        self, words: Iterable[str]
    ) -> tuple[dict[str, tuple[Pronunciation, ...]], list[str]]:
        """Every word's pronunciations, and the words for which some were guessed."""
        listed = {word: self._lookup(word) for word in words}
        limits.GUESSED_LETTERS.check(sum(len(word) for word in listed if not listed[word]))
        complete = {word: self._complete(word, variants) for word, variants in listed.items()}
        return complete, [word for word in listed if complete[word] != listed[word]]

    def _lookup(self, word: str) -> tuple[Pronunciation, ...]:
        return self._overrides.get(word) or default_lexicon().lookup_with_variants(word)

    def _complete(self, word: str, listed: tuple[Pronunciation, ...]) -> tuple[Pronunciation, ...]:
        variants = listed or guess(word, self._lookup)
        if word in self._acronyms and word not in self._overrides:
            variants += (spell(word, self._lookup),)
        return tuple(dict.fromkeys(variants))


def _parse_overrides(overrides: Overrides) -> dict[str, tuple[Pronunciation, ...]]:
    if not isinstance(overrides, Mapping):
        raise GrammarError('pronunciations must map words to phones, as in {"gif": "JH IH F"}')
    limits.OVERRIDES.check(len(overrides))
    parsed: dict[str, tuple[Pronunciation, ...]] = {}
    for typed, value in overrides.items():
        with located(f"the pronunciation of {typed!r:.70}"):
            word = _override_word(typed)
            parsed[word] = tuple(dict.fromkeys(parsed.get(word, ()) + _override_variants(value)))
            limits.VARIANTS.check(len(parsed[word]))
    return parsed


def _override_word(typed: object) -> str:
    word = fold(typed.strip()) if isinstance(typed, str) else ""
    limits.WORD_LENGTH.check(len(word))
    if len(word.split()) != 1 or not word.isprintable():
        raise GrammarError("give pronunciations for single words")
    return word


def _override_variants(value: object) -> tuple[Pronunciation, ...]:
    texts = value.split("|") if isinstance(value, str) else value
    if not isinstance(texts, Sequence) or not texts or not all(isinstance(t, str) for t in texts):
        raise GrammarError('expected phones such as "JH IH F", or a list of such strings')
    limits.VARIANTS.check(len(texts))
    return tuple(map(parse_phones, texts))
