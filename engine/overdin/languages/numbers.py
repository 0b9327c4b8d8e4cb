"""Numbers in any language: from a range to the ways of saying it, and from words to a value.

They are built from the numbers below a hundred and the words for the scales. Compounds are split
at the scales, as in "zwei hundert einundzwanzig". So any range needs about a hundred words, and
its expansion does not list its numbers.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from overdin.errors import GrammarError
from overdin.events import SlotValue
from overdin.languages.expansions import NULL, VOID, Expansion, Words, either, optional, series

if TYPE_CHECKING:
    from unicode_rbnf import RbnfEngine

Reading: TypeAlias = tuple[str, SlotValue]
"""A written form and a value."""

LARGEST = 999_999_999
_MAX_WORDS_BELOW_HUNDRED = 5


class Scale(NamedTuple):
    """A power of ten that has a name. Without words, each multiple is one word: "quinientos"."""

    value: int
    one: str = ""
    """The scale once, as in "hundert|ein hundert"."""
    many: str = ""
    """What follows a larger count."""
    first: str = ""
    """More forms of `one`, which may only begin a number, as in "a hundred"."""


@dataclass(frozen=True)
class NumberWords:
    """How a language counts. In each text "|" separates alternatives, and the plainest is first."""

    rules: tuple[str, ...]
    """CLDR's locales and rule sets, such as "fr_BE cardinal-feminine", without "spellout-"."""
    ordinal_rules: tuple[str, ...]
    scales: tuple[Scale, ...]
    """From the largest down to a hundred."""
    minus: str
    point: str
    half: str = ""
    """What may be said for a last ".5"."""
    half_after_unit: str = ""
    """The same after the unit, as in "vingt degrés et demi"."""
    named: Mapping[float, str] = field(default_factory=dict)
    """Fractions that have names, such as "anderthalb"."""
    runs: Mapping[int, str] = field(default_factory=dict)
    """What is said before a digit or letter that comes two or three times."""
    also: Mapping[int, str] = field(default_factory=dict)
    """Readings that the rules lack."""
    also_as_digit: Mapping[int, str] = field(default_factory=dict)
    ordinal_endings: tuple[str, ...] = ()
    """The letters that make a numeral ordinal."""
    has_dotted_ordinals: bool = False
    most_hundreds: int = 0
    """How far hundreds are counted past a thousand, as in "zwölfhundert"."""
    joiner: str = ""
    """May come between a scale and a rest below a hundred."""
    gap: str = ""
    """Stands for the places that are zero, as in 一百零五. Without it, 一百五 is then 150."""


