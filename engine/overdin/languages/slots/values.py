"""The ready-made slots by name: the ways to say each, and the values of what was said."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias

from overdin.languages.expansions import (
    NULL,
    VOID,
    Expansion,
    Marked,
    Repeat,
    Words,
    either,
    optional,
    series,
    with_cost,
)
from overdin.languages.language import Language
from overdin.languages.marks import Prefer
from overdin.languages.numbers import LARGEST, Reading, tidy
from overdin.languages.slots.patterns import expand, marked, parses
from overdin.languages.slots.strings import MAX_READINGS, read_string, string_named

_Fields: TypeAlias = list[tuple[str, Any]]
"""Names and values, in the order said."""

CORRECTION_COST = 2.25
"""In nats. It keeps "seven oh three" from being heard as "seven, no, three". No other arc has this
cost, so it also tells a slot's words of correction from the same words in a user's phrases."""

_LEAST_PREFERRED = Prefer(-(10**9))
_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_CURRENCY_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£", "CNY": "¥"}
_CARDINAL_DAY_COST = 4.0
"""In nats. Where the sound is unclear, "June nineteenth" is likelier than "June nineteen"."""
_YEARS_AHEAD = 20
"""How far in the future a year of two digits may lie, as in ICU."""


class Wording(NamedTuple):
    """The ways to say a slot's value. `VOID` where a language lacks the slot."""

    whole: Expansion
    part: Expansion = VOID
    """What else may follow a word of correction, such as the year alone."""


@cache
def wording(name: str, language: Language) -> Wording:
    """For one of `SLOTS`."""
    return SLOTS[name][0](language)


def correction(language: Language) -> Expansion:
    """A word of correction. Where the grammar lists the same word, its own meaning wins."""
    words = either(*(series(*language.words(text)) for text in language.corrections))
    return with_cost(series(words, Marked(NULL, _LEAST_PREFERRED)), CORRECTION_COST)


def correctable(whole: Expansion, language: Language, part: Expansion = VOID) -> Expansion:
    """A value, which may be said again in whole or in part after each word of correction."""
    again = series(correction(language), either(whole, part))
    return whole if again == VOID else series(whole, optional(Repeat(again)))


def read(kind: str, language: Language, words: Words) -> Sequence[Reading]:
    """The written forms and values of a slot's or range's words, the likeliest first.

    There are none if the words fail a check, and several if they are ambiguous.
    """
    return _read(kind, language, words, datetime.date.today())


@lru_cache(maxsize=256)
def _read(kind: str, language: Language, words: Words, today: datetime.date) -> Sequence[Reading]:
    """The date is an argument so that no reading of a date outlives the day in the cache."""
    numbers = language.numbers
    if kind == "yesno":
        is_yes = words in numbers.choices(language.slot_words.yes)
        return [(language.join(words), is_yes)]
    if kind == "phone":
        return _read_phone(language, words)
    attempts = _split_at(words, [language.words(text) for text in language.corrections])
    if string := string_named(kind):
        texts = read_string(string, language, attempts)
        return [(" ".join(t.lower()) if string.kind == "spelling" else t, t) for t in texts]
    if kind == "ordinal":
        text, value = numbers.read_ordinal(attempts[-1])
        return [(language.join(text.split()), value)]
    if kind.startswith("number"):
        numeral, number = numbers.read(attempts[-1])
        if "and a half" in kind:
            numeral, number = f"{numeral}.5", float(f"{numeral}.5")
        text = numbers.in_words(numeral) if "in words" in kind else numeral
        return [(language.join(text.split()), number)]
    said = either(*wording(kind, language))
    parsed = [list(_fields(said, language, attempt)) for attempt in attempts]
    earlier = [pair for each in parsed[:-1] for pair in each[0]]
    readings = (SLOTS[kind][1](language, fields, earlier) for fields in parsed[-1])
    return list(dict.fromkeys(filter(None, readings)))[:MAX_READINGS]


def _split_at(words: Words, separators: Sequence[Words]) -> list[Words]:
    """The runs of words between the separators, of which the longest counts."""
    texts = sorted((" ".join(separator) for separator in separators), key=len, reverse=True)
    separator = rf"(?<!\S)(?:{'|'.join(map(re.escape, texts)) or '(?!)'})(?!\S)"
    return [tuple(run.split()) for run in re.split(separator, " ".join(words)) if run.strip()]


