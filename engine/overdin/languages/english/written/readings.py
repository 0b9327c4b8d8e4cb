"""Every usual way to say typed text: "911", "Rocky II", "5 kg", "*"."""

import re
from collections.abc import Container, Iterator

from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.languages.english.written import abbreviations
from overdin.languages.english.written.normalize import fold, plain_words, simplify
from overdin.languages.english.written.numbers import (
    digit_by_digit,
)
from overdin.languages.english.written.numeral_readings import integer_readings, other_readings
from overdin.languages.english.written.numerals import (
    NUMERAL,
    cardinal,
    first_reading,
    ordinal,
)
from overdin.languages.english.written.tokens import FRACTION, tokens
from overdin.languages.expansions import (
    VOID,
    Expansion,
    either,
    optional,
    series,
    spoken,
)
from overdin.languages.typed import Ways, as_parts

_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = {"x" * (number // 10) + _ROMAN_UNITS[number % 10]: number for number in range(1, 40)}
_SPECIAL_WORDS = {*_ROMAN, *abbreviations.ANYWHERE, *abbreviations.AFTER_NUMBER}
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
        if token in abbreviations.SIGNS and token not in verbatim:
            parts += as_parts([_sign(token, before)], every)
            continue
        is_title = before.istitle() and len(before) > 1 and index == len(typed) - 1
        parts += as_parts(_token(token, verbatim, before[-1:].isdigit(), is_title), every)
    return parts


def _sign(sign: str, before: str) -> Ways:
    first, *others = abbreviations.SIGNS[sign]
    if sign == abbreviations.INCH and FRACTION.fullmatch(before):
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
                yield plain_words(key), either(digit_by_digit(key), integer_readings(key))
            else:
                yield _text(key, (), False)
    elif word.isalpha() or word in abbreviations.SYMBOLS:
        yield _text(word, verbatim, follows_number)
    elif span := _SPAN.fullmatch(word):
        yield from _token(span[1], verbatim, False, False)
        yield _sign(abbreviations.DASH, "")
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
        return (*words, "number"), series(*words, spoken(*abbreviations.SYMBOLS["#"], ""))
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
    if key in abbreviations.SYMBOLS:
        first, *others = abbreviations.SYMBOLS[key]
        return tuple(first.split()), spoken(*others)
    if key in abbreviations.ANYWHERE:
        return words, spoken(*abbreviations.ANYWHERE[key])
    if follows_number and key in abbreviations.AFTER_NUMBER:
        return words, spoken(*abbreviations.AFTER_NUMBER[key])
    if len(key) == 2 and key.endswith("#"):
        return (*words, "sharp"), series(*words, spoken(*abbreviations.SYMBOLS["#"]))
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
