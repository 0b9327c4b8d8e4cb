"""The words and grammars of calibration trials: lists, loops, near misses and decoys."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice
from string import ascii_lowercase

import numpy as np

from overdin.grammar.grammar import Grammar
from overdin.languages.common_words import CommonWord, sibling_words
from overdin.languages.language import Variants
from overdin.languages.phones import Pronunciation
from overdin.languages.registry import LANGUAGES, find_language
from overdin.languages.shared_phones import from_ipa, to_ipa
from overdin.training.corpora.clips import Clip

Words = tuple[str, ...]

_STAND_IN = "de"
"""Its grammars serve for any language that has shared phones but no description."""


class TrialWords:
    """A foreign word is known only by its phones, so it gets a made-up name that spells them."""

    def __init__(self, tag: str, common: Sequence[CommonWord]) -> None:
        self.language = find_language(tag if tag in LANGUAGES else _STAND_IN)
        self._foreign: dict[str, Variants] = {}
        self._is_foreign = self.language.has_shared_phones
        names = (self._name(to_ipa(w.phones)) if self._is_foreign else w.word for w in common)
        self.common = list(dict.fromkeys(names))

    def of_clip(self, clip: Clip) -> Words:
        return tuple(map(self._name, clip.words)) if self._is_foreign else clip.words

    def pronounce(self, word: str) -> Variants:
        return self._foreign.get(word) or self.language.pronounce(word)

    def phones(self, words: Words) -> int:
        return sum(len(self.pronounce(word)[0]) for word in words)

    def listing(self, phrases: Iterable[Words]) -> Grammar:
        phrases = list(phrases)
        overrides = self._overrides({word for phrase in phrases for word in phrase})
        return Grammar.from_phrases(map(" ".join, phrases), overrides, language=self.language.tag)

    def loop(self, words: Collection[str]) -> Grammar:
        choices = " | ".join(f'"{word}"' for word in sorted(words))
        text = f"#JSGF V1.0; grammar loop; public <loop> = ({choices})+;"
        return Grammar.from_jsgf(text, self._overrides(words), language=self.language.tag)

    def _name(self, ipa: str) -> str:
        phones = from_ipa(ipa)[:30]
        name = "".join(ascii_lowercase[k] for phone in phones for k in divmod(phone, 26))
        self._foreign[name] = (phones,)
        return name

    def _overrides(self, words: Collection[str]) -> dict[str, str]:
        known = (word for word in words if word in self._foreign)
        return {word: self.language.format_phones(self._foreign[word][0]) for word in known}


_LARGE_LIST_PHRASES = 3000
_COMMONEST_CHOICES = 6
_DECOYS = (500, 500, 100, 20) * 3
_DECOY_PHONES = range(5, 12)
_EVERYDAY_WORDS = 3000
"""So many of the commonest words may well be said in talk that has no transcript."""


class TrialGrammars:
    """Random grammars in one language."""

    def __init__(
        self, sentences: Sequence[Words], words: TrialWords, rng: np.random.Generator
    ) -> None:
        """Other phrases are cut from `sentences`."""
        self._sentences, self._words, self._rng = sentences, words, rng
        # Repeats are kept, so that competing words are words that people do say.
        self._spoken = [word for sentence in sentences for word in sentence[:2]]
        self._alike: defaultdict[Pronunciation, list[str]] = defaultdict(list)
        self._ranks = {word: rank for rank, word in enumerate(words.common)}
        by_sound = {}
        for word in words.common:
            by_sound[words.pronounce(word)[0]] = word
            for key in self._less_a_phone(word):
                self._alike[key].append(word)
        self._siblings: defaultdict[str, list[str]] = defaultdict(list)
        for group in sibling_words(words.language):
            names = [by_sound[variants[0]] for variants in group if variants[0] in by_sound]
            for name in names:
                self._siblings[name] += [other for other in names if other != name]

    @cached_property
    def digits(self) -> Grammar:
        return Grammar.builtin("digits")

    @cached_property
    def large_list(self) -> Grammar:
        """Thousands of phrases that nobody says, so that one of them fits almost anything."""
        heads = [self._excerpt(1, 2) for _ in range(_LARGE_LIST_PHRASES // 30)]
        tails = (self._excerpt(1, 3) for _ in range(_LARGE_LIST_PHRASES))
        return self._words.listing(heads[k % len(heads)] + tail for k, tail in enumerate(tails))

    def decoys(self) -> Grammar:
        """Hundreds of would-be wake phrases. The best in some seconds of talk is a false wake that
        one of them alone would take half an hour of talk to give. Some lists are short."""
        return self._decoy_lists[self._count(0, len(_DECOYS))]

    def words(self, holding: Words = (), avoiding: Words = ()) -> Grammar:
        """A choice of single words."""
        words = *holding, *self._other_words(self._count(6, 25), avoiding)
        return self._words.listing((word,) for word in words)

    def phrases(self, holding: Sequence[Words], avoiding: Words, most: int = 40) -> Grammar:
        """A list of phrases, the rest of which share no word with `avoiding`."""
        drawn = [self._excerpt(1, 4) for _ in range(self._count(most // 8, most))]
        others = [p for p in drawn if self._words.phones(p) > 3 and not {*p} & {*avoiding}]
        return self._words.listing([*holding, *others] or [(self._other_words(9, avoiding)[0],)])

    def loop(self, holding: Words = ()) -> Grammar:
        return self._words.loop(
            {*holding, *self._other_words(int(self._rng.choice([12, 100])), ())}
        )

    def near_miss(self, words: Words) -> Words:
        """The same but for one word: another number, its opposite, one alike in sound, or any."""
        # Nobody can be sure of "a" or "the", so longer words are changed more often.
        lengths = [4 if w in self._siblings else min(self._words.phones((w,)), 4) for w in words]
        place = self._rng.choice(len(words), p=np.power(lengths, 3) / np.power(lengths, 3).sum())
        word, chance = words[place], self._rng.random()
        alike = [other for key in self._less_a_phone(word) for other in self._alike.get(key, ())]
        choices = self._siblings.get(word, alike) if chance < 0.4 else alike if chance < 0.7 else []
        sounds = set(self._words.pronounce(word))
        choices = [
            other
            for other in choices
            if sounds.isdisjoint(self._words.pronounce(other)) and not _is_inflection(word, other)
        ]
        if word not in self._siblings:
            # If any would do, most would be rare, and a rare word would be a sign of a near miss.
            choices = sorted(set(choices), key=self._ranks.__getitem__)[:_COMMONEST_CHOICES]
        other = str(self._rng.choice(choices or self._other_words(5, words)))
        return (*words[:place], other, *words[place + 1 :])

    @cached_property
    def _decoy_lists(self) -> list[Grammar]:
        common = self._words.common
        everyday, rare = common[:_EVERYDAY_WORDS], common[_EVERYDAY_WORDS:] or common

        def decoy() -> Words:
            kinds = [rare] if self._rng.random() < 0.5 else [everyday] * self._count(2, 4)
            words = tuple(kind[int(len(kind) * self._rng.random() ** 1.5)] for kind in kinds)
            return words if self._words.phones(words) in _DECOY_PHONES else ()

        drawn = (filter(None, (decoy() for _ in range(9 * size))) for size in _DECOYS)
        return [*map(self._words.listing, map(islice, drawn, _DECOYS))]

    def _count(self, low: int, high: int) -> int:
        return int(self._rng.integers(low, high))

    def _other_words(self, count: int, avoiding: Iterable[str]) -> list[str]:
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
