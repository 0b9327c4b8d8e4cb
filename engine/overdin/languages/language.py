"""What a language must provide. `registry.find_language` gives one by its tag."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Set
from typing import TypeAlias

from overdin.languages.expansions import Expansion
from overdin.languages.numbers import Numbers
from overdin.languages.phones import Pronunciation
from overdin.languages.slots.clock import Clock
from overdin.languages.slots.patterns import SlotWords

Variants: TypeAlias = tuple[Pronunciation, ...]
"""A word's pronunciations, the likeliest first."""

Lookup: TypeAlias = Callable[[str], Variants]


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
