"""Every usual way to say typed text: "911", "Rocky II", "5 kg", "*"."""

import re
from collections.abc import Container, Iterator

from overdin.languages.english.lexicon import default_lexicon
from overdin.languages.english.normalize import (
    DASH,
    FRACTION,
    INCH,
    SIGNS,
    fold,
    plain_words,
    simplify,
    tokens,
    unit_forms,
)
from overdin.languages.english.numerals import (
    NUMBERS,
    NUMERAL,
    cardinal,
    first_reading,
    integer_readings,
    ordinal,
    other_readings,
)
from overdin.languages.expansions import VOID, Expansion, either, optional, series, spoken
from overdin.languages.language import Ways, as_parts

_SYMBOLS = {
    "*": ("star", "asterisk"),
    "#": ("pound", "hash"),
    "/": ("slash", ""),
    "$": unit_forms("dollar"),
    "€": unit_forms("euro"),
    "£": unit_forms("pound"),
    "°": unit_forms("degree"),
    "°c": ("degrees celsius", "degree celsius", "degrees c", "celsius", "degrees"),
    "°f": ("degrees fahrenheit", "degree fahrenheit", "degrees f", "fahrenheit", "degrees"),
}
"""The plainest reading comes first."""

_ANYWHERE = {
    "kg": unit_forms("kilogram", "kilo"),
    "mg": unit_forms("milligram"),
    "lb": unit_forms("pound"),
    "lbs": unit_forms("pound"),
    "oz": unit_forms("ounce"),
    "km": unit_forms("kilometer"),
    "cm": unit_forms("centimeter"),
    "mm": unit_forms("millimeter"),
    "ft": ("feet", "foot"),
    "ml": unit_forms("milliliter"),
    "tsp": unit_forms("teaspoon"),
    "tbsp": unit_forms("tablespoon"),
    "mph": ("miles per hour", "miles an hour"),
    "km/h": ("kilometers per hour", "kilometers an hour"),
    "kw": unit_forms("kilowatt"),
    "kwh": unit_forms("kilowatt hour"),
    "hz": ("hertz",),
    "khz": ("kilohertz",),
    "mhz": ("megahertz",),
    "ghz": ("gigahertz",),
    "mins": unit_forms("minute"),
    "secs": unit_forms("second"),
    "hr": unit_forms("hour"),
    "hrs": unit_forms("hour"),
    "vs": ("versus",),
    "dr": ("doctor", "drive"),
    "st": ("street", "saint"),
    "ave": ("avenue",),
    "rd": ("road",),
}
"""Readings of abbreviations, besides the abbreviation itself."""

_AFTER_NUMBER = {
    "g": unit_forms("gram"),
    "l": unit_forms("liter"),
    "m": unit_forms("meter", "minute"),
    "mi": unit_forms("mile"),
    "h": unit_forms("hour"),
    "min": unit_forms("minute"),
    "s": unit_forms("second"),
    "sec": unit_forms("second"),
    "ms": unit_forms("millisecond"),
    "w": unit_forms("watt"),
    "v": unit_forms("volt"),
    "db": unit_forms("decibel"),
    "mb": unit_forms("megabyte"),
    "gb": unit_forms("gigabyte", "gig"),
    "x": ("times", "by"),
    "am": ("a m",),
    "pm": ("p m",),
}
"""Likewise, for abbreviations that mean something else where no number comes before them."""

