"""Typed text, whatever its language."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TypeAlias

from overdin.languages.expansions import VOID, Expansion, Marked, either, series
from overdin.languages.marks import Prefer

Ways: TypeAlias = tuple[tuple[str, ...], Expansion]
"""The plainest words for a piece of text, and its other readings, which may include those."""

# Words that are one text's plainest reading and another's second mean the first text.
_LESS_PLAIN = Prefer(-1)

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_POWER = re.compile("⁻?[⁰¹²³⁴-⁹]{2,}|⁻[²³]|⁻?[⁰¹⁴-⁹]")


def as_written(text: str) -> str:
    """Typed text as results give it: composed, singly spaced and without control characters."""
    return " ".join(_UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", text)).split())


def as_parts(pieces: Iterable[Ways], every: bool) -> list[Expansion]:
    """Words and choices in the order said; without `every`, only the plainest words."""
    parts: list[Expansion] = []
    for plain, others in pieces:
        if every and others not in (VOID, series(*plain)):
            parts.append(either(series(*plain), Marked(others, _LESS_PLAIN)))
        else:
            parts += plain
    return parts


def ascii_numerals(text: str) -> str:
    """Fractions and raised digits, which Unicode's own folding would run into their neighbours.

    "1½" gives "1 1/2", and "10⁴" gives "10^4". Squares and cubes stay, as each language has a word.
    """
    if text.isascii():
        return text
    text = _VULGAR_FRACTION.sub(lambda match: f" {_folded(match[0])}", text)
    text = _POWER.sub(lambda match: f"^{_folded(match[0])}", text)
    return text.replace("\u2044", "/")


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text)
