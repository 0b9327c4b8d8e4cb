"""The usual ways to say one numeral, besides its plainest."""

import re

from overdin.languages.english.written import abbreviations
from overdin.languages.english.written.numbers import (
    MINUS,
    decimals,
    digit_by_digit,
    ordinals,
    whole_numbers,
)
from overdin.languages.english.written.numerals import cardinal, parts_of
from overdin.languages.expansions import NULL, VOID, Expansion, either, optional, series, spoken

_LONGEST_NUMBER = 12
_TELEPHONE = re.compile(r"(1??)(\d{3})??(\d{3})(\d{4})")


def other_readings(match: re.Match[str]) -> Expansion:
    """The readings besides the first. They may include it."""
    if match["minus"]:
        return MINUS
    if match["hour"]:
        return _time(int(match["hour"]), int(match["minute"]))
    if match["numerator"]:
        return _fraction(int(match["numerator"]), int(match["denominator"]))
    if match["currency"]:
        return _money(match)
    if match["rank"] and 100 <= (rank := int(match["rank"].replace(",", ""))) < 10_000:
        return ordinals(rank, rank)
    if match["point"]:
        comma = series("comma", digit_by_digit(match["decimals"]))
        return either(_decimals(match["decimals"]), comma if match["point"] == "," else VOID)
    if match["integer"] == "0" and re.match(r"[.,]\d+(?![\d,])", match.string[match.end() :]):
        return optional("oh")
    return integer_readings(match["integer"]) if match["integer"] else VOID


def integer_readings(numeral: str) -> Expansion:
    digits = numeral.replace(",", "")
    if digits.startswith("0"):
        return digit_by_digit(digits) if digits != "0" else "oh"
    if len(digits) < 3 or len(digits) > 2 * _LONGEST_NUMBER:
        return VOID
    is_amount = "," in numeral or len(digits) < 7 or digits.endswith("000")
    is_amount &= len(digits) <= _LONGEST_NUMBER
    amount = whole_numbers(int(digits), int(digits)) if is_amount else VOID
    if "," in numeral:
        return amount
    if groups := _TELEPHONE.fullmatch(digits):
        return either(amount, series(*(_telephone(group) for group in groups.groups() if group)))
    return either(amount, digit_by_digit(digits))


def _telephone(group: str) -> Expansion:
    """One group of a telephone number: also "eight hundred" and "twelve thirty four"."""
    if group.startswith("0") or len(group) == 1:
        return digit_by_digit(group)
    if group.endswith("00"):
        return integer_readings(group)
    head, tail = divmod(int(group), 100)
    pairs = spoken(f"{cardinal(head)} {'oh ' * (tail < 10)}{cardinal(tail)}")
    return either(digit_by_digit(group), pairs)


def _fraction(top: int, bottom: int) -> Expansion:
    count = spoken("one", "an" if bottom == 8 else "a") if top == 1 else spoken(cardinal(top))
    alone = spoken(parts_of(bottom, 1)[0]) if top == 1 and bottom in (2, 4) else VOID
    over = series(spoken(cardinal(top)), spoken("over", "slash"), spoken(cardinal(bottom)))
    named = series(count, spoken(*parts_of(bottom, top))) if top < 2 * bottom else VOID
    return either(named, alone, over)


def _decimals(digits: str) -> Expansion:
    is_pair = len(digits) == 2 and digits[0] != "0"
    return either(decimals(digits), spoken(f"point {cardinal(int(digits))}") if is_pair else VOID)


def _time(hour: int, minute: int) -> Expansion:
    this, following = cardinal(hour % 12 or 12), cardinal((hour + 1) % 12 or 12)
    if minute == 0:
        return spoken(this, f"{this} o'clock", f"{cardinal(hour)} hundred")
    named = {15: ("quarter", "a quarter"), 30: ("half",)}
    past = series(spoken(cardinal(minute), *named.get(minute, ())), spoken("past", "after"), this)
    to = series(spoken(cardinal(60 - minute), *named.get(60 - minute, ())), "to", following)
    plain = spoken(f"{this} {'oh ' * (minute < 10)}{cardinal(minute)}")
    return either(plain, VOID if minute % 5 else past if minute <= 30 else to)


def _money(match: re.Match[str]) -> Expansion:
    digits, change = match["amount"].replace(",", ""), match["change"] or "00"
    if len(digits) > _LONGEST_NUMBER or len(change) != 2:
        return VOID
    count, cents = int(digits), spoken(cardinal(int(change)))
    unit, subunit = abbreviations.CURRENCIES[match["currency"]]
    amount = whole_numbers(count, count)
    whole = series(either(amount, "a" if count == 1 else VOID), spoken(unit, f"{unit}s"))
    if change == "00":
        return whole
    return either(
        series(whole, optional("and"), cents, optional(subunit)),
        series(amount, "oh" if change < "10" else NULL, cents) if count else series(cents, subunit),
    )
