"""A language's numbers, built from those below a hundred and the words for its scales.

Compounds are split at the scales, as in "zwei hundert einundzwanzig". So any range needs about
a hundred words, and its tree does not list its numbers.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

from unicode_rbnf import RbnfEngine

from overdin.errors import GrammarError
from overdin.languages.expansions import NULL, VOID, Expansion, either, optional, series
from overdin.languages.numbers import blocks

Words: TypeAlias = tuple[str, ...]

MOST_ORDINAL = 100
_engine = cache(RbnfEngine.for_language)


class Scale(NamedTuple):
    """Without words, its multiples are irregular, and each is spelled whole: "quinientos"."""

    value: int
    one: str = ""
    """The scale once, as in "hundert|ein hundert"."""
    many: str = ""
    """What follows a larger count."""


@dataclass(frozen=True)
class NumberWords:
    """How a language counts. In each text "|" parts alternatives, and the plainest is first."""

    rules: tuple[str, ...]
    """CLDR's locales and rule sets, such as "fr_BE cardinal-feminine", without "spellout-"."""
    ordinal_rules: tuple[str, ...]
    scales: tuple[Scale, ...]
    """From the largest down to a hundred."""
    minus: str
    point: str
    half: str = ""
    """What may be said for a last ".5"."""
    also: Mapping[int, str] = field(default_factory=dict)
    """Readings that the rules lack."""
    also_as_digit: Mapping[int, str] = field(default_factory=dict)
    ordinal_endings: tuple[str, ...] = ()
    has_dotted_ordinals: bool = False
    most_hundreds: int = 0
    """How far hundreds are counted past a thousand, as in "zwölfhundert"."""
    joiner: str = ""
    """May come between a scale and a rest below a hundred."""
    gap: str = ""
    """Stands for the places that are zero, as in 一百零五. Without it, 一百五 is then 150."""


class Counting:
    """From numbers to words. `split` divides a text at its spaces and hyphens."""

    def __init__(self, style: NumberWords, split: Callable[[str], Words]) -> None:
        self.style = style
        self._split = split

    def choices(self, text: str) -> list[Words]:
        return [self._split(each) for each in text.split("|")] if text else []

    def said(self, text: str) -> Expansion:
        return _any(self.choices(text))

    def spelled(self, number: int) -> str:
        """The plainest reading, as the language writes it."""
        return _spell(number, self.style.rules[0])

    def plain(self, number: int) -> Words:
        return self._parted(self.spelled(number))

    @cached_property
    def listed(self) -> Mapping[int, list[Words]]:
        """The readings of the numbers that are not built from others."""
        irregular = () if self.style.scales[-1].many else range(100, 1000, 100)
        return {
            number: self._readings(number, self.style.rules, self.style.also)
            for number in (*range(100), *irregular)
        }

    @cached_property
    def digits(self) -> Sequence[list[Words]]:
        rules, also = self.style.rules[:1], self.style.also_as_digit
        return [self._readings(digit, rules, also) for digit in range(10)]

    @cached_property
    def scale_words(self) -> Mapping[str, int]:
        return {
            words[-1]: scale.value
            for scale in self.style.scales
            for words in (*self.choices(scale.one), *self.choices(scale.many))
        }

    @cached_property
    def words(self) -> frozenset[str]:
        readings = (*self.listed.values(), *self.digits)
        small = (word for each in readings for words in each for word in words)
        return frozenset((*small, *self.scale_words))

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

    def wholes(self, low: int, high: int) -> Expansion:
        scales = self.style.scales
        counted = blocks(max(low, 1100), min(high, 100 * self.style.most_hundreds + 99), 100)
        return either(
            self._cardinals(low, high, scales, is_last=True),
            *(self._block(heads, tails, scales[-1:], is_last=True) for heads, tails in counted),
        )

    def digit_by_digit(self, digits: str) -> Expansion:
        return series(*(_any(self.digits[int(digit)]) for digit in digits))

    def decimals(self, digits: str) -> Expansion:
        """The point and what follows it. Two digits may be said as one number."""
        is_pair = len(digits) == 2 and digits[0] != "0"
        pair = _any(self.listed[int(digits)]) if is_pair else VOID
        after = series(self.said(self.style.point), either(self.digit_by_digit(digits), pair))
        return either(after, self.said(self.style.half) if digits == "5" else VOID)

    def ordinal_readings(self, number: int) -> list[Words]:
        texts = (_spell(number, rules) for rules in self.style.ordinal_rules)
        return list(dict.fromkeys(map(self._parted, texts)))

    def ordinals(self, low: int, high: int) -> Expansion:
        if high > MOST_ORDINAL:
            raise GrammarError(f"in this language, a range of ordinals must end by {MOST_ORDINAL}")
        return either(*(_any(self.ordinal_readings(n)) for n in range(max(low, 1), high + 1)))

    @cached_property
    def _scale_word(self) -> re.Pattern[str]:
        return re.compile(f"({'|'.join(sorted(self.scale_words, key=len, reverse=True))})")

    def _parted(self, text: str) -> Words:
        return tuple(part for word in self._split(text) for part in self.parts(word))

    def _readings(self, number: int, rules: Sequence[str], also: Mapping[int, str]) -> list[Words]:
        spelled = (self._split(_spell(number, each)) for each in rules)
        return list(dict.fromkeys((*spelled, *self.choices(also.get(number, "")))))

    def _cardinals(self, low: int, high: int, scales: Sequence[Scale], is_last: bool) -> Expansion:
        if low > high:
            return VOID
        if not scales:
            return _any([words for n in range(low, high + 1) for words in self.listed[n]])
        size = scales[0].value
        return either(
            self._cardinals(low, min(high, size - 1), scales[1:], is_last),
            *(self._block(*block, scales, is_last) for block in blocks(max(low, size), high, size)),
        )

    def _block(
        self, heads: range, tails: range, scales: Sequence[Scale], is_last: bool
    ) -> Expansion:
        scale = scales[0]
        if scale.many:
            count = self._cardinals(max(heads[0], 2), heads[-1], scales[1:], is_last=False)
            one = self.said(scale.one) if 1 in heads else VOID
            head = either(one, series(count, self.said(scale.many)))
        else:
            head = _any([words for n in heads for words in self.listed[n * scale.value]])
        return series(head, either(*self._rests(tails, scales, is_last)))

    def _rests(self, tails: range, scales: Sequence[Scale], is_last: bool) -> Iterator[Expansion]:
        """What may follow a round number."""
        gap, joiner, place = self.style.gap, self.style.joiner, scales[0].value // 10

        def between(low: int, high: int) -> Expansion:
            return self._cardinals(max(low, tails[0]), min(high, tails[-1]), scales[1:], is_last)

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
            yield _any([self.listed[digit][0] for digit in range(1, 10) if digit * place in tails])


def _spell(number: int, rules: str) -> str:
    locale, name = rules.split()
    return _engine(locale).format_number(number, ruleset_names=[f"spellout-{name}"]).text


def _any(readings: Sequence[Words]) -> Expansion:
    return either(*(series(*words) for words in readings))
