"""The languages, found by their tags. Each is imported when it is first asked for."""

import re
from functools import cache, lru_cache
from importlib import import_module
from importlib.util import find_spec

from overdin.errors import GrammarError
from overdin.languages.english.language import ENGLISH, English
from overdin.languages.language import Language

_DESCRIPTIONS = {
    "de": "german",
    "es": "spanish",
    "fr": "french",
    "it": "italian",
    "ko": "korean",
    "nl": "dutch",
    "zh": "mandarin",
}
LANGUAGES = ("en", *_DESCRIPTIONS)

_MONTH_FIRST, _DAY_FIRST = English("en-US", ("md",)), English("en-GB", ("dm",))
_EXTRA = ("espeakng_loader", "pypinyin", "unicode_rbnf")
_TAG = re.compile(r"[a-z]{2,3}(-[a-z\d]{1,8}){0,8}")
_REGION = re.compile(r"[-_]([a-z]{2}|\d{3})(?![a-z\d])", re.IGNORECASE)
_MANDARIN = re.compile(r"(zh-)?cmn\b")
_OTHER_CHINESE = re.compile(r"yue\b|zh-[a-z]{3}\b|zh(-[a-z]{4})?-(hk|mo)\b")


def find_language(tag: str | None) -> Language:
    """The language of a BCP 47 tag such as "fr" or "fr_CA". None is English."""
    if tag is None or tag == "en":
        return ENGLISH
    if (primary := _primary(tag)) != "en":
        return _load(primary)
    region = _REGION.search(tag)
    return _english_in(region[1].upper()) if region else ENGLISH


def available_languages() -> tuple[str, ...]:
    """The tags that work with the packages that are installed."""
    return LANGUAGES if _has_extra() else ("en",)


def _primary(tag: object) -> str:
    plain = tag.strip().lower().replace("_", "-") if isinstance(tag, str) else ""
    primary = plain.partition("-")[0] if _TAG.fullmatch(plain) else ""
    remedy = f"use one of {', '.join(LANGUAGES)}"
    if primary and _MANDARIN.match(plain):
        return "zh"
    if _OTHER_CHINESE.match(plain):
        raise GrammarError(f"the language {tag!r:.40} is not known, and zh is Mandarin; {remedy}")
    if primary not in LANGUAGES:
        raise GrammarError(f"the language {tag!r:.40} is not known; {remedy}")
    return primary


@lru_cache(maxsize=64)
def _english_in(region: str) -> Language:
    """English with the order of day and month that CLDR gives for a region, if it gives one."""
    from babel import Locale, UnknownLocaleError

    try:
        pattern = Locale("en", region).datetime_skeletons["MMMMd"].pattern
    except UnknownLocaleError:
        return ENGLISH
    return _DAY_FIRST if pattern.startswith("d") else _MONTH_FIRST


@cache
def _load(tag: str) -> Language:
    name = _DESCRIPTIONS[tag]
    if not _has_extra():
        raise GrammarError(
            f"{name.title()} needs the extra 'languages': pip install 'overdin[languages]'"
        )
    language: Language = import_module(f"overdin.languages.descriptions.{name}").LANGUAGE
    return language


def _has_extra() -> bool:
    try:
        return all(find_spec(module) for module in _EXTRA)
    except ImportError:
        return False