class Numbers:
    """One language's numbers. `split` divides a text into words at its spaces and hyphens."""

    largest_ordinal = 100
    may_omit_zero = False
    """Whether "point five" is said for 0.5."""

    def __init__(self, style: NumberWords, split: Callable[[str], Words]) -> None:
        self.style = style
        self.ordinal_endings = style.ordinal_endings
        self._split = split

    def choices(self, text: str) -> list[Words]:
        """The words of each alternative in a text of the description."""
        return [self._split(each) for each in text.split("|")] if text else []

    def said(self, text: str) -> Expansion:
        return _any(self.choices(text))

    def spell(self, number: int, rules: str = "") -> str:
        """A number as the language writes it in words, by default in its plainest form."""
        locale, name = (rules or self.style.rules[0]).split()
        return _engine(locale).format_number(number, ruleset_names=[f"spellout-{name}"]).text

    def plain(self, number: int) -> Words:
        return self._parted(self.spell(number))

    @cached_property
    def words(self) -> frozenset[str]:
        """All that whole numbers and digits are made of."""
        return frozenset((*(word for words in self._values for word in words), *self._scales))

    def parts(self, word: str) -> Words:
        """A compound number in its parts. Any other word stays whole."""
        if len(pieces := self._scale_word.split(word)) == 1:
            return (word,)
        joiner = self.style.joiner
        parts: list[str] = []
        for piece in filter(None, pieces):
            if piece in self.words:
                parts.append(piece)
            elif parts and piece.removeprefix(joiner) in self.words:
                parts += joiner, piece.removeprefix(joiner)
            else:
                return (word,)
        return tuple(parts)

    def cardinals(self, low: int, high: int) -> Expansion:
        """Every number from `low` to `high`, neither negative, said with its scales."""
        scales = self.style.scales
        alternatives = [self._cardinals(low, high, scales, is_first=True, is_last=True)]
        counted = blocks(max(low, 1100), min(high, 100 * self.style.most_hundreds + 99), 100)
        for heads, tails in counted:
            count = _any([words for head in heads if head % 10 for words in self._listed[head]])
            rest = either(*self._rests(tails, scales[-1:], is_last=True))
            alternatives.append(series(count, self.said(scales[-1].many), rest))
        return either(*alternatives)

    def wholes(self, low: int, high: int) -> Expansion:
        """The same in every usual way. English adds some to `cardinals`."""
        return self.cardinals(low, high)

    def padded(self, low: int, high: int) -> Expansion:
        """Numbers below a hundred in two figures, as in "oh five" and "forty"."""
        with_zero = series(self.digits(0, 0), self.digits(low, min(high, 9)))
        return either(with_zero, self.cardinals(max(low, 10), high))

    def digits(self, low: int = 0, high: int = 9) -> Expansion:
        """Any one of these digits."""
        return _any([words for readings in self._digits[low : high + 1] for words in readings])

    def digit_by_digit(self, digits: str) -> Expansion:
        """These digits in order, also with "double" or "triple" for a run."""
        parts = []
        for digit, run in groupby(map(int, digits)):
            word, count = self.digits(digit, digit), len(list(run))
            short = series(self.said(self.style.runs.get(count, "")), word)
            parts.append(either(series(*[word] * count), short))
        return series(*parts)

    def decimals(self, digits: str) -> Expansion:
        """The point and these digits. Two digits may be said as one number."""
        is_pair = len(digits) == 2 and digits[0] != "0"
        pair = _any(self._listed[int(digits)]) if is_pair else VOID
        each = series(*(self.digits(digit, digit) for digit in map(int, digits)))
        half = self.said(self.style.half) if digits == "5" else VOID
        return either(series(self.said(self.style.point), either(each, pair)), half)

    def groups(self) -> dict[int, Expansion]:
        """The numbers in which people read out a long string of digits, by their length."""
        return {2: self.cardinals(10, 99), 3: self.cardinals(100, 999)}

    def ordinal(self, number: int) -> Expansion:
        return _any(self._ordinal_readings(number))

    def ordinals(self, low: int, high: int) -> Expansion:
        """From "first" on. These are listed, so keep the range short."""
        if high > self.largest_ordinal:
            raise GrammarError(
                f"in this language, a range of ordinals must end by {self.largest_ordinal}"
            )
        return either(*(self.ordinal(number) for number in range(max(low, 1), high + 1)))

    def read_ordinal(self, words: Words) -> Reading:
        """It is written in words, since its ending in numerals depends on its gender and case."""
        return " ".join(words), self._ordinal_values[words]

    def read(self, words: Words) -> tuple[str, int | float]:
        """The numeral and the value of a number that may have a sign and decimals."""
        minus = next((m for m in self.choices(self.style.minus) if words[: len(m)] == m), ())
        text = "-" * bool(minus) + self._unsigned(words[len(minus) :])
        return text, tidy(float(text))

    def in_words(self, numeral: str) -> str:
        """The plainest reading of a numeral that `read` gave."""
        whole, _, decimals = numeral.removeprefix("-").partition(".")
        minus, point = (text.split("|")[0] for text in (self.style.minus, self.style.point))
        parts = [minus] * (numeral[0] == "-") + [self.spell(int(whole))] + [point] * bool(decimals)
        return " ".join(parts + [self.spell(int(digit)) for digit in decimals])

    @cached_property
    def _listed(self) -> Mapping[int, list[Words]]:
        """The readings of the numbers that are not built from others."""
        irregular = () if self.style.scales[-1].many else range(100, 1000, 100)
        return {
            number: self._readings(number, self.style.rules, self.style.also)
            for number in (*range(100), *irregular)
        }

    @cached_property
    def _digits(self) -> Sequence[list[Words]]:
        rules, also = self.style.rules[:1], self.style.also_as_digit
        return [self._readings(digit, rules, also) for digit in range(10)]

    @cached_property
    def _values(self) -> Mapping[Words, int]:
        readings = (*self._listed.items(), *enumerate(self._digits))
        return {words: number for number, each in readings for words in each}

    @cached_property
    def _ordinal_values(self) -> Mapping[Words, int]:
        numbers = range(1, self.largest_ordinal + 1)
        return {words: n for n in numbers for words in self._ordinal_readings(n)}

    @cached_property
    def _scales(self) -> Mapping[str, int]:
        return {
            words[-1]: scale.value
            for scale in self.style.scales
            for words in (*self.choices(scale.one), *self.choices(scale.many))
        }

    @cached_property
    def _scale_word(self) -> re.Pattern[str]:
        return re.compile(f"({'|'.join(sorted(self._scales, key=len, reverse=True))})")

    def _parted(self, text: str) -> Words:
        return tuple(part for word in self._split(text) for part in self.parts(word))

    def _readings(self, number: int, rules: Sequence[str], also: Mapping[int, str]) -> list[Words]:
        spelled = (self._split(self.spell(number, each)) for each in rules)
        return list(dict.fromkeys((*spelled, *self.choices(also.get(number, "")))))

    def _ordinal_readings(self, number: int) -> list[Words]:
        texts = (self.spell(number, rules) for rules in self.style.ordinal_rules)
        return list(dict.fromkeys(map(self._parted, texts)))

    def _cardinals(
        self, low: int, high: int, scales: Sequence[Scale], is_first: bool, is_last: bool
    ) -> Expansion:
        """The flags say whether these words begin, and end, the whole number."""
        if low > high:
            return VOID
        if not scales:
            return _any([words for n in range(low, high + 1) for words in self._listed[n]])
        scale, smaller = scales[0], scales[1:]
        below = self._cardinals(low, min(high, scale.value - 1), smaller, is_first, is_last)
        alternatives = [below]
        for heads, tails in blocks(max(low, scale.value), high, scale.value):
            if scale.many:
                count = self._cardinals(max(heads[0], 2), heads[-1], smaller, is_first, False)
                one = either(self.said(scale.one), self.said(scale.first) if is_first else VOID)
                head = either(one if 1 in heads else VOID, series(count, self.said(scale.many)))
            else:
                head = _any([words for n in heads for words in self._listed[n * scale.value]])
            alternatives.append(series(head, either(*self._rests(tails, scales, is_last))))
        return either(*alternatives)

    def _rests(self, tails: range, scales: Sequence[Scale], is_last: bool) -> Iterator[Expansion]:
        """What may follow a multiple of the first scale."""
        gap, joiner, place = self.style.gap, self.style.joiner, scales[0].value // 10

        def between(low: int, high: int) -> Expansion:
            low, high = max(low, tails[0]), min(high, tails[-1])
            return self._cardinals(low, high, scales[1:], False, is_last)

        if 0 in tails:
            yield NULL
        if not gap:
            yield series(optional(joiner) if joiner else NULL, between(1, 99))
            yield between(100, tails[-1])
            return
        yield series(gap, between(1, 9))
        yield series(optional(gap), between(10, place - 1))
        yield between(place, tails[-1])
        if is_last:
            yield _any([self._listed[digit][0] for digit in range(1, 10) if digit * place in tails])

    def _unsigned(self, words: Words) -> str:
        for value, names in self.style.named.items():
            if words in self.choices(names):
                return str(value)
        for half in self.choices(self.style.half):
            if words[-len(half) :] == half:
                return f"{self._whole(words[: -len(half)])}.5"
        points = self.choices(self.style.point)
        point = next((at for at, word in enumerate(words) if (word,) in points), len(words))
        decimals = "".join(str(value) for value, _ in self._terms(words[point + 1 :]))
        return f"{self._whole(words[:point])}.{decimals}".removesuffix(".")

    def _whole(self, words: Words) -> int:
        terms = list(self._terms(words))
        if all(value < 100 for value, _ in terms):  # said in figures, as in "nineteen oh five"
            return int("".join(str(value) for value, _ in terms) or 0)
        if self.style.gap and len(terms) > 1 and terms[-2][1] and terms[-1][0] < 10:
            terms[-1] = terms[-1][0] * terms[-2][0] // 10, False
        sums: list[int] = []
        for value, is_scale in terms:
            count = 0
            while is_scale and sums and sums[-1] < value:
                count += sums.pop()
            sums.append(value * (count or 1))
        return sum(sums)

    def _terms(self, words: Words) -> Iterator[tuple[int, bool]]:
        """Each value, and whether it is a scale. The longest counts: "quatre vingt dix" is 90."""
        while words:
            ends = range(min(len(words), _MAX_WORDS_BELOW_HUNDRED), 0, -1)
            length = next((end for end in ends if words[:end] in self._values), 0)
            if length:
                yield self._values[words[:length]], False
            elif words[0] in self._scales:
                yield self._scales[words[0]], True
            words = words[length or 1 :]


def tidy(number: float) -> int | float:
    """A number without the noise of binary arithmetic, and an integer if it is whole."""
    number = float(f"{number:.15g}")
    return int(number) if number.is_integer() else number


def blocks(low: int, high: int, size: int) -> Iterator[tuple[range, range]]:
    """The numbers as up to three sets of `size * head + tail`, for every head and every tail."""
    if low > high:
        return
    (first, start), (last, end) = divmod(low, size), divmod(high, size)
    if first == last:
        yield range(first, first + 1), range(start, end + 1)
        return
    if start > 0:
        yield range(first, first + 1), range(start, size)
    if full := range(first + (start > 0), last + (end == size - 1)):
        yield full, range(size)
    if end < size - 1:
        yield range(last, last + 1), range(end + 1)


@cache
def _engine(locale: str) -> "RbnfEngine":
    from unicode_rbnf import RbnfEngine

    return RbnfEngine.for_language(locale)


def _any(readings: Sequence[Words]) -> Expansion:
    return either(*(series(*words) for words in readings))
