"""The user's own sentence files, as Home Assistant finds them in `custom_sentences`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from home_assistant_intents import get_languages

from overdin import GrammarError
from overdin.grammar import limits
from overdin.grammar.files.text import read_text

SentenceFiles: TypeAlias = Mapping[str, Mapping[str, str]]
"""For each of Home Assistant's languages, the text of each file by its path."""

_FOLDER = "custom_sentences"
_VARIANTS = {"zh": "zh-cn"}
_KNOWN = {name.lower(): name for name in get_languages()}
"""Older packages write a region in lower case."""


def variant_of(language: str) -> str:
    """What Home Assistant calls the language."""
    return _KNOWN.get(_VARIANTS.get(language, language), language)


def read_sentence_files(place: Path | None, language: str) -> SentenceFiles:
    """One file, or those in or below a folder. They are in `language`, unless in another's folder.

    A `custom_sentences` folder may be yet to be made.
    """
    if place is None or (place.name == _FOLDER and place.parent.is_dir() and not place.exists()):
        return {}
    files: dict[str, dict[str, str]] = {}
    for path in sorted(place.rglob("*.yaml")) if place.is_dir() else [place]:
        folders = place.name, *path.relative_to(place).parts[:1]
        variant = next((_KNOWN[name.lower()] for name in folders if name.lower() in _KNOWN), None)
        if variant or place.name != _FOLDER:
            text = read_text(path, GrammarError, limits.FILE_BYTES)
            files.setdefault(variant or variant_of(language), {})[str(path)] = text
    return files
