"""Finding a grammar's phrases in a transcript, however the transcript spells them.

"R P M" is the grammar's "rpm", "wifi" its "wi fi", and "grey" its "gray".
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from overdin.grammar.grammar import Grammar, Position
from overdin.languages.registry import find_language
from overdin.settings import Settings

Phrase: TypeAlias = tuple[str, ...]

_BREAK = ""
"""Among a path's words, the end of a phrase."""

# The match with the least total cost wins.
_RESPELLING_COST, _FILLER_COST, _NEW_PHRASE_COST, _OTHER_WORD_COST = 1, 10, 100, 1000


def letters_of(words: Sequence[str]) -> str:
    """The letters and digits of `words`, in lower case and without accents or spaces."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFD", "".join(words).casefold())))


class PhraseMatcher:
    """Parses transcripts with a grammar, skipping the fillers that recognition would skip."""

    def __init__(self, grammar: Grammar, settings: Settings) -> None:
        self._language = language = find_language(grammar.language)
        self._spots = settings.spot
        is_default = settings.courtesies == Settings().courtesies
        courtesies = language.courtesies if is_default else settings.courtesies
        fillers = {*language.hesitations, *(" ".join(language.words(text)) for text in courtesies)}
        self._fillers = {letters_of([text]) for text in fillers} - {""}
        self._is_final = np.isfinite(grammar.final_weight)
        self._words = set(grammar.words)
        self._by_sound = {
            sound: word
            for word, variants in zip(grammar.words, grammar.pronunciations, strict=True)
            for sound in variants
        }
        spellings = [letters_of([word]) for word in grammar.words]
        self._longest = max(map(len, spellings))
        self._grammar, self._spellings = grammar, spellings
        self._arcs: dict[Position, defaultdict[str, list[tuple[str, Position]]]] = {}

    def phrases_in(self, words: Sequence[str]) -> list[Phrase]:
        """The phrases that `words` hold, in the grammar's spelling. There may be none."""
        return self._search(words) or self._search([*map(self._homophone, words)])

    def _homophone(self, word: str) -> str:
        sounds = () if word in self._words else self._language.lookup(word)
        return next((self._by_sound[sound] for sound in sounds if sound in self._by_sound), word)

    def _search(self, words: Sequence[str]) -> list[Phrase]:
        """Dijkstra's algorithm over the transcript's letters and the grammar's states."""
        letters = letters_of(words)
        word_edges = [0, *accumulate(len(letters_of([word])) for word in words)]
        queue: list[tuple[int, int, Position, Phrase]] = [(0, 0, Position(), ())]
        seen: set[tuple[int, Position, bool]] = set()
        while queue:
            cost, place, position, path = heappop(queue)
            is_open = bool(path) and path[-1] != _BREAK
            if (place, position, is_open) in seen:
                continue
            seen.add((place, position, is_open))
            if place == len(letters) and not is_open:
                return _split(path)
            if is_open and self._is_final[position.state] and place in word_edges:
                heappush(queue, (cost + _NEW_PHRASE_COST, place, Position(), (*path, _BREAK)))
            for end, word, target in self._words_from(position, letters, place):
                is_as_typed = word in words and place in word_edges and end in word_edges
                step = 0 if is_as_typed else _RESPELLING_COST
                heappush(queue, (cost + step, end, target, (*path, word)))
            for end in (joint for joint in word_edges if joint > place and place in word_edges):
                if letters[place:end] in self._fillers:
                    heappush(queue, (cost + _FILLER_COST, end, position, path))
                elif self._spots and not is_open:
                    heappush(queue, (cost + _OTHER_WORD_COST * (end - place), end, position, path))
        return []

    def _words_from(
        self, position: Position, letters: str, place: int
    ) -> Iterator[tuple[int, str, Position]]:
        if position not in self._arcs:
            arcs = self._arcs[position] = defaultdict[str, list[tuple[str, Position]]](list)
            for number, _, target in self._grammar.arcs_from(position):
                arcs[self._spellings[number]].append((self._grammar.words[number], target))
        for end in range(place + 1, min(place + self._longest, len(letters)) + 1):
            for word, target in self._arcs[position].get(letters[place:end], ()):
                yield end, word, target


def _split(path: Phrase) -> list[Phrase]:
    ends = [index for index, word in enumerate(path) if word == _BREAK]
    return [path[start + 1 : end] for start, end in zip([-1, *ends], ends, strict=False)]
