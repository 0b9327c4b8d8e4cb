"""Common words, alone or in pairs, that sound like a wake phrase and so may set it off."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extract

from overdin.grammar.confusions import Forks
from overdin.grammar.grammar import Grammar
from overdin.grammar.phone_distance import (
    PhoneDistance,
    PhoneString,
    joined_variants,
    phone_string,
    phone_strings,
)
from overdin.grammar.vocabulary import Overrides
from overdin.languages.common_words import common_words
from overdin.languages.registry import find_language

_NEAR_PER_PHONE = 2.0
"""A long phrase is set off by speech that differs from it in more places."""

_MOST_EDITS = 3
_HALVES_KEPT = 4
_SHORTEST_HALF_PHONES = 2
_RAREST_HALF = -11.0
"""A log frequency. Pairs of rarer words are hardly ever said."""

_LISTED = 6


class LookAlike(NamedTuple):
    text: str
    distance: int
    log_frequency: float
    """The natural logarithm of its share of all words, as if words were independent."""


def look_alikes(phrase: str, pronunciations: Overrides | None, tag: str) -> list[LookAlike]:
    """Common words and pairs of words that sound like the phrase, the likeliest first."""
    language = find_language(tag)
    grammar = Grammar.from_phrases([phrase], pronunciations, language=tag)
    words = Forks(grammar).shortest_phrase()
    finder, found = _Finder(tag), dict[str, LookAlike]()
    for sound in joined_variants(phone_strings(grammar.pronunciations[word]) for word in words):
        for match in finder.resembling(sound):
            found[match.text] = min(match, found.get(match.text, match))
    if len(words) > 1:
        found.pop(language.join(grammar.words[word] for word in words), None)
    # A point of distance counts as much as being e times rarer.
    return sorted(found.values(), key=lambda hit: hit.distance - hit.log_frequency)[:_LISTED]


class _Finder:
    def __init__(self, tag: str) -> None:
        self._language = find_language(tag)
        self._distance = PhoneDistance(self._language)
        self._words = common_words(tag)
        self._sounds = [phone_string(word.phones) for word in self._words]

    def resembling(self, sound: PhoneString) -> Iterator[LookAlike]:
        near = _NEAR_PER_PHONE * len(sound)
        yield from (hit for hit in self._words_like(sound, _MOST_EDITS) if hit.distance <= near)
        for word, phones in zip(self._words, self._sounds, strict=True):
            if sound in phones:
                yield LookAlike(word.word, 0, word.log_frequency)
        for cut in range(_SHORTEST_HALF_PHONES, len(sound) - _SHORTEST_HALF_PHONES + 1):
            for first, second in product(self._halves(sound[:cut]), self._halves(sound[cut:])):
                if (distance := first.distance + second.distance) <= near:
                    text = self._language.join([first.text, second.text])
                    yield LookAlike(text, distance, first.log_frequency + second.log_frequency)

    def _halves(self, sound: PhoneString) -> list[LookAlike]:
        words = self._words_like(sound, _MOST_EDITS - 1)
        return [word for word in words if word.log_frequency > _RAREST_HALF][:_HALVES_KEPT]

    def _words_like(self, sound: PhoneString, edits: int) -> list[LookAlike]:
        close = extract(
            sound, self._sounds, scorer=Levenshtein.distance, score_cutoff=edits, limit=200
        )
        found = (
            LookAlike(word.word, self._distance(sound, phones), word.log_frequency)
            for phones, _, index in close
            for word in [self._words[index]]
        )
        return sorted(found, key=lambda hit: hit.distance)
