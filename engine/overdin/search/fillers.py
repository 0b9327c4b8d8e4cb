"""Fillers: hesitations and courtesies, which may be said anywhere and are not reported."""

from functools import lru_cache
from typing import NamedTuple

from overdin.acoustic.hmm import Hmms, learned_phones
from overdin.grammar.grammar import Grammar
from overdin.languages.language import Variants
from overdin.languages.registry import find_language
from overdin.settings import Settings


class Filler(NamedTuple):
    words: tuple[str, ...]
    pronunciations: Variants
    weight: float
    """A log weight, which lets a word of the grammar win where both fit."""
    drawn_out: bool
    """Whether its sounds must be held. Otherwise "um" would swallow the "un" of "unlock"."""


def fillers_for(grammar: Grammar, courtesies: tuple[str, ...], hmms: Hmms) -> list[Filler]:
    """What the grammar uses is no filler. The default `courtesies` stand for its language's own.

    Nor is what the model has not learned to hear, which would swallow any word in noise.
    """
    language, learned = find_language(grammar.language), learned_phones(hmms)
    courtesies = language.courtesies if courtesies == Settings().courtesies else courtesies
    return [
        own
        for own in _fillers(language.tag, courtesies)
        if not all(word in grammar.words for word in own.words)
        and (language.has_shared_phones or all(map(learned.issuperset, own.pronunciations)))
    ]


@lru_cache(maxsize=32)
def _fillers(tag: str, courtesies: tuple[str, ...]) -> list[Filler]:
    language = find_language(tag)
    fillers = [Filler((word,), own, -7, True) for word, own in language.hesitations.items()]
    for words in filter(None, map(language.words, courtesies)):
        phones = sum((language.pronounce(word)[0] for word in words), ())
        fillers.append(Filler(words, (phones,), -4, False))
    return fillers
