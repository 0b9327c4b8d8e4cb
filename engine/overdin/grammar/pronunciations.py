"""The pronunciations that users give: as a mapping, or in a file like CMUdict."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.text_files import ascii_punctuation, located, read_text
from overdin.languages.language import Language, Variants
from overdin.languages.phones import VOWELS, format_phones, parse_phones
from overdin.languages.shared_phones import checked_ipa

Overrides: TypeAlias = Mapping[str, str | Sequence[str]]
"""A word's pronunciation in ARPAbet or IPA, or several: in a list, or with "|" between them."""

_SEPARATORS = re.compile(r'[\s,;:="]+')
_COMMENT = re.compile(r"^\W*sep=.*|^\s*;;;.*|(?:^|\s)#(?!\d).*")
_VARIANT_NUMBER = re.compile(r"\(\d+\)$")
_HEADINGS = ("pronunciation", "pronunciations", "phones", "phonemes", "arpabet", "ipa", "pinyin")


class BadOverride(GrammarError):
    """A fault in the pronunciations that were given, and so not in the grammar's file."""


def parse_overrides(overrides: Overrides, language: Language) -> dict[str, Variants]:
    """Check the given pronunciations, and convert them to the language's words and phones."""
    if not isinstance(overrides, Mapping):
        raise BadOverride('pronunciations must map words to phones, as in {"gif": "JH IH F"}')
    limits.OVERRIDES.check(len(overrides))
    parsed: dict[str, Variants] = {}
    for typed, value in overrides.items():
        with located(f"the pronunciation of {typed!r:.70}", BadOverride):
            word = _override_word(typed, language)
            variants = parsed.get(word, ()) + _override_variants(value, language)
            parsed[word] = tuple(dict.fromkeys(variants))
            limits.VARIANTS.check(len(parsed[word]))
    return parsed


def _override_word(typed: object, language: Language) -> str:
    word = language.fold(typed.strip()) if isinstance(typed, str) else ""
    limits.WORD_LENGTH.check(len(word))
    if len(word.split()) != 1 or not word.isprintable():
        raise GrammarError("give pronunciations for single words")
    return word


def _override_variants(value: object, language: Language) -> Variants:
    texts = value.split("|") if isinstance(value, str) else value
    if not isinstance(texts, Sequence) or not texts or not all(isinstance(t, str) for t in texts):
        raise GrammarError('expected phones such as "JH IH F", or a list of such strings')
    limits.VARIANTS.check(len(texts))
    return tuple(map(language.parse_phones, texts))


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
    """Check phones before the language is known. Capitals or an ARPAbet vowel mean ARPAbet."""
    has_vowel = not VOWELS.isdisjoint(name.rstrip("012") for name in text.upper().split())
    if text.isascii() and (text.isupper() or has_vowel):
        return format_phones(parse_phones(text))
    checked_ipa(text.lower())
    return text.strip()
