"""Fillers: hesitations and courtesies, which may be said anywhere and are not reported."""

from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from overdin.acoustic.hmm import Hmms, learned_phones
from overdin.language.phones import Pronunciation, parse_phones
from overdin.language.pronunciation.lexicon import default_lexicon
from overdin.language.written.normalize import normalize

_HESITATIONS = {"uh": "AH", "um": "AH M | AH N", "ah": "AA | AA M", "er": "ER | ER M", "hmm": "M"}


class Filler(NamedTuple):
    words: tuple[str, ...]
    pronunciations: tuple[Pronunciation, ...]
    weight: float
    """A log weight, which lets a word of the grammar win where both fit."""
    drawn_out: bool
    """Whether its sounds must be held. Otherwise "um" would swallow the "un" of "unlock"."""


def fillers_for(
    vocabulary: Collection[str], courtesies: tuple[str, ...], hmms: Hmms
) -> list[Filler]:
    """The fillers of a grammar with these words. What the grammar uses is no filler.

    Nor is what the model has not learned to hear, which would swallow any word in noise.
    """
    learned = learned_phones(hmms)
    return [
        own
        for own in _fillers(courtesies)
        if not all(word in vocabulary for word in own.words)
        and all(map(learned.issuperset, own.pronunciations))
    ]


@lru_cache(maxsize=16)
def _fillers(courtesies: Iterable[str]) -> list[Filler]:
    fillers = [
        Filler((word,), tuple(map(parse_phones, phones.split("|"))), -7, True)
        for word, phones in _HESITATIONS.items()
    ]
    for words in filter(None, map(normalize, courtesies)):
        phones = sum((default_lexicon().pronounce(word)[0] for word in words), ())
        fillers.append(Filler(words, (phones,), -4, False))
    return fillers
