"""How far apart two pronunciations are: an edit distance in which like sounds are close.

The costs follow phonetic classes, and were not fitted to the model's errors.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice, product
from typing import TypeAlias, TypeVar

from rapidfuzz.distance import Postfix, Prefix

from overdin.languages.language import Language, Variants
from overdin.languages.phones import PHONES, VOWELS, Pronunciation
from overdin.languages.shared_phones import NEAREST_ENGLISH

PhoneString: TypeAlias = str
"""A pronunciation with a character for each phone, which is what rapidfuzz compares quickly."""

_SIMILAR_PHONES = [
    set(group.split())
    for group in (
        "P T K", "B D G", "P B", "T D", "K G", "F V", "TH DH", "S Z", "SH ZH", "CH JH",
        "F TH S", "V DH Z", "S SH", "SH CH T", "ZH JH D", "B V", "D DH", "P F HH", "T TH",
        "M N NG", "L R W", "R ER", "L N", "IY IH", "IY EY", "IH EH AH", "EH EY", "EH AE",
        "AE AA AH", "AA AO", "AO OW", "OW UW UH", "UH AH", "AH ER", "AA AY AW", "AY OY", "AW OW",
    )
]  # fmt: skip
_WEAK_VOWELS = ("AH", "IH")
_MOST_VARIANTS = 16

# Costs are in tenths of a clear vowel.
_SHADE, _LIKE, _SAME_KIND, _OTHER_KIND = 3, 5, 9, 15
_WEAK_GAP, _CLEAR_GAP = 6, 10


def phone_string(pronunciation: Pronunciation) -> PhoneString:
    """A pronunciation as a string with one character for each phone."""
    return "".join(map(chr, pronunciation))


def joined_variants(words: Iterable[Sequence[PhoneString]]) -> Iterator[PhoneString]:
    """Some pronunciations of a sequence of words, the likeliest first."""
    return map("".join, islice(product(*words), _MOST_VARIANTS))


def phone_strings(variants: Variants) -> list[PhoneString]:
    """The `phone_string` of each pronunciation."""
    return [phone_string(variant) for variant in variants]


class PhoneDistance:
    """An edit distance between pronunciations, in which like phones are close.

    The costs follow phonetic classes, and were not fitted to the model's errors. rapidfuzz has no
    cost for each pair of phones, so it finds the candidates and this ranks them.
    """

    def __init__(self, language: Language) -> None:
        english = NEAREST_ENGLISH if language.has_shared_phones else range(len(PHONES))
        names = {chr(phone): PHONES[nearest] for phone, nearest in enumerate(english)}
        self._gaps = {phone: _gap_cost(name) for phone, name in names.items()}
        self._swaps = {
            one: {other: _swap_cost(names[one], names[other]) for other in names} | {one: 0}
            for one in names
        }

    def __call__(self, one: PhoneString, other: PhoneString) -> int:
        """0 for the same sounds, 10 for a vowel more or less, and 5 between like consonants."""
        one, other = without_common_ends(one, other)
        gaps, row = self._gaps, [0]
        for heard in other:
            row.append(row[-1] + gaps[heard])
        for said in one:
            above, swaps, gap = row, self._swaps[said], gaps[said]
            row = [above[0] + gap]
            for heard, diagonal, up in zip(other, above, above[1:], strict=False):
                row.append(min(diagonal + swaps[heard], up + gap, row[-1] + gaps[heard]))
        return row[-1]


Run = TypeVar("Run", str, tuple[int, ...])


def without_common_ends(one: Run, other: Run) -> tuple[Run, Run]:
    """What is left of two sequences without their common prefix and suffix."""
    start = Prefix.similarity(one, other)
    end = Postfix.similarity(one[start:], other[start:])
    return one[start : len(one) - end], other[start : len(other) - end]


def _gap_cost(name: str) -> int:
    return _CLEAR_GAP if name in VOWELS and name not in _WEAK_VOWELS else _WEAK_GAP


@cache
def _swap_cost(one: str, other: str) -> int:
    """Two phones with one English name differ in a shade such as tone or aspiration."""
    if one == other:
        return _SHADE
    if any({one, other} <= group for group in _SIMILAR_PHONES):
        return _LIKE
    return _SAME_KIND if (one in VOWELS) == (other in VOWELS) else _OTHER_KIND
