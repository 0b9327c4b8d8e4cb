"""Rebuild the shipped lists of common words. It needs wordfreq, and the extra `languages`."""

import math
from collections.abc import Iterator
from itertools import islice

from wordfreq import get_frequency_dict

from overdin.languages.common_words import COMMON_WORDS_FILE, CommonWord, save_common_words
from overdin.languages.english.lexicon import default_lexicon
from overdin.languages.espeak import pronounce_words
from overdin.languages.phones import Pronunciation
from overdin.languages.pinyin import pronounce_syllable, syllables_of

ENTRIES = {"en": 14_000, **dict.fromkeys(("de", "es", "fr", "it", "ko", "nl", "zh"), 6000)}


def listed(tag: str, count: int = 6000) -> list[CommonWord]:
    """The commonest words of a language: `count` entries, one for each pronunciation."""
    return list(islice(_entries(tag), count))


def _entries(tag: str) -> Iterator[CommonWord]:
    for word, frequency in get_frequency_dict(tag, "small").items():
        if word.replace("'", "").isalpha():
            for phones in filter(None, _pronunciations(word, tag)):
                yield CommonWord(word, math.log(frequency), phones)


def _pronunciations(word: str, tag: str) -> tuple[Pronunciation, ...]:
    if tag == "en":
        return default_lexicon().lookup(word)
    if tag == "zh":
        return (sum(map(pronounce_syllable, syllables_of(word)), ()),)
    return (sum(pronounce_words(word, tag), ()),)


if __name__ == "__main__":
    save_common_words({tag: listed(tag, n) for tag, n in ENTRIES.items()}, COMMON_WORDS_FILE)
