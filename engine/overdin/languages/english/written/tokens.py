"""Dividing typed text, so that a sign whose meaning depends on its place is a token of its own."""

import re
from collections.abc import Callable

from overdin.languages.english.written.abbreviations import DASH, FOOT, INCH, MINUS_SIGN, SIGNS
from overdin.languages.typed import ascii_numerals

# ruff: noqa: RUF001
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("‐‑–−－", "-")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | {"\u00b5": "\u03bc", "\u2126": "\u03a9"}
)
_SIGN = re.compile(
    "|".join(
        rf"(?<![^\W\d]){sign}(?![^\W\d])" if sign[0].isalpha() else sign
        for sign in sorted(SIGNS, key=len, reverse=True)
    ),
    re.IGNORECASE,
)
_MEASURES = {
    '"': (re.compile(r"""(?<=\d)(?:"|'')"""), INCH),
    "'": (re.compile(r"(?<=\d)'(?![a-zA-Z'])"), FOOT),
}
_AXIS = re.compile(r"[^\W\d_][\d.]*\W*")
_LEADING_HYPHEN = re.compile(r"^\W*?(?<!-)-(?=[^\W\d_])")
_TRAILING_HYPHEN = re.compile(r"(?<=[\w%°])-(?=[.,;:!?)\"']*$)")
_HYPHEN_IN_MIXED_NUMBER = re.compile(r"(?<=\d)-(?=\d+/\d)")
_WHOLE = re.compile(r"-?\d+")
FRACTION = re.compile(r"([1-9]\d?)/([1-9]\d{0,2})(?![\d/])")


def tokens(text: str, is_verbatim: Callable[[str], bool]) -> list[str]:
    """`1 1/2" X-` gives 1, and, 1/2, `INCH`, X, `MINUS_SIGN`."""
    found: list[str] = []
    open_quotes: set[str] = set()
    typed = text.split()
    for index, token in enumerate(typed):
        if (token.isascii() and token.isalnum()) or is_verbatim(token):
            found.append(token)
            continue
        token = _with_measures(ascii_numerals(token).translate(_PLAIN_FORMS), open_quotes)
        if token == "-":
            found.append(MINUS_SIGN if _is_minus(typed, index) else DASH)
            continue
        for piece in _with_signs(token, is_first=index == 0).split():
            if found and _WHOLE.fullmatch(found[-1]) and _is_proper_fraction(piece):
                found.append("and")
            found.append(piece)
    return found


def _with_measures(token: str, open_quotes: set[str]) -> str:
    """A quotation mark after a digit means inches or feet, unless it closes a quotation."""
    for quote, (measure, sign) in _MEASURES.items():
        if opens := token.lstrip("([").startswith(quote):
            open_quotes.add(quote)
        if quote not in open_quotes:
            token = measure.sub(f" {sign} ", token)
        elif token.count(quote) > opens:
            open_quotes.remove(quote)
    return token


def _with_signs(token: str, is_first: bool) -> str:
    if not token.isascii():
        token = _SIGN.sub(lambda match: f" {match[0].lower()} ", token)
    if hyphen := _LEADING_HYPHEN.match(token):
        # At the start of a line it may be a bullet.
        rest = token[hyphen.end() :]
        sign = DASH if is_first and not _AXIS.fullmatch(rest) else MINUS_SIGN
        token = f"{hyphen[0][:-1]} {sign} {rest}"
    return _TRAILING_HYPHEN.sub(f" {MINUS_SIGN} ", _HYPHEN_IN_MIXED_NUMBER.sub(" ", token))


def _is_minus(typed: list[str], index: int) -> bool:
    """Whether a lone hyphen must be said, as in "volume -" and "X - 5"."""
    if index == len(typed) - 1:
        return True
    return index > 0 and bool(_AXIS.fullmatch(typed[index - 1])) and typed[index + 1][0].isdigit()


def _is_proper_fraction(token: str) -> bool:
    match = FRACTION.match(token)
    return match is not None and int(match[1]) < int(match[2])
