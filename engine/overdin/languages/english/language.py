"""English behind the interface of every language."""

from collections.abc import Callable, Container, Mapping
from functools import cached_property
from pathlib import Path

from overdin.languages import ipa, phones
from overdin.languages.english.pronunciation import guessing
from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.languages.english.slots.currency import currency, read_currency
from overdin.languages.english.slots.date import date, read_date
from overdin.languages.english.slots.grouped_digits import (
    grouped_digits,
    phone,
    read_grouped_digits,
    read_phone,
)
from overdin.languages.english.written import normalize, readings
from overdin.languages.english.written.numbers import NUMBERS
from overdin.languages.english.written.numerals import NUMBER_WORDS
from overdin.languages.english.written.quantities import READERS
from overdin.languages.expansions import Expansion
from overdin.languages.language import Language, Lookup, Variants
from overdin.languages.numbers import Reader
from overdin.languages.phones import Pronunciation

_HESITATIONS = {"uh": "AH", "um": "AH M | AH N", "ah": "AA | AA M", "er": "ER | ER M", "hmm": "M"}
_ZED = phones.parse_phones("Z EH D")
_GRAMMARS = Path(__file__).parent / "grammars"


class English(Language):
    tag = "en"
    name = "English"
    has_shared_phones = False
    is_experimental = False
    courtesies = ("please", "thanks", "thank you")
    corrections = ("no", "sorry", "I mean", "no sorry", "no I mean", "sorry I mean")
    numbers = NUMBERS

    @cached_property
    def hesitations(self) -> Mapping[str, Variants]:
        return {
            word: tuple(map(phones.parse_phones, variants.split("|")))
            for word, variants in _HESITATIONS.items()
        }

    @cached_property
    def number_words(self) -> frozenset[str]:
        return NUMBER_WORDS | {"oh"}

    @cached_property
    def ready_made(self) -> Mapping[str, Callable[[], Expansion] | Path]:
        built = (currency, date, grouped_digits, phone)
        files = {path.stem: path for path in sorted(_GRAMMARS.glob("*.gram"))}
        return {**files, **{build.__name__: build for build in built}}

    @cached_property
    def readers(self) -> Mapping[str, Reader]:
        return READERS | {
            "currency": read_currency,
            "date": read_date,
            "grouped_digits": read_grouped_digits,
            "phone": read_phone,
        }

    def words(self, text: str, verbatim: Container[str] = ()) -> tuple[str, ...]:
        return normalize.normalize(text, verbatim)

    def readings(self, text: str, verbatim: Container[str], every: bool = True) -> list[Expansion]:
        return readings.readings(text, verbatim, every)

    def fold(self, token: str) -> str:
        return normalize.fold(token)

    def lookup(self, word: str) -> Variants:
        listed = default_lexicon().lookup_with_variants(word)
        return (*listed, _ZED) if word == "z" else listed

    def guess(self, word: str, lookup: Lookup) -> Variants:
        return guessing.guess(word, lookup)

    def spell(self, word: str, lookup: Lookup) -> Pronunciation:
        return guessing.spell(word, lookup)

    def parse_phones(self, text: str) -> Pronunciation:
        return ipa.english_phones(text)

    def format_phones(self, pronunciation: Pronunciation) -> str:
        return phones.format_phones(pronunciation)


ENGLISH = English()
