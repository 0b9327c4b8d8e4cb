"""English: its words for the ready-made slots, and its own text normalizer and lexicon."""

from collections.abc import Container, Mapping
from functools import cached_property

from overdin.languages import phones
from overdin.languages.english import lexicon, normalize, readings
from overdin.languages.english.numerals import CLOCK, NUMBERS
from overdin.languages.expansions import Expansion
from overdin.languages.language import Language, Lookup, Variants
from overdin.languages.phones import Pronunciation
from overdin.languages.shared_phones import parse_english
from overdin.languages.slots.patterns import SlotWords

_HESITATIONS = {"uh": "AH", "um": "AH M | AH N", "ah": "AA | AA M", "er": "ER | ER M", "hmm": "M"}
_MORE_SOUNDS = {"z": "Z EH D", "papa": "P AH P AA", "quebec": "K EH B EH K", "zebra": "Z EH B R AH"}
"""Pronunciations that the lexicon lacks, of words that people spell with."""


class English(Language):
    tag = "en"
    name = "English"
    has_shared_phones = False
    is_experimental = False
    courtesies = ("please", "thanks", "thank you")
    corrections = ("no", "sorry", "I mean", "no no", "no sorry", "no I mean", "sorry I mean")
    numbers = NUMBERS
    clock = CLOCK
    slot_words = SlotWords(
        yes="yes",
        no="no",
        extension="extension",
        as_in="as in|for|like",
        letter_names={"w": "double u"},
        duration="({count}|(a|an) {count=1}) {unit} [and a half {count=0.5}]"
        "|[a] half [a|an] {unit} {count=0.5}",
        hours="([a|one] quarter {count=0.25}|three quarters {count=0.75}) [of an] hour",
        and_="and",
        day_and_month="{month} ([the] {nth}|{day})|([the] {nth}|{day}) [of] {month}",
        date="({day_and_month}|{figures}) [of] {year}",
        month_and_year="{month} [of] {year}",
        money="({whole}|a {amount=1}) {currency} [[and] {change} [cents|cent|pence {currency=GBP}]]"
        "|{decimal} [{currency}]|{change} (cents|cent|pence {currency=GBP})|{small} {padded}",
        currencies={
            "USD": "dollars|dollar|bucks|buck", "EUR": "euros|euro", "GBP": "pounds|pound|quid",
        },
    )  # fmt: skip

    def __init__(self, locale: str, date_orders: tuple[str, ...]) -> None:
        self._locale = locale
        self.date_orders = date_orders

    @property
    def locale(self) -> str:
        return self._locale

    @cached_property
    def hesitations(self) -> Mapping[str, Variants]:
        return {
            word: tuple(map(phones.parse_phones, variants.split("|")))
            for word, variants in _HESITATIONS.items()
        }

    def words(self, text: str, verbatim: Container[str] = ()) -> tuple[str, ...]:
        return normalize.normalize(text, verbatim)

    def readings(self, text: str, verbatim: Container[str], every: bool = True) -> list[Expansion]:
        return readings.readings(text, verbatim, every)

    def fold(self, token: str) -> str:
        return normalize.fold(token)

    def lookup(self, word: str) -> Variants:
        listed = lexicon.default_lexicon().lookup_with_variants(word)
        return (*listed, phones.parse_phones(more)) if (more := _MORE_SOUNDS.get(word)) else listed

    def guess(self, word: str, lookup: Lookup) -> Variants:
        return lexicon.guess(word, lookup)

    def spell(self, word: str, lookup: Lookup) -> Pronunciation:
        return lexicon.spell(word, lookup)

    def parse_phones(self, text: str) -> Pronunciation:
        return parse_english(text)

    def format_phones(self, pronunciation: Pronunciation) -> str:
        return phones.format_phones(pronunciation)


ENGLISH = English("en", ("md", "dm"))