def _fields(said: Expansion, language: Language, words: Words) -> Iterator[_Fields]:
    """The fields of each way in which the words are the whole of `said`."""
    for end, parse in parses(said, words):
        if end == len(words):
            yield [
                (field.name, language.numbers.read(span)[1] if field.value is None else field.value)
                for field, span in parse
            ]


def _read_phone(language: Language, words: Words) -> Sequence[Reading]:
    """As in VoiceXML, an "x" comes before an extension."""
    parts = _split_at(words, language.numbers.choices(language.slot_words.extension))
    readings = product(*(read("grouped_digits", language, part) for part in parts))
    return [(text := "x".join(digits for digits, _ in each), text) for each in readings]


def any_number(language: Language) -> Expansion:
    """One number below a billion, with an optional sign and decimals."""
    numbers, style = language.numbers, language.numbers.style
    places = either(Repeat(numbers.digits()), numbers.cardinals(10, 99))
    decimals = series(numbers.said(style.point), places)
    unsigned = either(
        series(numbers.cardinals(0, LARGEST), optional(either(decimals, numbers.said(style.half)))),
        decimals if numbers.may_omit_zero else VOID,
        *map(numbers.said, style.named.values()),
    )
    return series(optional(numbers.said(style.minus)), unsigned)


def _time(language: Language) -> Wording:
    return Wording(language.clock.any_time())


def _read_time(language: Language, fields: _Fields, earlier: _Fields) -> Reading | None:
    """In "seven p m, I mean eight" the time of day still holds, unless it came with "noon"."""
    said, before = dict(fields), dict(earlier)
    is_kept = "period" not in said and before.get("period") in language.clock.style.periods
    kept = {name: before[name] for name in ("period", "meridiem") if is_kept and name in before}
    return language.clock.read(kept | said)


def _duration(language: Language) -> Wording:
    from babel.units import format_unit

    numbers, style = language.numbers, language.slot_words
    pattern = partial(expand, language.words)
    whole = series(numbers.cardinals(1, 999), optional(numbers.decimals("5")))
    count = marked(either(whole, *map(numbers.said, numbers.style.named.values())), "count")
    amounts = []
    for unit in _SECONDS:
        names = [format_unit(n, f"duration-{unit}", locale=language.tag)[1:] for n in (1, 2)]
        name = pattern("|".join([*names, style.unit_names.get(unit, "")]))
        said = pattern(style.duration, count=count, unit=name)
        more = pattern(style.hours, count=count, unit=name) if unit == "hour" else VOID
        amounts.append(marked(either(said, more), "unit", unit))
    later = [optional(series(optional(pattern(style.and_)), amount)) for amount in amounts]
    in_order = [series(amount, *later[place + 1 :]) for place, amount in enumerate(amounts)]
    minutes = marked(marked(numbers.cardinals(1, 59), "count"), "unit", "minute")
    return Wording(either(*in_order, series(amounts[1], minutes)), count)


def _read_duration(language: Language, fields: _Fields, earlier: _Fields) -> Reading | None:
    """The value is in seconds. A correction without a unit is of the last unit."""
    from babel.units import format_unit

    if "unit" not in dict(fields):
        fields = [*earlier, *fields, ("unit", dict(earlier)["unit"])]
    amounts: dict[str, float] = {}
    count = 0.0
    for name, value in fields:
        if name == "unit":
            amounts[value], count = count, 0
        else:
            count += value
    texts = (format_unit(tidy(n), f"duration-{u}", locale=language.tag) for u, n in amounts.items())
    seconds = sum(amount * _SECONDS[unit] for unit, amount in amounts.items())
    return " ".join(" ".join(texts).split()), tidy(seconds)


