"""The plainest reading of each numeral, in American English. `readings` has the others."""

import re

SMALL = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven",
    "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
)  # fmt: skip
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
SCALES = {"billion": 10**9, "million": 10**6, "thousand": 1000, "hundred": 100}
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

NUMBER_WORDS = frozenset({*SMALL, *_TENS, *SCALES})


def spell_numerals(token: str) -> str:
    """Replace the numerals in a lower-case token by words with spaces around them."""
    return NUMERAL.sub(lambda match: f" {first_reading(match)} ", token)


def first_reading(match: re.Match[str]) -> str:
    if match["minus"]:
        return "minus"
    if match["hour"]:
        return _time(int(match["hour"]), int(match["minute"]))
    if match["numerator"]:
        top, bottom = int(match["numerator"]), int(match["denominator"])
        return f"{cardinal(top)} {parts_of(bottom, top)[0] if top < bottom else cardinal(bottom)}"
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
    return " ".join(SMALL[int(digit)] for digit in digits)


def cardinal(number: int) -> str:
    if number < 20:
        return SMALL[number]
    if number < 100:
        head, rest = _TENS[number // 10 - 2], number % 10
    else:
        name, scale = next(item for item in SCALES.items() if number >= item[1])
        head, rest = f"{cardinal(number // scale)} {name}", number % scale
    return f"{head} {cardinal(rest)}" if rest else head


def ordinal(words: str) -> str:
    *head, last = words.split()
    return " ".join([*head, _ORDINALS.get(last) or last.replace("ty", "tie") + "th"])


def parts_of(denominator: int, count: int) -> tuple[str, ...]:
    """What follows the count in a fraction: "halves", "quarter" or "fourth", "eighths"."""
    if denominator == 2:
        return ("half" if count == 1 else "halves",)
    name = ordinal(cardinal(denominator)).removeprefix("one ")
    names = ("quarter", name) if denominator == 4 else (name,)
    return tuple(own + "s" * (count != 1) for own in names)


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
