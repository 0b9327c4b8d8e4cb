"""A language that is only a description: its subclass gives the data, and libraries do the rest."""

import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain
from pathlib import Path
from types import MappingProxyType

from overdin.errors import GrammarError
from overdin.languages import ipa
from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.languages.espeak import pronounce_words
from overdin.languages.expansions import Expansion, Repeat, either
from overdin.languages.generic.numbers import MOST_ORDINAL, Counting, NumberWords
from overdin.languages.generic.quantities import Quantities
from overdin.languages.generic.readings import Readings, WrittenForms
from overdin.languages.generic.spelling import Spelling
from overdin.languages.language import Language, Lookup, Variants
from overdin.languages.numbers import Reader, Reading
from overdin.languages.phones import Pronunciation
from overdin.languages.shared_phones import from_ipa, to_ipa
from overdin.languages.typed import as_parts

_CAPITALIZED = re.compile(r"(?<![A-Za-zÀ-ɏ])[a-z]?[A-Z][A-Za-z]++(?![À-ɏ])")
_LONGEST_ACRONYM = 5
_SHORTEST_NAME = 4


class DescribedLanguage(Language):
    """In each text of a description "|" parts alternatives, and the commonest is first."""

    has_shared_phones = True
    is_experimental = True

    yes: str
    no: str
    hesitation_sounds: Mapping[str, str]
    """In IPA."""
    spelling: Spelling
    number_style: NumberWords
    written_forms: WrittenForms
    sounds: Mapping[str, str] = MappingProxyType({})
    """IPA for the words that eSpeak gets wrong when they stand alone."""
    accent: Mapping[str, str] = MappingProxyType({})
    """Phones that many speakers replace. A word that has any gets a second pronunciation."""

    def __init__(self) -> None:
        self._counting = Counting(self.number_style, self.spelling.split)
        self._quantities = Quantities(self._counting)
        self._readings = Readings(self.written_forms, self.spelling, self._counting)
        self.numbers = self._quantities.parts
        self.leading_symbols = self.written_forms.leading

    @cached_property
    def hesitations(self) -> Mapping[str, Variants]:
        return {word: _variants(sounds) for word, sounds in self.hesitation_sounds.items()}

    @property
    def number_words(self) -> frozenset[str]:
        return self._counting.words

    @cached_property
    def ready_made(self) -> Mapping[str, Callable[[], Expansion] | Path]:
        numbers = self.numbers
        return {
            "digits": lambda: Repeat(numbers.digit),
            "grouped_digits": lambda: Repeat(either(numbers.digit, numbers.wholes(10, 99))),
            "numbers": self._quantities.any_number,
            "ordinal": lambda: numbers.ordinals(1, MOST_ORDINAL),
            "yesno": lambda: self._counting.said(f"{self.yes}|{self.no}"),
        }

    @cached_property
    def readers(self) -> Mapping[str, Reader]:
        return {
            "digits": self._quantities.digits,
            "grouped_digits": self._quantities.grouped_digits,
            "number": self._quantities.number,
            "number in words": partial(self._joined, self._quantities.number_in_words),
            "ordinal": partial(self._joined, self._quantities.ordinal),
            "yesno": self._answer,
        }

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
        own = () if self.spelling.is_foreign(word) else self._by_rule(word)
        if variants := tuple(dict.fromkeys(filter(None, (*own, _say(word, "en"))))):
            return variants
        raise GrammarError(f"cannot pronounce {word[:40]!r}: give it a pronunciation")

    def spell(self, word: str, lookup: Lookup) -> Pronunciation:
        voice = "en" if self.spelling.is_foreign(word) else self.tag
        return tuple(phone for letter in word for phone in _say(letter, voice))

    def in_context(self, text: str, verbatim: Container[str]) -> Iterator[tuple[str, Variants]]:
        """Capitals may be an acronym, or begin a name that is said as in English."""
        for typed in _CAPITALIZED.findall(text):
            word = typed.lower()
            if typed.isupper() and len(word) <= _LONGEST_ACRONYM:
                yield word, (*self.pronounce(word), self.spell(word, self.lookup))
            elif len(word) >= _SHORTEST_NAME and (word in default_lexicon() or not typed.istitle()):
                yield word, (*self.pronounce(word), _say(word, "en"))

    def parse_phones(self, text: str) -> Pronunciation:
        return ipa.shared_phones(text)

    def format_phones(self, pronunciation: Pronunciation) -> str:
        return to_ipa(pronunciation)

    def _by_rule(self, word: str) -> Variants:
        # Alone, "l'" would be read as the name of a letter.
        phones = _say(f"{word}i", self.tag)[:-1] if word.endswith("'") else _say(word, self.tag)
        accented = from_ipa(" ".join(self.accent.get(p, p) for p in to_ipa(phones).split()))
        return tuple(dict.fromkeys((phones, accented) if self.accent else (phones,))) * bool(phones)

    def _joined(self, read: Reader, words: Sequence[str]) -> Reading:
        text, value = read(words)
        return self.join(text.split()), value

    def _answer(self, words: Sequence[str]) -> Reading:
        return self.join(words), tuple(words) in self._counting.choices(self.yes)


def _say(text: str, voice: str) -> Pronunciation:
    return tuple(chain.from_iterable(pronounce_words(text, voice)))


def _variants(sounds: str) -> Variants:
    return tuple(map(from_ipa, sounds.split("|")))
