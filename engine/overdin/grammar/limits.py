"""How large a grammar may be. The limits bound the time and memory that compiling one takes."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from overdin.errors import GrammarError

_SELDOM_THRESHOLD = 500_000
"""New objects between two collections of garbage. Python's own threshold is 700."""


class TooLarge(GrammarError):
    """A grammar that is over one of the limits."""


class Limit(NamedTuple):
    most: int
    what: str

    def check(self, amount: int, line: int | None = None) -> None:
        if amount > self.most:
            place = "" if line is None else f"line {line}: "
            raise TooLarge(f"{place}over the limit of {self.most:,} {self.what}")


class Tally:
    """A running count that may not pass a limit."""

    def __init__(self, limit: Limit) -> None:
        self._limit = limit
        self._count = 0

    def add(self, amount: int, line: int | None = None) -> None:
        self._count += amount
        self._limit.check(self._count, line)


FILE_BYTES = 8_000_000
TEXT = Limit(2_000_000, "characters in a grammar or phrase list")
PHRASE_LENGTH = Limit(1_000, "characters in a phrase, token or tag")
PHRASES = Limit(50_000, "phrases")
SYMBOLS = Limit(150_000, "words and operators, with every rule written out where it is used")
CHARACTERS_A_SYMBOL = 200
"""A tag or value counts as one more symbol for each of these."""
NESTING = Limit(100, "levels of nested groups or rules")
CONNECTIONS = Limit(400_000, "connections between words; use fewer optional parts in a row")
PHONES_IN_GRAMMAR = Limit(1_000_000, "phones in the compiled grammar")
TEMPLATE_LENGTH = Limit(20_000, "characters in a template")
TEMPLATE_STEPS = Limit(1_000_000, "steps to write out the templates; use fewer permutations")
PERMUTED = Limit(8, "parts in a permutation")
IMPORTS = Limit(100, "imported grammars")
ENTRIES = Limit(400_000, "keys and values, with every alias written out where it is used")
ALIASED_TEXT = Limit(TEXT.most, "characters, with every alias written out where it is used")
NAME_LENGTH = Limit(200, "characters in an intent's name")
CONTEXT = Limit(100, "keys and listed values in a context")
VALUE_LENGTH = Limit(10_000, "characters in a slot's or rule's value")
VALUE_DEPTH = Limit(16, "levels of nesting in a script or its value")
SUM = Limit(10**15, "for a sum in a script")
MEANING = Limit(2_000_000, "characters in the tags and values that one utterance passes")
MATCHING_STEPS = Limit(1_000_000, "steps to find what one utterance means")
REPEATS = Limit(100, "counted repeats")
RANGE_END = Limit(999_999_999, "for either end of a range")
RANGE_STEPS = Limit(2_000, "numbers in a range whose step is not 1")
WORD_LENGTH = Limit(64, "characters in a word")
GUESSED_LETTERS = Limit(40_000, "letters in unknown words; give pronunciations for them")
OVERRIDES = Limit(50_000, "words with a given pronunciation")
VARIANTS = Limit(16, "pronunciations of a word")


def fewest_words(token: str) -> int:
    """In any reading of it. Counting these refuses a grammar before its numerals are read out."""
    return max(len(token.split()), sum(map(token.count, "123456789")) // 2)


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """For work that makes many objects and little garbage. Collecting would add a third to it."""
    threshold = gc.get_threshold()[0]
    if not 0 < threshold < _SELDOM_THRESHOLD:  # Another thread, or the program, has seen to it.
        yield
        return
    gc.set_threshold(_SELDOM_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(threshold)