def _date(language: Language, is_whole: bool) -> Wording:
    from babel.dates import get_month_names

    numbers, style = language.numbers, language.slot_words
    pattern = partial(expand, language.words)

    def in_figures(name: str, most: int) -> Expansion:
        return marked(either(numbers.cardinals(1, most), numbers.padded(1, 9)), name)

    def ordinal(name: str, most: int) -> Expansion:
        return either(*(marked(numbers.ordinals(n, n), name, n) for n in range(1, most + 1)))

    century, two_figures = numbers.cardinals(19, 20), numbers.padded(0, 99)
    if style.has_years_by_digit:
        century = either(*map(numbers.digit_by_digit, ("19", "20")))
        two_figures = series(numbers.digits(), numbers.digits())
    in_full = marked(either(numbers.cardinals(1900, 2099), series(century, two_figures)), "year")
    year = either(in_full, marked(two_figures, "year"))
    names = get_month_names(locale=language.tag).items()
    month = either(*(marked(pattern(name), "month", number) for number, name in names))
    day, nth = with_cost(in_figures("day", 31), _CARDINAL_DAY_COST), ordinal("day", 31)
    day_and_month = pattern(
        style.day_and_month, day=day, nth=nth, month=month, nth_month=ordinal("month", 12)
    )
    month_figure = in_figures("month", 12)
    orders = {"md": series(month_figure, day), "dm": series(day, month_figure)}
    figures = either(*(orders[order] for order in language.date_orders))
    whole = pattern(style.date, day_and_month=day_and_month, figures=figures, year=year)
    if whole == VOID:
        return Wording(VOID)
    # A lower number alone could be the day or the month.
    part = either(day_and_month, nth, in_full, marked(numbers.cardinals(32, 99), "year"))
    no_day = with_cost(pattern(style.month_and_year, month=month, year=in_full), _CARDINAL_DAY_COST)
    return Wording(whole if is_whole else either(no_day, day_and_month, whole), part)


def _read_date(
    language: Language, fields: _Fields, earlier: _Fields, is_past: bool
) -> Reading | None:
    """The value is VoiceXML's: "19760704", with question marks for what is not said.

    A correction keeps the year, and one without a month keeps all that it does not say.
    """
    from babel.dates import format_date, format_skeleton

    kept = {n: value for n, value in earlier if n == "year" or "month" not in dict(fields)}
    year, month, day = map((kept | dict(fields)).get, ("year", "month", "day"))
    today = datetime.date.today()
    if year is not None and year < 100:
        is_later_in_year = (month, day) > (today.month, today.day) if is_past else False
        latest = today.year - is_later_in_year if is_past else today.year + _YEARS_AHEAD
        year = latest - (latest - year) % 100
    with suppress(ValueError):  # no such day
        date = datetime.date(year or 2000, month or 1, day or 1)
        if is_past and date > today:
            return None
        if year and day:
            return format_date(date, "long", language.tag), f"{date:%Y%m%d}"
        written = format_skeleton("MMMMd" if day else "yMMMM", date, locale=language.tag)
        return written, f"{date:????%m%d}" if day else f"{date:%Y%m??}"
    return None


def _currency(language: Language) -> Wording:
    numbers, style = language.numbers, language.slot_words
    pattern = partial(expand, language.words)
    places = either(series(numbers.digits(), optional(numbers.digits())), numbers.cardinals(10, 99))
    decimals = series(numbers.said(numbers.style.point), places)
    currencies = (marked(pattern(names), "currency", c) for c, names in style.currencies.items())
    parts = {
        "whole": marked(numbers.wholes(0, LARGEST), "amount"),
        "decimal": marked(series(numbers.cardinals(0, LARGEST), optional(decimals)), "amount"),
        "small": marked(numbers.cardinals(1, 99), "amount"),
        "change": marked(numbers.cardinals(1, 99), "change"),
        "padded": marked(numbers.padded(1, 99), "change"),
        "tenths": marked(numbers.cardinals(1, 9), "tenths"),
        "currency": either(*currencies),
    }
    return Wording(pattern(style.money, **parts))


def _read_currency(language: Language, fields: _Fields, earlier: _Fields) -> Reading | None:
    """The value is VoiceXML's: "USD5.50", or "5.50" if no currency is named."""
    said = dict(fields)
    if len({value for name, value in fields if name == "currency"}) > 1:
        return None
    code = said.get("currency", dict(earlier).get("currency", ""))
    amount = said.get("amount", 0) + said.get("tenths", 0) / 10 + said.get("change", 0) / 100
    return f"{_CURRENCY_SYMBOLS.get(code, '')}{amount:.2f}", f"{code}{amount:.2f}"


_Reader: TypeAlias = Callable[[Language, _Fields, _Fields], Reading | None]
"""It takes the fields of the last attempt, and those of the attempts that it corrects."""

SLOTS: dict[str, tuple[Callable[[Language], Wording], _Reader]] = {
    "time": (_time, _read_time),
    "duration": (_duration, _read_duration),
    "date": (partial(_date, is_whole=False), partial(_read_date, is_past=False)),
    "past_date": (partial(_date, is_whole=True), partial(_read_date, is_past=True)),
    "currency": (_currency, _read_currency),
}
"""The slots whose values are made of fields."""
