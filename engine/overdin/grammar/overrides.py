"""The pronunciations that a user gives, checked."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.files.text import located
from overdin.languages.language import Language, Variants

Overrides: TypeAlias = Mapping[str, str | Sequence[str]]
"""A word's pronunciation in ARPAbet or IPA, or several: in a list, or with "|" between them."""


class BadOverride(GrammarError):
    """A fault in the pronunciations that were given, and so not in the grammar's file."""


def parse_overrides(overrides: Overrides, language: Language) -> dict[str, Variants]:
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
