"""Common words, alone or in pairs, that sound like a wake phrase and so may set it off."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extract

from overdin.grammar.confusions.forks import Forks
from overdin.grammar.confusions.sounds import Ear, Sound, sound_of, sounds_in_a_row, sounds_of
from overdin.grammar.grammar import Grammar
from overdin.grammar.vocabulary import Overrides
from overdin.languages.common_words import common_words
from overdin.languages.registry import find_language

_NEAR_FOR_EACH_SOUND = 2.0
"""A long phrase is set off by speech that differs from it in more places."""

_MOST_EDITS = 3
_HALVES_KEPT = 4
_SHORTEST_HALF = 2
_RAREST_HALF = -11.0
"""A log frequency. Pairs of rarer words are hardly ever said."""

_LISTED = 6


class LookAlike(NamedTuple):
    text: str
    distance: int
    log_frequency: float
    """The natural logarithm of its share of all words, as if words were independent."""


def look_alikes(phrase: str, pronunciations: Overrides | None, tag: str) -> list[LookAlike]:
    """The likeliest first. A phrase of one common word is among its own."""
    language = find_language(tag)
    grammar = Grammar.from_phrases([phrase], pronunciations, language=tag)
    words = Forks(grammar).shortest_phrase()
    finder, found = _Finder(tag), dict[str, LookAlike]()
    for sound in sounds_in_a_row(sounds_of(grammar.pronunciations[word]) for word in words):
        for own in finder.resembling(sound):
            found[own.text] = min(own, found.get(own.text, own))
    if len(words) > 1:
        found.pop(language.join(grammar.words[word] for word in words), None)
    # A point of distance counts as much as being e times rarer.
    return sorted(found.values(), key=lambda own: own.distance - own.log_frequency)[:_LISTED]


class _Finder:
    def __init__(self, tag: str) -> None:
        self._language = find_language(tag)
        self._ear = Ear(self._language)
        self._words = common_words(tag)
        self._sounds = [sound_of(word.phones) for word in self._words]

    def resembling(self, sound: Sound) -> Iterator[LookAlike]:
        near = _NEAR_FOR_EACH_SOUND * len(sound)
        yield from (own for own in self._words_like(sound, _MOST_EDITS) if own.distance <= near)
        for word, own in zip(self._words, self._sounds, strict=True):
            if sound in own:
                yield LookAlike(word.word, 0, word.log_frequency)
        for cut in range(_SHORTEST_HALF, len(sound) - _SHORTEST_HALF + 1):
            for first, second in product(self._halves(sound[:cut]), self._halves(sound[cut:])):
                if (distance := first.distance + second.distance) <= near:
                    text = self._language.join([first.text, second.text])
                    yield LookAlike(text, distance, first.log_frequency + second.log_frequency)

    def _halves(self, sound: Sound) -> list[LookAlike]:
        words = self._words_like(sound, _MOST_EDITS - 1)
        return [word for word in words if word.log_frequency > _RAREST_HALF][:_HALVES_KEPT]

    def _words_like(self, sound: Sound, edits: int) -> list[LookAlike]:
        close = extract(
            sound, self._sounds, scorer=Levenshtein.distance, score_cutoff=edits, limit=200
        )
        found = (
            LookAlike(word.word, self._ear.distance(sound, own), word.log_frequency)
            for own, _, index in close
            for word in [self._words[index]]
        )
        return sorted(found, key=lambda own: own.distance)
