"""A language that is only a description: its subclass gives the data, and libraries do the rest."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping
from functools import cache, cached_property
from itertools import chain
from types import MappingProxyType

from overdin.errors import GrammarError
from overdin.languages.common_words import common_words
from overdin.languages.descriptions.readings import Readings, Spelling, WrittenForms
from overdin.languages.english.lexicon import default_lexicon
from overdin.languages.espeak import pronounce_words
from overdin.languages.expansions import Expansion
from overdin.languages.language import Language, Lookup, Variants, as_parts
from overdin.languages.numbers import Numbers, NumberWords
from overdin.languages.phones import Pronunciation
from overdin.languages.shared_phones import from_ipa, parse_shared, to_ipa
from overdin.languages.slots.clock import Clock
from overdin.languages.slots.patterns import ClockWords

_ASCII_WORD = re.compile(r"(?<![A-Za-zÀ-ɏ])[A-Za-z]{2,}+(?![À-ɏ])")
_LONGEST_ACRONYM = 5
_SHORTEST_NAME = 4
_BORROWED_LOG_RATIO = 1.5
"""A word whose log frequency in English is higher by this much is taken to be English."""


class DescribedLanguage(Language):
    """The base of each description. It pronounces by eSpeak NG, and counts by CLDR's rules."""

    has_shared_phones = True
    is_experimental = True

    hesitation_sounds: Mapping[str, str]
    """In IPA."""
    spelling: Spelling
    number_style: NumberWords
    written_forms: WrittenForms
    clock_words: ClockWords
    sounds: Mapping[str, str] = MappingProxyType({})
    """IPA for the words that eSpeak gets wrong when they stand alone."""
    accent: Mapping[str, str] = MappingProxyType({})
    """Phones, or runs of them, that many speakers replace. They give a second pronunciation."""

    def __init__(self) -> None:
        self.numbers = Numbers(self.number_style, self.spelling.split)
        self.clock = Clock(self.clock_words, self.numbers, self.spelling.split)
        self._readings = Readings(self.written_forms, self.spelling, self.numbers, self.clock)
        self.leading_symbols = self.written_forms.leading

    @cached_property
    def hesitations(self) -> Mapping[str, Variants]:
        return {word: _variants(sounds) for word, sounds in self.hesitation_sounds.items()}

    def words(self, text: str, verbatim: Container[str] = ()) -> tuple[str, ...]:
        return tuple(word for plain, _ in self._readings.ways(text, verbatim) for word in plain)

    def readings(self, text: str, verbatim: Container[str], every: bool = True) -> list[Expansion]:
        return as_parts(self._readings.ways(text, verbatim), every)

    def fold(self, token: str) -> str:
        return self.spelling.fold(token)

    def join(self, words: Iterable[str]) -> str:
        text = last = ""
        for word in words:
            leans = last.endswith("'") and self.spelling.is_clitic(last)
            text += word if leans or not text else f" {word}"
            last = self.spelling.simplify(word).rpartition(" ")[2]
        return text

    def lookup(self, word: str) -> Variants:
        """The rules count as knowing every word of the language, but no English one."""
        if word in self.sounds:
            return _variants(self.sounds[word])
        if self.spelling.is_foreign(word) or self.spelling.is_borrowed(word):
            return ()
        return self._by_rule(word)

    def guess(self, word: str, lookup: Lookup) -> Variants:
        by_rule = () if self.spelling.is_foreign(word) else self._by_rule(word)
        if variants := tuple(dict.fromkeys(filter(None, (*by_rule, _say(word, "en"))))):
            return variants
        raise GrammarError(f"cannot pronounce {word[:40]!r}: give it a pronunciation")

    def spell(self, word: str, lookup: Lookup) -> Pronunciation:
        voice = "en" if self.spelling.is_foreign(word) else self.tag
        return tuple(phone for letter in word for phone in _say(letter, voice))

    def in_context(self, text: str, verbatim: Container[str]) -> Iterator[tuple[str, Variants]]:
        """Capitals may be an acronym, and a name may be said as in English."""
        for typed in _ASCII_WORD.findall(text):
            word = typed.lower()
            if typed.isupper() and len(word) <= _LONGEST_ACRONYM:
                yield word, (*self.pronounce(word), self.spell(word, self.lookup))
            elif len(word) >= _SHORTEST_NAME and self._may_be_english(typed):
                yield word, (*self.pronounce(word), _say(word, "en"))

    def parse_phones(self, text: str) -> Pronunciation:
        return parse_shared(text)

    def format_phones(self, pronunciation: Pronunciation) -> str:
        return to_ipa(pronunciation)

    def _by_rule(self, word: str) -> Variants:
        # Alone, "l'" would be read as the name of a letter.
        phones = _say(f"{word}i", self.tag)[:-1] if word.endswith("'") else _say(word, self.tag)
        plain = accented = to_ipa(phones)
        for sounds, replacement in self.accent.items():
            accented = accented.replace(sounds, replacement)
        return (phones, from_ipa(accented)) if accented != plain else (phones,) * bool(phones)

    def _may_be_english(self, typed: str) -> bool:
        """In lower case, a common word of this language is not, though English may have it too."""
        word = typed.lower()
        if not typed.islower():
            return word in default_lexicon() or not typed.istitle()
        if (frequency := _log_frequencies(self.tag).get(word)) is None:
            return word in default_lexicon()
        return _log_frequencies("en").get(word, frequency) > frequency + _BORROWED_LOG_RATIO


@cache
def _log_frequencies(tag: str) -> dict[str, float]:
    return {entry.word: entry.log_frequency for entry in common_words(tag)}


def _say(text: str, voice: str) -> Pronunciation:
    return tuple(chain.from_iterable(pronounce_words(text, voice)))


def _variants(sounds: str) -> Variants:
    return tuple(map(from_ipa, sounds.split("|")))
