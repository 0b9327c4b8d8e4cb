"""Finding the typed characters that carry meaning and that no reading says."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

from overdin.languages.expansions import Choice, Expansion, Marked, Series

# ruff: noqa: RUF001
_MEANINGFUL = frozenset("#%&*/@\\§‰‱′″ºª")
_DECORATIONS = "™®©`´"
_BY_ITS_PLACE = re.compile(
    r""" ^[-–](?=\w) | (?<=\w)[-–]$             # a sign
       | (?<=\d)["”] | (?<=\d)['’](?![^\W\d])   # inches or feet
       | (?<=\d):(?=\d)(?![0-5]\d(?!\d))        # a ratio, and not a time
    """,
    re.VERBOSE,
)
_MOST_TRIED = 8


def silent_symbols(token: str, readings: Callable[[str], Iterable[Expansion]]) -> list[str]:
    """Those that add no word: the token has the same ones with a space in their place.

    So the check holds for every language, and for symbols that nobody thought of.
    """
    symbols = [*dict.fromkeys([*filter(_is_symbol, token), *_BY_ITS_PLACE.findall(token)])]
    if not symbols:
        return []
    said = set(_words(readings(token)))
    silent = [
        symbol
        for symbol in symbols[:_MOST_TRIED]
        if said.issubset(_words(readings(token.replace(symbol, " "))))
    ]
    return silent + symbols[_MOST_TRIED:]


def _is_symbol(character: str) -> bool:
    if character in _DECORATIONS:
        return False
    plain = unicodedata.normalize("NFKC", character)[0]
    category = unicodedata.category(character)
    return category[0] == "S" or category == "No" or bool({character, plain} & _MEANINGFUL)


def _words(parts: Iterable[Expansion]) -> Iterator[str]:
    for part in parts:
        match part:
            case str():
                yield part
            case Series(inner):
                yield from _words(inner)
            case Choice(alternatives):
                yield from _words(body for _, body in alternatives)
            case Marked(body):
                yield from _words([body])
