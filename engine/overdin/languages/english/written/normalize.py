"""From text as people type it to the lower-case words that they would say."""

import re
import unicodedata
from collections.abc import Container

from overdin.errors import GrammarError
from overdin.languages.english.pronunciation.lexicon import default_lexicon
from overdin.languages.english.written.abbreviations import SIGNS
from overdin.languages.english.written.numerals import NUMBER_WORDS, spell_numerals
from overdin.languages.english.written.tokens import tokens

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
    return "-" in word and word.split("-")[0] not in NUMBER_WORDS and word in default_lexicon()
