"""The ready-made slots of numbers, and the way from their words back to values."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from overdin.languages.expansions import Expansion, Repeat, either, optional, series
from overdin.languages.generic.numbers import MOST_ORDINAL, Counting, Words
from overdin.languages.numbers import Numbers, Reading, tidy

_LARGEST = 999_999_999


class Quantities:
    def __init__(self, counting: Counting) -> None:
        self._counting = counting
        self._style = style = counting.style
        self.parts = Numbers(
            digit=either(*map(counting.digit_by_digit, "0123456789")),
            minus=counting.said(style.minus),
            zero_before_point=counting.wholes(0, 0),
            decimals=counting.decimals,
            wholes=counting.wholes,
            ordinals=counting.ordinals,
            ordinal_endings=style.ordinal_endings,
        )

    def any_number(self) -> Expansion:
        counting = self._counting
        places = either(Repeat(self.parts.digit), counting.wholes(10, 99))
        decimals = series(counting.said(self._style.point), places)
        fraction = either(decimals, counting.said(self._style.half))
        return series(optional(self.parts.minus), counting.wholes(0, _LARGEST), optional(fraction))

    def number(self, words: Sequence[str]) -> Reading:
        sign, whole, decimals = self._take_apart(tuple(words))
        text = f"{sign}{whole}.{decimals}".removesuffix(".")
        return text, tidy(float(text))

    def number_in_words(self, words: Sequence[str]) -> Reading:
        sign, whole, decimals = self._take_apart(tuple(words))
        minus, point = (text.split("|")[0] for text in (self._style.minus, self._style.point))
        spelled = self._counting.spelled
        parts = [minus] * bool(sign) + [spelled(whole)] + [point] * bool(decimals)
        text = " ".join(parts + [spelled(int(digit)) for digit in decimals])
        return text, self.number(words)[1]

    def digits(self, words: Sequence[str]) -> Reading:
        text = "".join(str(self._values[word,]) for word in words)
        return text, text

    def grouped_digits(self, words: Sequence[str]) -> Reading:
        text = "".join(str(value) for value, _ in self._terms(tuple(words)))
        return text, text

    def ordinal(self, words: Sequence[str]) -> Reading:
        """It is written in words, since its ending in numerals depends on its gender and case."""
        return " ".join(words), self._ordinals[tuple(words)]

    @cached_property
    def _values(self) -> Mapping[Words, int]:
        readings = (*self._counting.listed.items(), *enumerate(self._counting.digits))
        return {words: number for number, each in readings for words in each}

    @cached_property
    def _ordinals(self) -> Mapping[Words, int]:
        numbers = range(1, MOST_ORDINAL + 1)
        return {words: n for n in numbers for words in self._counting.ordinal_readings(n)}

    def _take_apart(self, words: Words) -> tuple[str, int, str]:
        """The sign, the whole part and the decimals."""
        choices = self._counting.choices
        minus = next((m for m in choices(self._style.minus) if words[: len(m)] == m), ())
        sign, words = "-" * bool(minus), words[len(minus) :]
        for half in choices(self._style.half):
            if words[-len(half) :] == half:
                return sign, self._whole(words[: -len(half)]), "5"
        points = choices(self._style.point)
        point = next((at for at, word in enumerate(words) if (word,) in points), len(words))
        decimals, _ = self.grouped_digits(words[point + 1 :])
        return sign, self._whole(words[:point]), decimals

    def _whole(self, words: Words) -> int:
        terms = list(self._terms(words))
        if self._style.gap and len(terms) > 1 and terms[-2][1] and terms[-1][0] < 10:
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
        scales = self._counting.scale_words
        while words:
            ends = range(min(len(words), 5), 0, -1)
            length = next((end for end in ends if words[:end] in self._values), 0)
            if length:
                yield self._values[words[:length]], False
            elif words[0] in scales:
                yield scales[words[0]], True
            words = words[length or 1 :]
