"""The ways to say any number of a range, as trees that do not list the numbers."""

from collections.abc import Callable
from itertools import groupby

from overdin.languages.english.written.numerals import SCALES, SMALL, cardinal, ordinal
from overdin.languages.expansions import NULL, VOID, Expansion, either, optional, series, spoken
from overdin.languages.numbers import Numbers, blocks

ZERO = spoken("zero", "oh")
MINUS = spoken("minus", "negative")
_RUNS = {2: "double", 3: "triple"}


def whole_numbers(low: int, high: int) -> Expansion:
    """From `low` to `high`, neither negative: also "fifteen hundred" and "three sixty"."""
    return either(
        cardinals(low, high, is_first=True),
        *(
            _in_hundreds(heads, tails)
            for heads, tails in blocks(max(low, 100), min(high, 9999), 100)
        ),
    )


def ordinals(low: int, high: int) -> Expansion:
    """From "first" on. These are listed, so keep the range short."""
    texts = [ordinal(cardinal(number)) for number in range(max(low, 1), high + 1)]
    texts += [text.replace("hundred ", "hundred and ") for text in texts]
    texts += [a + text[4:] for text in texts if text.startswith("one ") for a in ("a ", "")]
    return spoken(*dict.fromkeys(texts))


def digit_by_digit(digits: str) -> Expansion:
    """With "zero" or "oh", and with "double" or "triple" for a run."""
    parts = []
    for digit, run in groupby(digits):
        word, count = ZERO if digit == "0" else SMALL[int(digit)], len(list(run))
        short = series(_RUNS[count], word) if count in _RUNS else VOID
        parts.append(either(series(*[word] * count), short))
    return series(*parts)


def decimals(digits: str) -> Expansion:
    words = (ZERO if digit == "0" else SMALL[int(digit)] for digit in digits)
    return either(series("point", *words), spoken("and a half") if digits == "5" else VOID)


def cardinals(low: int, high: int, is_first: bool = False) -> Expansion:
    """At the start of a number, "one hundred" may be "a hundred" or "hundred"."""
    alternatives: list[Expansion] = [*SMALL[low : high + 1]]
    for heads, tails in blocks(max(low, 20), min(high, 99), 10):
        tens = either(*(cardinal(10 * head) for head in heads))
        alternatives.append(series(tens, _rest(tails, cardinals)))
    ceiling = high
    for name, scale in SCALES.items():
        for heads, tails in blocks(max(low, scale), ceiling, scale):
            count = cardinals(heads[0], heads[-1], is_first)
            count = either(count, "a", NULL) if is_first and 1 in heads else count
            alternatives.append(series(count, name, _rest(tails, _after_scale)))
        ceiling = min(high, scale - 1)
    return either(*alternatives)


def _rest(tails: range, say: Callable[[int, int], Expansion]) -> Expansion:
    """What follows a round number, which for a tail of zero is nothing."""
    return either(say(max(tails[0], 1), tails[-1]), NULL if 0 in tails else VOID)


def _after_scale(low: int, high: int) -> Expansion:
    small = series(optional("and"), cardinals(low, min(high, 99)))
    return either(small, cardinals(max(low, 100), high))


def _in_hundreds(heads: range, tails: range) -> Expansion:
    """As in "nineteen oh five", "nineteen ninety nine" and "nineteen hundred and five"."""
    low, high = tails[0], tails[-1]
    pair = either(series("oh", cardinals(max(low, 1), min(high, 9))), cardinals(max(low, 10), high))
    uneven = spoken(*(cardinal(head) for head in heads if head > 10 and head % 10))
    return either(
        series(cardinals(heads[0], heads[-1]), pair),
        series(uneven, "hundred", _rest(tails, _after_scale)),
    )


NUMBERS = Numbers(
    digit=spoken(*SMALL[:10], "oh"),
    minus=MINUS,
    zero_before_point=optional(ZERO),
    decimals=decimals,
    wholes=whole_numbers,
    ordinals=ordinals,
    ordinal_endings=("st", "nd", "rd", "th"),
)
