"""What a language must provide, and the handling of typed text that all of them share.

`registry.find_language` gives a language by its tag.
"""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Set
from typing import TypeAlias

from overdin.languages.expansions import VOID, Expansion, Marked, either, series
from overdin.languages.marks import Prefer
from overdin.languages.numbers import Numbers
from overdin.languages.phones import Pronunciation
from overdin.languages.slots.clock import Clock
from overdin.languages.slots.patterns import SlotWords

Variants: TypeAlias = tuple[Pronunciation, ...]
"""A word's pronunciations, the likeliest first."""

Lookup: TypeAlias = Callable[[str], Variants]
"""Gives the pronunciations that are known for a word, if any."""

Ways: TypeAlias = tuple[tuple[str, ...], Expansion]
"""The plainest words for a piece of text, and its other readings, which may include those."""

# Words that are one text's plainest reading and another's second mean the first text.
_LESS_PLAIN = Prefer(-1)

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_POWER = re.compile("⁻?[⁰¹²³⁴-⁹]{2,}|⁻[²³]|⁻?[⁰¹⁴-⁹]")


class Language(ABC):
    """How one language is typed, said and pronounced.

    `verbatim` holds the `fold` of each token whose sound the user has given. Those stay whole.
    """

    tag: str
    """The primary subtag of BCP 47, such as "fr"."""
    name: str
    """In English."""
    has_shared_phones: bool
    """Whether pronunciations index `shared_phones.SHARED_PHONES`, and not `phones.PHONES`."""
    is_experimental: bool
    courtesies: tuple[str, ...]
    """As typed. They may be said around any phrase, unless the user names others."""
    corrections: tuple[str, ...] = ()
    """As typed. After one of these, a speaker says something again to correct it."""
    numbers: Numbers
    clock: Clock
    slot_words: SlotWords
    date_orders: tuple[str, ...] = ("dm",)
    """How a day and a month follow each other in figures: "dm", "md" or both, likelier first."""
    leading_symbols = ""
    """Those that are written after a number and said before it."""
    links_words = False
    """Whether a word's sound may depend on the next word. `onsets` and `linked` then say how."""

    @property
    def locale(self) -> str:
        """The tag, with a region where that changes a grammar, as in "en-GB"."""
        return self.tag

    @property
    @abstractmethod
    def hesitations(self) -> Mapping[str, Variants]:
        """Words such as "um"."""

    @property
    def number_words(self) -> frozenset[str]:
        """The words that numbers and digits are made of."""
        return self.numbers.words

    @abstractmethod
    def words(self, text: str, verbatim: Container[str] = ()) -> tuple[str, ...]:
        """The normalized words of a text's plainest reading."""

    @abstractmethod
    def readings(self, text: str, verbatim: Container[str], every: bool = True) -> list[Expansion]:
        """Words and choices in the order said; without `every`, only the plainest words."""

    @abstractmethod
    def fold(self, token: str) -> str:
        """A token without its case and the punctuation around it."""

    def stands_alone(self, character: str) -> bool:
        """Whether a word ends on either side of the character, even without a space."""
        return False

    def join(self, words: Iterable[str]) -> str:
        """Words, or pieces of written text, as one text."""
        return " ".join(words)

    def pronounce(self, word: str) -> Variants:
        """The pronunciations of a normalized word, known or guessed."""
        return self.lookup(word) or self.guess(word, self.lookup)

    @abstractmethod
    def lookup(self, word: str) -> Variants:
        """The pronunciations that are known, if any."""

    @abstractmethod
    def guess(self, word: str, lookup: Lookup) -> Variants:
        """One or more pronunciations for a word that is not known."""

    @abstractmethod
    def spell(self, word: str, lookup: Lookup) -> Pronunciation:
        """The word said letter by letter."""

    def in_context(self, text: str, verbatim: Container[str]) -> Iterable[tuple[str, Variants]]:
        """The words whose pronunciations this text shows better than `pronounce` can."""
        return ()

    def onsets(self, word: str, variants: Variants) -> Set[str]:
        """Names for all that matters, to the word before it, about how this one begins."""
        return set()

    def linked(self, word: str, variants: Variants, onsets: Set[str]) -> Variants:
        """The further pronunciations that a word has before words with these onsets."""
        return ()

    @abstractmethod
    def parse_phones(self, text: str) -> Pronunciation:
        """Read a user's pronunciation."""

    @abstractmethod
    def format_phones(self, pronunciation: Pronunciation) -> str:
        """Write a pronunciation in the form that `parse_phones` reads."""

    def __repr__(self) -> str:
        return f"<Language {self.locale}>"


def as_written(text: str) -> str:
    """Typed text as results give it: composed, singly spaced and without control characters."""
    return " ".join(_UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", text)).split())


def as_parts(pieces: Iterable[Ways], every: bool) -> list[Expansion]:
    """Words and choices in the order said; without `every`, only the plainest words."""
    parts: list[Expansion] = []
    for plain, others in pieces:
        if every and others not in (VOID, series(*plain)):
            parts.append(either(series(*plain), Marked(others, _LESS_PLAIN)))
        else:
            parts += plain
    return parts


def ascii_numerals(text: str) -> str:
    """Write out fractions and raised digits, which NFKC would run into their neighbours.

    "1½" gives "1 1/2", and "10⁴" gives "10^4". Squares and cubes stay, as each language has a word.
    """
    if text.isascii():
        return text
    text = _VULGAR_FRACTION.sub(lambda match: f" {_folded(match[0])}", text)
    text = _POWER.sub(lambda match: f"^{_folded(match[0])}", text)
    return text.replace("\u2044", "/")


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text)
