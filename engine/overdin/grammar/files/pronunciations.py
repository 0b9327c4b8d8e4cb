"""Users' pronunciation files: a word and its phones on each line, as in CMUdict."""

import re
from pathlib import Path

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.files.text import ascii_punctuation, located, read_text
from overdin.languages.ipa import checked_ipa
from overdin.languages.phones import VOWELS, format_phones, parse_phones

_SEPARATORS = re.compile(r'[\s,;:="]+')
_COMMENT = re.compile(r"^\W*sep=.*|^\s*;;;.*|(?:^|\s)#(?!\d).*")
_VARIANT_NUMBER = re.compile(r"\(\d+\)$")
_HEADINGS = ("pronunciation", "pronunciations", "phones", "phonemes", "arpabet", "ipa", "pinyin")


def read_pronunciations(path: Path | str) -> dict[str, list[str]]:
    """Each word's ARPAbet, IPA or pinyin. A word on several lines has several pronunciations."""
    entries: dict[str, list[str]] = {}
    text = ascii_punctuation(read_text(path, GrammarError, limits.FILE_BYTES))
    for number, line in enumerate(text.split("\n"), 1):
        word, _, phones = _SEPARATORS.sub(" ", _COMMENT.sub("", line)).strip().partition(" ")
        if not word or (not entries and phones.lower() in _HEADINGS):
            continue
        with located(f"{path}, line {number}"):
            variants = entries.setdefault(_VARIANT_NUMBER.sub("", word), [])
            variants += map(_checked, phones.split("|"))
            limits.VARIANTS.check(len(variants))
            limits.OVERRIDES.check(len(entries))
    return entries


def _checked(text: str) -> str:
    """The language is not known yet, so only capitals or one of its vowels show ARPAbet."""
    has_vowel = not VOWELS.isdisjoint(name.rstrip("012") for name in text.upper().split())
    if text.isascii() and (text.isupper() or has_vowel):
        return format_phones(parse_phones(text))
    checked_ipa(text.lower())
    return text.strip()
