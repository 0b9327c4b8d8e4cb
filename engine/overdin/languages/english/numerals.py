"""English numerals: the plainest reading of each, in American English, and its other usual ones."""

import re

from overdin.languages.expansions import (
    NULL,
    VOID,
    Expansion,
    Words,
    either,
    optional,
    series,
    spoken,
)
from overdin.languages.numbers import Numbers, NumberWords, Reading, Scale, blocks
from overdin.languages.slots.clock import Clock
from overdin.languages.slots.patterns import ClockWords

_SMALL = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven",
    "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
)  # fmt: skip
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_SCALES = {"billion": 10**9, "million": 10**6, "thousand": 1000, "hundred": 100}
_ORDINALS = {
    "one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth",
    "nine": "ninth", "twelve": "twelfth",
}  # fmt: skip
_CURRENCIES = {"$": ("dollar", "cent"), "€": ("euro", "cent"), "£": ("pound", "")}
_DENOMINATORS = "[2-9]|10|12|16|32|64|100"

# Longer runs of digits are telephone or serial numbers, unless commas group them.
_LONGEST_PLAIN_NUMBER = 6
_LONGEST_GROUPED_NUMBER = 12

# A comma that groups thousands is inside `_INTEGER`, and "1,2,3" is a list.
_DECIMAL_COMMA = r"(?<=\d)(?<!,\d)(?<!,\d\d),(?=\d++(?!,\d))"
_INTEGER = r"(?:[1-9]\d{0,2}(?:,\d{3}){1,4}(?!\d)|\d+)"
NUMERAL = re.compile(
    rf"""
      (?P<minus>^-(?=[$€£.]?\d))
    | (?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d)(?!\d)
    | (?<![\d/])(?P<numerator>[1-9]\d?)/(?P<denominator>{_DENOMINATORS})(?![\d/])
    | (?P<currency>[$€£])(?P<amount>{_INTEGER})(?:\.(?P<change>\d+))?
    | (?P<rank>{_INTEGER})(?:st|nd|rd|th)(?![a-z])
    | (?P<decade>(?:19|20)?[1-9]0)'?s(?![a-z])
    | (?P<point>(?<![a-z.])\. | {_DECIMAL_COMMA})(?P<decimals>\d+)
    | (?P<integer>{_INTEGER})
    """,
    re.VERBOSE | re.ASCII,
)

_TELEPHONE = re.compile(r"(1??)(\d{3})??(\d{3})(\d{4})")


class EnglishNumbers(Numbers):
    """English spells its own numbers, so that it needs no extra. It also says them in pairs."""

    largest_ordinal = 999
    may_omit_zero = True

    def spell(self, number: int, rules: str = "") -> str:
        return cardinal(number)

    def wholes(self, low: int, high: int) -> Expansion:
        """Also as in "three sixty" and "nineteen oh five"."""
        pairs = (
            series(self.cardinals(heads[0], heads[-1]), self.padded(max(tails[0], 1), tails[-1]))
            for heads, tails in blocks(max(low, 100), min(high, 9999), 100)
        )
        return either(self.cardinals(low, high), *pairs)

    def groups(self) -> dict[int, Expansion]:
        """A lone digit does not fill a hundred, since "eight hundred five five five" is 800 555."""
        units, tens = self.cardinals(1, 9), self.cardinals(10, 99)
        rest = optional(either(tens, series("and", either(units, tens))))
        hundreds = series("hundred", rest)
        thousands = series("thousand", either(series(units, hundreds), rest))
        four_digits = either(series(tens, hundreds), series(units, thousands))
        return {2: tens, 3: series(units, hundreds), 4: four_digits, 5: series(tens, thousands)}

    def ordinals(self, low: int, high: int) -> Expansion:
        alternatives = []
        for heads, tails in blocks(max(low, 1), high, 100):
            before = [
                series(self.cardinals(100 * head, 100 * head), optional("and")) if head else NULL
                for head in heads
            ]
            last = spoken(*(ordinal(cardinal(tail)) for tail in tails if tail))
            alternatives.append(series(either(*before), last))
            for text in (ordinal(cardinal(100 * head)) for head in heads if 0 in tails):
                bare = text.removeprefix("one ")
                alternatives.append(spoken(text, *[f"a {bare}", bare] * (bare != text)))
        return either(*alternatives)

    def read_ordinal(self, words: Words) -> Reading:
        last = next(word for word in self.words if ordinal(word) == words[-1])
        numeral, number = self.read((*words[:-1], last))
        return numeral + words[-1][-2:], number


