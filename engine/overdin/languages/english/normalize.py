"""From English as people type it to the lower-case words that they would say.

Text is first divided into tokens, so that a sign whose meaning depends on its place stands alone.
"""

import re
import unicodedata
from collections.abc import Callable, Container

from overdin.errors import GrammarError
from overdin.languages.english.lexicon import default_lexicon
from overdin.languages.english.numerals import NUMBERS, spell_numerals
from overdin.languages.language import ascii_numerals


def unit_forms(*names: str) -> tuple[str, ...]:
    """The plural and the singular of each name."""
    return tuple(form for name in names for form in (f"{name}s", name))


MINUS_SIGN, DASH, INCH, FOOT = "\u2212", "\u2013", "\u2033", "\u2032"

_LENGTHS = {"mm": "millimeter", "cm": "centimeter", "m": "meter", "km": "kilometer", "mi": "mile"}
_LENGTH_NAMES = {short: unit_forms(name) for short, name in _LENGTHS.items()}
_LENGTH_NAMES |= {"ft": ("feet", "foot"), "in": ("inches", "inch")}

SIGNS = {
    MINUS_SIGN: ("minus", "negative", "dash"),
    DASH: ("", "minus", "dash", "to"),
    INCH: ("inches", "inch"),
    FOOT: ("feet", "foot"),
    "\u00d7": ("times", "by"),
    "÷": ("divided by",),
    "±": ("plus or minus", "plus minus"),
    "²": ("squared",),
    "³": ("cubed",),
    "¢": unit_forms("cent"),
    "μm": unit_forms("micrometer", "micron"),
    "μs": unit_forms("microsecond"),
    "μg": unit_forms("microgram"),
    "μl": unit_forms("microliter"),
    "μf": unit_forms("microfarad"),
    "μa": unit_forms("microamp"),
    "ω": unit_forms("ohm"),
    "kω": unit_forms("kilo ohm", "k ohm"),
} | {
    short + power: tuple(f"{shape} {name}" for name in names)
    for short, names in _LENGTH_NAMES.items()
    for power, shape in (("²", "square"), ("³", "cubic"))
}
"""The readings, plainest first, of the signs that are tokens wherever they are typed."""

# ruff: noqa: RUF001
_PLAIN_SIGNS = str.maketrans(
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

# What Unicode's compatibility decomposition leaves alone or takes apart badly.
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\u2032\u00b4`", "'")
    | dict.fromkeys("\u2010\u2011\u2212", "-")
    | dict.fromkeys("\u201c\u201d\u201e«»", '"')
    | dict.fromkeys("™®©", "")
    | {"æ": "ae", "œ": "oe", "ø": "o", "ð": "th", "þ": "th", "đ": "d", "ł": "l", "\u0131": "i"}
    | {"º": "°"}
)
_SYMBOLS = {
    "%": "percent", "&": "and", "+": "plus", "=": "equals", "@": "at",
    "°c": "degrees celsius", "°f": "degrees fahrenheit", "°": "degrees",
}  # fmt: skip
_SYMBOL = re.compile(r"°[cf]\b|[%&+=@°]")
_NUMBER_SIGN = re.compile(r"#(?=\d)")
_EDGE_PUNCTUATION = "\"'.,;:!?()[]{}"
_WORD = re.compile(r"[^\W_]+(?:['-][^\W_]+)*")
_PRONOUNCEABLE = re.compile(r"[a-z'-]+")


def normalize(text: str, verbatim: Container[str] = ()) -> tuple[str, ...]:
    """The spoken words of a text: "Wi-Fi at 50%!" gives wi-fi, at, fifty, percent.

    Tokens whose `fold` is in `verbatim` stay whole, because the user has said how they sound.
    """
    typed = tokens(text, lambda token: fold(token) in verbatim)
    return plain_words(" ".join(typed), verbatim)


def plain_words(text: str, verbatim: Container[str] = ()) -> tuple[str, ...]:
    """As `normalize`, for tokens or their pieces. A hyphen at the edge of a piece is no sign."""
    words: list[str] = []
    for token in text.split():
        if token.isascii() and token.isalpha():
            words.append(token.lower())
        elif token in SIGNS and token not in verbatim:
            words += SIGNS[token][0].split()
        elif (folded := fold(token)) in verbatim:
            words.append(folded)
        else:
            words += _expand(simplify(token), verbatim)
    return tuple(words)


def fold(token: str) -> str:
    """A token without its case, its accents and the punctuation around it."""
    return simplify(token).strip(_EDGE_PUNCTUATION)


def simplify(token: str) -> str:
    """A token in lower case and plain characters."""
    if token.isascii():
        return token.lower().replace("`", "'")
    kept: list[str] = []
    for character in unicodedata.normalize("NFKD", token.casefold().translate(_PLAIN_FORMS)):
        category = unicodedata.category(character)
        is_latin_accent = category == "Mn" and (not kept or kept[-1].isascii())
        if category != "Cf" and not is_latin_accent:
            kept.append(character)
    return unicodedata.normalize("NFC", "".join(kept)).lower()


def _expand(token: str, verbatim: Container[str]) -> list[str]:
    token = spell_numerals(_NUMBER_SIGN.sub(" number ", token.lstrip("\"'([")))
    token = _SYMBOL.sub(lambda match: f" {_SYMBOLS[match[0]]} ", token)
    words: list[str] = []
    for word in _WORD.findall(token):
        words += [word] if word in verbatim or _is_listed_compound(word) else word.split("-")
    for word in words:
        if word not in verbatim and not _PRONOUNCEABLE.fullmatch(word):
            raise GrammarError(
                f"cannot pronounce {word[:40]!r}: write it in English letters, "
                "or give it a pronunciation"
            )
    return words


def _is_listed_compound(word: str) -> bool:
    """Whether hyphens stay, as in "wi-fi". "Twenty-one" has to give the same words as "21"."""
    return "-" in word and word.split("-")[0] not in NUMBERS.words and word in default_lexicon()


def tokens(text: str, is_verbatim: Callable[[str], bool]) -> list[str]:
    """`1 1/2" X-` gives 1, and, 1/2, `INCH`, X, `MINUS_SIGN`."""
    found: list[str] = []
    open_quotes: set[str] = set()
    typed = text.split()
    for index, token in enumerate(typed):
        if (token.isascii() and token.isalnum()) or is_verbatim(token):
            found.append(token)
            continue
        token = _with_measures(ascii_numerals(token).translate(_PLAIN_SIGNS), open_quotes)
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
