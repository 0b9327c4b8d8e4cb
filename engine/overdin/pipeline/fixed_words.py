"""Finding a sentence's fixed words in a dictation engine's transcript. The rest is free text."""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from overdin.errors import GrammarError
from overdin.grammar.grammar import WILDCARD
from overdin.languages.registry import find_language

_TOKEN = re.compile(r"[\u3400-\u9fff]|[^\s\u3400-\u9fff]+")
"""Han characters are written without spaces."""

_PIECE = re.compile(r"(.+?)(?:(?<=\w)['\u2019-](?=\w)|$)")
"""A part of a token, up to an apostrophe or hyphen inside it. The group is without that mark."""

_PUNCTUATION = ' .,;:!?"\u2026\u00bf\u00a1\u3002\uff0c\uff01\uff1f'
_MAX_MISHEARD_SHARE = 0.34
"""The share of the fixed words that the engine may have got wrong."""

_DELETION_COST = 1.5
"""A word that is missing counts for more than one that is misheard."""

_Spans = tuple[tuple[int, int], ...]


class FreeTexts(NamedTuple):
    texts: list[str]
    """One for each `WILDCARD`."""
    confirms: bool
    """Whether the engine heard just the fixed words, or words that sound the same."""


def free_texts(words: Sequence[str], transcript: str, language: str) -> FreeTexts | None:
    """None if the transcript is of something else than `words`."""
    pattern = [part for word in words for part in _TOKEN.findall(word)]
    heard = list(_words_with_spans(transcript, pattern, language))
    sound_of = cache(partial(_sound, language))
    cost, spans = _aligned(pattern, [word for word, _, _ in heard], sound_of)
    if cost > _MAX_MISHEARD_SHARE * (len(pattern) - pattern.count(WILDCARD)):
        return None
    texts = [transcript[heard[a][1] : heard[b - 1][2]].strip(_PUNCTUATION) for a, b in spans]
    return FreeTexts(texts, cost == 0)


def _words_with_spans(
    transcript: str, pattern: Sequence[str], language: str
) -> Iterator[tuple[str, int, int]]:
    """Each normalized word of the transcript, with the start and end of its characters.

    Free text may share a token with a fixed word, as in "dell'olio", "5-minute" and "John's". Such
    a token is cut where the language reads it as several words, or before an ending that follows
    a wildcard in the pattern.
    """
    endings = {word for previous, word in pairwise(pattern) if previous == WILDCARD}
    for token in _TOKEN.finditer(transcript):
        whole = [(word, *token.span()) for word in _spoken(token[0], language)]
        cut = [
            (word, *piece.span(1))
            for piece in _PIECE.finditer(transcript, *token.span())
            for word in _spoken(piece[0].removesuffix("-"), language)
        ]
        reads_the_same = [word for word, _, _ in cut] == [word for word, _, _ in whole]
        has_ending = cut and whole and cut[-1][0] in endings and whole[-1][0] not in pattern
        for word, start, end in cut if reads_the_same or has_ending else whole:
            yield from ((part, start, end) for part in _TOKEN.findall(word))


def _spoken(token: str, language: str) -> Sequence[str]:
    try:
        return find_language(language).words(token)
    except GrammarError:
        return [token] if token.strip(_PUNCTUATION) else []


def _sound(language: str, word: str) -> Sequence[Hashable]:
    """An engine mishears by sound, and "through" looks nothing like "brew"."""
    try:
        return find_language(language).pronounce(word)[0]
    except GrammarError:
        return word


def _aligned(
    pattern: Sequence[str], heard: Sequence[str], sound_of: Callable[[str], Sequence[Hashable]]
) -> tuple[float, _Spans]:
    """The least edit cost, and the words that each wildcard took: one or more, at no cost."""
    row: list[tuple[float, _Spans]] = [(count, ()) for count in range(len(heard) + 1)]
    for word in pattern:
        above = row
        if word == WILDCARD:
            row, start = [(float("inf"), ())], 0
            for end in range(1, len(above)):
                start = end - 1 if above[end - 1][0] < above[start][0] else start
                row.append((above[start][0], (*above[start][1], (start, end))))
            continue
        row = [(above[0][0] + _DELETION_COST, above[0][1])]
        for k, other in enumerate(heard):
            unlike = 1 - SequenceMatcher(None, sound_of(word), sound_of(other)).ratio()
            steps = (above[k], unlike), (above[k + 1], _DELETION_COST), (row[k], 1)
            row.append(min((cost + more, spans) for (cost, spans), more in steps))
    return row[-1]
