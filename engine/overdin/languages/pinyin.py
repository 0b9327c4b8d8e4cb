"""Mandarin syllables as shared phones. The tone is on the syllable's main vowel."""

import re
from collections import Counter, defaultdict
from functools import cache, lru_cache

from overdin.languages.phones import MOST_PHONES, Pronunciation
from overdin.languages.shared_phones import from_ipa

# ruff: noqa: RUF001
_INITIALS = {
    "b": "b", "p": "pʰ", "m": "m", "f": "f", "d": "d", "t": "tʰ", "n": "n", "l": "l",
    "g": "ɡ", "k": "kʰ", "h": "x", "j": "dʑ", "q": "tɕ", "x": "ɕ",
    "zh": "dʒ", "ch": "tʃ", "sh": "ʃ", "r": "ɹ", "z": "dz", "c": "ts", "s": "s", "": "",
}  # fmt: skip
_FINALS = {
    "a": "a#", "o": "w o#", "e": "ə#", "ê": "ɛ#", "er": "ɚ#", "i": "i#", "u": "u#", "v": "y#",
    "ai": "aɪ#", "ei": "eɪ#", "ao": "aʊ#", "ou": "oʊ#",
    "an": "a# n", "en": "ə# n", "ang": "a# ŋ", "eng": "ə# ŋ", "ong": "o# ŋ",
    "ia": "j a#", "ie": "j ɛ#", "iao": "j aʊ#", "iou": "j oʊ#", "io": "j o#",
    "ian": "j ɛ# n", "in": "i# n", "iang": "j a# ŋ", "ing": "i# ŋ", "iong": "j o# ŋ",
    "ua": "w a#", "uo": "w o#", "uai": "w aɪ#", "uei": "w eɪ#",
    "uan": "w a# n", "uen": "w ə# n", "uang": "w a# ŋ", "ueng": "w ə# ŋ",
    "ve": "ɥ ɛ#", "van": "ɥ ɛ# n", "vn": "y# n", "": "ə# n",
}  # fmt: skip
"""The tone takes the place of "#"."""

_BEFORE_BUZZED_I = ("zh", "ch", "sh", "r", "z", "c", "s")
_COMMON_SHARE = 0.1


def syllables_of(characters: str) -> list[str]:
    """Pinyin such as "bei3" for each Han character, as it is said in its context."""
    from pypinyin import Style, lazy_pinyin

    syllables: list[str] = lazy_pinyin(characters, Style.TONE3, errors="ignore", tone_sandhi=True)
    # Of two third tones in a row, the first is said as a second.
    return [
        syllable[:-1] + "2" if syllable.endswith("3") and following.endswith("3") else syllable
        for syllable, following in zip(syllables, [*syllables[1:], ""], strict=False)
    ]


@lru_cache(maxsize=1024)
def readings_in(characters: str) -> list[tuple[str, ...]]:
    """Each character's syllables: as said in this context, and then as said slowly.

    One that is in no word of the dictionary may also have any of its common readings.
    """
    from pypinyin import Style, lazy_pinyin
    from pypinyin.constants import PHRASES_DICT
    from pypinyin.seg.simpleseg import seg

    if not characters:
        return []
    is_known = [word in PHRASES_DICT for word in seg(characters) for _ in word]
    said, cited = syllables_of(characters), lazy_pinyin(characters, Style.TONE3)
    return [
        (said[at], cited[at], *(() if is_known[at] else common_readings(character)))
        for at, character in enumerate(characters)
    ]


@lru_cache(maxsize=4096)
def common_readings(character: str) -> tuple[str, ...]:
    """Its usual syllable, and those that it has in a tenth or more of the dictionary's words."""
    from pypinyin import Style, pinyin
    from pypinyin.contrib.tone_convert import to_tone3

    found = pinyin(character, Style.TONE3, heteronym=True, errors="ignore")
    listed: list[str] = found[0] if found else []
    # The words are in simplified characters, so they say nothing of traditional ones.
    if not (uses := _uses_in_words().get(character)):
        return tuple(listed[:2])
    least = _COMMON_SHARE * uses.total()
    common = [to_tone3(marked) for marked, count in uses.most_common() if count >= least]
    # The dictionary writes the sandhi of these two, which depends on what follows.
    return tuple(dict.fromkeys(listed[:1] + ([] if character in "一不" else common)))


def parse_pinyin(text: str) -> Pronunciation:
    """The phones of "ni3 hao3" or "nǐ hǎo"; none if the text is not pinyin with tones."""
    from pypinyin.contrib.tone_convert import to_tone3

    if len(text) > MOST_PHONES:
        return ()
    typed = re.sub(r"(?<=\d)", " ", text.lower()).split()
    syllables = [part if part.isascii() else to_tone3(part) for part in typed]
    has_tones = any(part[-1:].isdigit() for part in syllables)
    if not has_tones or not _syllables().issuperset(part.rstrip("12345") for part in syllables):
        return ()
    return sum(map(pronounce_syllable, syllables), ())


@cache
def _uses_in_words() -> dict[str, Counter[str]]:
    from pypinyin.constants import PHRASES_DICT

    uses: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for word, syllables in PHRASES_DICT.items():
        for character, (marked, *_) in zip(word, syllables, strict=False):
            uses[character][marked] += 1
    return dict(uses)


@cache
def _syllables() -> frozenset[str]:
    """All of them, without tones."""
    from pypinyin.contrib.tone_convert import to_normal

    marked = {syllable for uses in _uses_in_words().values() for syllable in uses}
    return frozenset(map(to_normal, marked))


@lru_cache(maxsize=4096)
def pronounce_syllable(syllable: str) -> Pronunciation:
    """The phones of one syllable of pinyin."""
    from pypinyin.contrib.tone_convert import to_finals, to_initials

    initial, final = to_initials(syllable), to_finals(syllable)
    sounds = "ɨ#" if final == "i" and initial in _BEFORE_BUZZED_I else _FINALS[final]
    tone = syllable[-1] if syllable[-1] in "1234" else ""
    return from_ipa(f"{_INITIALS[initial]} {sounds.replace('#', tone)}")