def _split(text: str) -> Words:
    return tuple(text.split())


NUMBERS = EnglishNumbers(
    NumberWords(
        rules=("en numbering",),
        ordinal_rules=(),
        scales=tuple(
            Scale(n, f"one {name}", name, f"a {name}|{name}") for name, n in _SCALES.items()
        ),
        minus="minus|negative",
        point="point",
        half="and a half",
        half_after_unit="and a half",
        runs={2: "double", 3: "triple"},
        also_as_digit={0: "oh"},
        ordinal_endings=("st", "nd", "rd", "th"),
        most_hundreds=99,
        joiner="and",
    ),
    _split,
)
_CLOCK_WORDS = ClockWords(
    minutes="{hour24} {padded}|{past} [minutes|minute] (past|after) {hour}"
    "|{to} [minutes|minute] to {next}",
    named_minutes={
        0: "{hour24} (o'clock|hundred)|{hour}",
        15: "[a] quarter (past|after) {hour}",
        30: "half (past|after) {hour}",
        45: "[a] quarter to {next}",
    },
    named_hours={0: "midnight", 12: "noon|midday"},
    periods={
        0: "a m {meridiem=0}|in the morning",
        9: "in the afternoon",
        12: "p m {meridiem=12}",
        14: "in the evening",
        17: "at night|tonight",
    },
    writes_am_pm=True,
)
CLOCK = Clock(_CLOCK_WORDS, NUMBERS, _split)


def spell_numerals(token: str) -> str:
    """Replace the numerals in a lower-case token by words with spaces around them."""
    return NUMERAL.sub(lambda match: f" {first_reading(match)} ", token)


def first_reading(match: re.Match[str]) -> str:
    """The plainest words for a match of `NUMERAL`."""
    if match["minus"]:
        return "minus"
    if match["hour"]:
        return _time(int(match["hour"]), int(match["minute"]))
    if match["numerator"]:
        top, bottom = int(match["numerator"]), int(match["denominator"])
        return f"{cardinal(top)} {_parts_of(bottom, top)[0] if top < bottom else cardinal(bottom)}"
    if match["currency"]:
        return _money(match["currency"], match["amount"], match["change"] or "")
    if match["rank"]:
        return ordinal(_integer(match["rank"]))
    if match["decade"]:
        return _decade(int(match["decade"]))
    if match["point"]:
        return f"point {_digits(match['decimals'])}"
    return _integer(match["integer"])


def _integer(numeral: str) -> str:
    digits = numeral.replace(",", "")
    longest = _LONGEST_GROUPED_NUMBER if "," in numeral else _LONGEST_PLAIN_NUMBER
    if digits.startswith("0") or len(digits) > longest:
        return _digits(digits)
    return cardinal(int(digits))


def _digits(digits: str) -> str:
    return " ".join(_SMALL[int(digit)] for digit in digits)