_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = {"x" * (number // 10) + _ROMAN_UNITS[number % 10]: number for number in range(1, 40)}
_SPECIAL_WORDS = {*_ROMAN, *_ANYWHERE, *_AFTER_NUMBER}
_KEYS = re.compile(r"[\d-]*+[*#][\d*#-]*")
_NUMBERED = re.compile(r"#(?=\d[^#*]*$)")
_DOT = re.compile(r"(?<=[a-z]{2})\.(?=[a-z]{2})")
_SPAN = re.compile(r"(\d{1,2}|\d{3}(?=-\d{3}$))-(\d+)")
_SLASH = re.compile(r"(?<=[a-z])/(?=[a-z])")


def readings(text: str, verbatim: Container[str], every: bool = True) -> list[Expansion]:
    """Words and choices in the order said; without `every`, only the plainest words.

    Tokens whose `fold` is in `verbatim` have one reading, which the user has given.
    """
    parts: list[Expansion] = []
    typed = tokens(text, lambda token: fold(token) in verbatim)
    for index, token in enumerate(typed):
        if token.isascii() and token.isalpha() and (word := token.lower()) not in _SPECIAL_WORDS:
            parts.append(word)
            continue
        if not every and token.isdecimal():
            parts += plain_words(token, verbatim)
            continue
        before = typed[index - 1] if index else ""
        if token in SIGNS and token not in verbatim:
            parts += as_parts([_sign(token, before)], every)
            continue
        is_title = before.istitle() and len(before) > 1 and index == len(typed) - 1
        parts += as_parts(_token(token, verbatim, before[-1:].isdigit(), is_title), every)
    return parts


def _sign(sign: str, before: str) -> Ways:
    first, *others = SIGNS[sign]
    if sign == INCH and FRACTION.fullmatch(before):
        others += "of an inch", ""
    return tuple(first.split()), spoken(*others)


def _token(
    token: str, verbatim: Container[str], follows_number: bool, ends_title: bool
) -> Iterator[Ways]:
    word = fold(token)
    if word in verbatim:
        yield plain_words(token, verbatim), VOID
    elif word in _ROMAN and (len(word) > 1 or (token.isupper() and ends_title)):
        yield _roman(word)
    elif _KEYS.fullmatch(word) and not _NUMBERED.match(word):
        for key in re.findall(r"\d+|[*#]", word):
            if key.isdigit():
                yield plain_words(key), either(NUMBERS.digit_by_digit(key), integer_readings(key))
            else:
                yield _text(key, (), False)
    elif word.isalpha() or word in _SYMBOLS:
        yield _text(word, verbatim, follows_number)
    elif span := _SPAN.fullmatch(word):
        yield from _token(span[1], verbatim, False, False)
        yield _sign(DASH, "")
        yield from _token(span[2], verbatim, False, False)
    else:
        text, position = simplify(token).lstrip("\"'(["), 0
        for match in NUMERAL.finditer(text):
            yield _between(text[position : match.start()], verbatim, position > 0)
            yield tuple(first_reading(match).split()), other_readings(match)
            position = match.end()
        yield _text(text[position:], verbatim, follows_number or position > 0)


def _between(text: str, verbatim: Container[str], follows_number: bool) -> Ways:
    """Text that comes just before a numeral."""
    if text.endswith("#"):
        words = plain_words(text, verbatim)
        return (*words, "number"), series(*words, spoken(*_SYMBOLS["#"], ""))
    if text == "-" and follows_number:
        return (), VOID
    if re.fullmatch("[a-z]-", text):
        return (text[0],), series(text[0], spoken("minus", "dash"))
    if text == ":" and follows_number:
        return (), "to"
    return _text(text, verbatim, follows_number)


def _text(text: str, verbatim: Container[str], follows_number: bool) -> Ways:
    """Text without numerals."""
    key = text.strip("\"'.,;:!?()-")
    words = plain_words(text, verbatim)
    if key == "/" and follows_number:
        return (), spoken("slash", "over")
    if key in _SYMBOLS:
        first, *others = _SYMBOLS[key]
        return tuple(first.split()), spoken(*others)
    if key in _ANYWHERE:
        return words, spoken(*_ANYWHERE[key])
    if follows_number and key in _AFTER_NUMBER:
        return words, spoken(*_AFTER_NUMBER[key])
    if len(key) == 2 and key.endswith("#"):
        return (*words, "sharp"), series(*words, spoken(*_SYMBOLS["#"]))
    if _DOT.search(text):
        return words, series(*plain_words(_DOT.sub(" dot ", text), verbatim))
    if _SLASH.search(text):
        return words, series(*plain_words(_SLASH.sub(" slash ", text), verbatim))
    return words, VOID


def _roman(word: str) -> Ways:
    number = cardinal(_ROMAN[word])
    rank = series(optional("the"), spoken(ordinal(number)))
    if word in default_lexicon():
        return (word,), either(spoken(number), rank)
    return tuple(number.split()), either(rank, series(*word))
