"""Grammars for calibration trials: lists, loops, near misses and decoys."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from overdin.grammar.grammar import Grammar
from overdin.languages.common_words import sibling_words
from overdin.languages.phones import Pronunciation
from overdin.training.calibration.trial_words import TrialWords, Words

_LARGE_LIST = 3000
_DECOYS = (500, 500, 100, 20) * 3
_DECOY_PHONES = range(5, 12)
_EVERYDAY = 3000
"""So many of the commonest words may well be said in talk that has no transcript."""


class TrialGrammars:
    def __init__(
        self, sentences: Sequence[Words], words: TrialWords, rng: np.random.Generator
    ) -> None:
        """Other phrases are cut from `sentences`."""
        self._sentences, self._words, self._rng = sentences, words, rng
        # Repeats are kept, so that rivals are words that people do say.
        self._spoken = [word for own in sentences for word in own[:2]]
        self._alike: defaultdict[Pronunciation, list[str]] = defaultdict(list)
        by_sound = {}
        for word in words.common:
            by_sound[words.pronounce(word)[0]] = word
            for key in self._less_a_phone(word):
                self._alike[key].append(word)
        self._siblings: defaultdict[str, list[str]] = defaultdict(list)
        for group in sibling_words(words.language):
            names = [by_sound[own[0]] for own in group if own[0] in by_sound]
            for name in names:
                self._siblings[name] += [other for other in names if other != name]

    @cached_property
    def digits(self) -> Grammar:
        return Grammar.builtin("digits")

    @cached_property
    def large_list(self) -> Grammar:
        """Thousands of phrases that nobody says, so that one of them fits almost anything."""
        heads = [self._excerpt(1, 2) for _ in range(_LARGE_LIST // 30)]
        tails = (self._excerpt(1, 3) for _ in range(_LARGE_LIST))
        return self._words.listing(heads[k % len(heads)] + tail for k, tail in enumerate(tails))

    def decoys(self) -> Grammar:
        """Hundreds of would-be wake phrases. The best in some seconds of talk is a false wake that
        one of them alone would take half an hour of talk to give. Some lists are short."""
        return self._decoy_lists[self._count(0, len(_DECOYS))]

    def words(self, holding: Words = (), avoiding: Words = ()) -> Grammar:
        """A choice of single words."""
        words = *holding, *self._rivals(self._count(6, 25), avoiding)
        return self._words.listing((word,) for word in words)

    def phrases(self, holding: Sequence[Words], avoiding: Words, most: int = 40) -> Grammar:
        """A list of phrases, the rest of which share no word with `avoiding`."""
        drawn = [self._excerpt(1, 4) for _ in range(self._count(most // 8, most))]
        others = [own for own in drawn if self._words.phones(own) > 3 and not {*own} & {*avoiding}]
        return self._words.listing([*holding, *others] or [(self._rivals(9, avoiding)[0],)])

    def loop(self, holding: Words = ()) -> Grammar:
        return self._words.loop({*holding, *self._rivals(int(self._rng.choice([12, 100])), ())})

    def near_miss(self, words: Words) -> Words:
        """The same but for one word: another number, its opposite, one alike in sound, or any."""
        # Nobody can be sure of "a" or "the", so longer words are changed more often.
        lengths = [4 if w in self._siblings else min(self._words.phones((w,)), 4) for w in words]
        place = self._rng.choice(len(words), p=np.power(lengths, 3) / np.power(lengths, 3).sum())
        word, chance = words[place], self._rng.random()
        alike = [other for key in self._less_a_phone(word) for other in self._alike.get(key, ())]
        choices = self._siblings.get(word, alike) if chance < 0.4 else alike if chance < 0.6 else []
        own = set(self._words.pronounce(word))
        choices = [
            other
            for other in choices
            if own.isdisjoint(self._words.pronounce(other)) and not _is_inflection(word, other)
        ]
        other = str(self._rng.choice(choices or self._rivals(5, words)))
        return (*words[:place], other, *words[place + 1 :])

    @cached_property
    def _decoy_lists(self) -> list[Grammar]:
        common = self._words.common
        everyday, rare = common[:_EVERYDAY], common[_EVERYDAY:] or common

        def decoy() -> Words:
            kinds = [rare] if self._rng.random() < 0.5 else [everyday] * self._count(2, 4)
            words = tuple(own[int(len(own) * self._rng.random() ** 1.5)] for own in kinds)
            return words if self._words.phones(words) in _DECOY_PHONES else ()

        drawn = (filter(None, (decoy() for _ in range(9 * size))) for size in _DECOYS)
        return [*map(self._words.listing, map(islice, drawn, _DECOYS))]

    def _count(self, low: int, high: int) -> int:
        return int(self._rng.integers(low, high))

    def _rivals(self, count: int, avoiding: Iterable[str]) -> list[str]:
        drawn = {self._spoken[i] for i in self._rng.integers(len(self._spoken), size=count)}
        return sorted(drawn - set(avoiding)) or [self._words.common[-1]]

    def _excerpt(self, fewest: int, most: int) -> Words:
        words = self._sentences[self._count(0, len(self._sentences))]
        return words[self._count(0, len(words)) :][: self._count(fewest, most + 1)]

    def _less_a_phone(self, word: str) -> list[Pronunciation]:
        """Words that share one of these differ by a phone or two."""
        phones = self._words.pronounce(word)[0]
        return [phones, *(phones[:k] + phones[k + 1 :] for k in range(len(phones)))]


def _is_inflection(word: str, other: str) -> bool:
    """To take "lights" for "light" does no harm."""
    short, long = sorted((word, other), key=len)
    return len(short) > 3 and long.removeprefix(short) in ("s", "'s", "d", "ed")