def cardinal(number: int) -> str:
    """The English words for a whole number."""
    if number < 20:
        return _SMALL[number]
    if number < 100:
        head, rest = _TENS[number // 10 - 2], number % 10
    else:
        name, scale = next(item for item in _SCALES.items() if number >= item[1])
        head, rest = f"{cardinal(number // scale)} {name}", number % scale
    return f"{head} {cardinal(rest)}" if rest else head


def ordinal(words: str) -> str:
    """The ordinal of a cardinal in words."""
    *head, last = words.split()
    return " ".join([*head, _ORDINALS.get(last) or last.replace("ty", "tie") + "th"])


def _parts_of(denominator: int, count: int) -> tuple[str, ...]:
    """What follows the count in a fraction: "halves", "quarter" or "fourth", "eighths"."""
    if denominator == 2:
        return ("half" if count == 1 else "halves",)
    name = ordinal(cardinal(denominator)).removeprefix("one ")
    names = ("quarter", name) if denominator == 4 else (name,)
    return tuple(word + "s" * (count != 1) for word in names)


def _decade(year: int) -> str:
    century, tens = divmod(year, 100)
    plural = cardinal(tens).replace("ty", "tie") + "s"
    return f"{cardinal(century)} {plural}" if century else plural


def _time(hour: int, minute: int) -> str:
    if minute == 0:
        return f"{cardinal(hour)} o'clock"
    return f"{cardinal(hour)} {'oh ' if minute < 10 else ''}{cardinal(minute)}"


def _money(symbol: str, amount: str, change: str) -> str:
    unit, subunit = _CURRENCIES[symbol]
    if change and len(change) != 2:
        return f"{_integer(amount)} point {_digits(change)} {unit}s"
    whole = _count(_integer(amount), unit)
    return f"{whole} {_count(cardinal(int(change)), subunit)}" if change.strip("0") else whole


def _count(number: str, unit: str) -> str:
    return f"{number} {unit}s" if unit and number != "one" else f"{number} {unit}"


def other_readings(match: re.Match[str]) -> Expansion:
    """The readings of a match of `NUMERAL` besides its first. They may include that."""
    if match["minus"]:
        return NUMBERS.said(NUMBERS.style.minus)
    if match["hour"]:
        return CLOCK.typed(int(match["hour"]), int(match["minute"]))
    if match["numerator"]:
        return _fraction(int(match["numerator"]), int(match["denominator"]))
    if match["currency"]:
        return _money_readings(match)
    if match["rank"] and 100 <= (rank := int(match["rank"].replace(",", ""))) < 10_000:
        return NUMBERS.ordinals(rank, rank)
    if match["point"]:
        comma = series("comma", NUMBERS.digit_by_digit(match["decimals"]))
        return either(NUMBERS.decimals(match["decimals"]), comma if match["point"] == "," else VOID)
    if match["integer"] == "0" and re.match(r"[.,]\d+(?![\d,])", match.string[match.end() :]):
        return optional("oh")
    return integer_readings(match["integer"]) if match["integer"] else VOID


def integer_readings(numeral: str) -> Expansion:
    """More ways to say a run of digits: as an amount, digit by digit, or in groups."""
    digits = numeral.replace(",", "")
    if digits.startswith("0"):
        return NUMBERS.digit_by_digit(digits) if digits != "0" else "oh"
    if len(digits) < 3 or len(digits) > 2 * _LONGEST_GROUPED_NUMBER:
        return VOID
    is_amount = "," in numeral or len(digits) < 7 or digits.endswith("000")
    is_amount &= len(digits) <= _LONGEST_GROUPED_NUMBER
    amount = NUMBERS.wholes(int(digits), int(digits)) if is_amount else VOID
    if "," in numeral:
        return amount
    if groups := _TELEPHONE.fullmatch(digits):
        return either(amount, series(*(_telephone(group) for group in groups.groups() if group)))
    return either(amount, NUMBERS.digit_by_digit(digits))


def _telephone(group: str) -> Expansion:
    """One group of a telephone number: also "eight hundred" and "twelve thirty four"."""
    if group.startswith("0") or len(group) == 1:
        return NUMBERS.digit_by_digit(group)
    if group.endswith("00"):
        return integer_readings(group)
    head, tail = divmod(int(group), 100)
    pairs = spoken(f"{cardinal(head)} {'oh ' * (tail < 10)}{cardinal(tail)}")
    return either(NUMBERS.digit_by_digit(group), pairs)


def _fraction(top: int, bottom: int) -> Expansion:
    count = spoken("one", "an" if bottom == 8 else "a") if top == 1 else spoken(cardinal(top))
    alone = spoken(_parts_of(bottom, 1)[0]) if top == 1 and bottom in (2, 4) else VOID
    over = series(spoken(cardinal(top)), spoken("over", "slash"), spoken(cardinal(bottom)))
    named = series(count, spoken(*_parts_of(bottom, top))) if top < 2 * bottom else VOID
    return either(named, alone, over)


def _money_readings(match: re.Match[str]) -> Expansion:
    digits, change = match["amount"].replace(",", ""), match["change"] or "00"
    if len(digits) > _LONGEST_GROUPED_NUMBER or len(change) != 2:
        return VOID
    count, cents = int(digits), spoken(cardinal(int(change)))
    unit, cent = _CURRENCIES[match["currency"]]
    subunit = f"{cent}s" if cent else "pence"
    amount = NUMBERS.wholes(count, count)
    whole = series(either(amount, "a" if count == 1 else VOID), spoken(unit, f"{unit}s"))
    if change == "00":
        return whole
    return either(
        series(whole, optional("and"), cents, optional(subunit)),
        series(amount, "oh" if change < "10" else NULL, cents) if count else series(cents, subunit),
    )
