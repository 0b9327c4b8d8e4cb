"""Dates, with VoiceXML's value: "19760704", and question marks for what is not said."""

from calendar import isleap
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from overdin.languages.english.written.numerals import cardinal, ordinal
from overdin.languages.expansions import Expansion, either, optional, series, spoken
from overdin.languages.numbers import Reading

_DAYS_IN = {
    "january": 31, "february": 28, "march": 31, "april": 30, "may": 31, "june": 30, "july": 31,
    "august": 31, "september": 30, "october": 31, "november": 30, "december": 31,
}  # fmt: skip
_YEARS = range(1900, 2100)


def date() -> Expansion:
    """Only days that exist are accepted."""
    year = _any_year(_YEARS)
    days = (
        _day_of([month for month, own in _DAYS_IN.items() if own == length], range(1, length + 1))
        for length in (28, 30, 31)
    )
    return either(
        series(either(*days), optional(year)),
        series(_day_of(["february"], [29]), optional(_any_year(filter(isleap, _YEARS)))),
        series(spoken(*_DAYS_IN), optional("of"), year),
    )


def read_date(words: Sequence[str]) -> Reading:
    (month,) = (word for word in words if word in _DAYS_IN)
    rest = [word for word in words if word not in (month, "the", "of")]
    days, years = _values()
    splits = ((" ".join(rest[:at]), " ".join(rest[at:])) for at in range(3))
    day, year = next((days[d], years[y]) for d, y in splits if d in days and y in years)
    numbers = ", ".join(str(number) for number in (day, year) if number)
    number = 1 + list(_DAYS_IN).index(month)
    return f"{month.title()} {numbers}", f"{year or '????'}{number:02}{day or '??':0>2}"


def _day_of(months: Sequence[str], days: Sequence[int]) -> Expansion:
    month, rank = spoken(*months), spoken(*(ordinal(cardinal(day)) for day in days))
    return either(
        series(month, either(series(optional("the"), rank), spoken(*map(cardinal, days)))),
        series(optional("the"), rank, optional("of"), month),
    )


def _any_year(years: Iterable[int]) -> Expansion:
    return spoken(*(text for year in years for text in _year_readings(year)))


def _year_readings(year: int) -> list[str]:
    century, rest = divmod(year, 100)
    if rest == 0:
        return ["two thousand" if century == 20 else "nineteen hundred"]
    pairs = f"{cardinal(century)} {'oh ' * (rest < 10)}{cardinal(rest)}"
    in_full = [cardinal(year), f"two thousand and {cardinal(rest)}"]
    return [pairs, *in_full] if century == 20 else [pairs]


@cache
def _values() -> tuple[Mapping[str, int], Mapping[str, int]]:
    """The days and the years by their words, and zero for no words."""
    days = {text: day for day in range(1, 32) for text in (cardinal(day), ordinal(cardinal(day)))}
    years = {text: year for year in _YEARS for text in _year_readings(year)}
    return days | {"": 0}, years | {"": 0}
