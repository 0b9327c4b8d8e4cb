"""A home's grammar: Home Assistant's sentences and the user's custom ones, filled with its names.

A *language* is one of Overdin's, such as "zh". A *locale* is one of Home Assistant's sets of
sentences, such as "zh-TW".
"""

import copy
import logging
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from hassil.util import merge_dict
from home_assistant_intents import get_intents, get_languages

from overdin import Grammar, GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.templates.document import load
from overdin.grammar.text_files import read_text
from overdin.grammar.vocabulary import Overrides
from overdin.languages.registry import find_language
from overdin_service.config import HomeAssistantConfig
from overdin_service.home_assistant.api import Home
from overdin_service.logs import log
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR
from overdin_service.sessions.grammars import ServedGrammar


class Unreadable(NamedTuple):
    """Stands for the text of a file that could not be read."""

    problem: str


SentenceFiles: TypeAlias = Mapping[str, Mapping[str, str | Unreadable]]
"""For each locale, the text of each custom file by its path."""

_Templates: TypeAlias = dict[str, Any]

_FOLDER = "custom_sentences"
_HIDDEN_PREFIXES = ".", "~$"
"""Of the files that macOS and editors leave beside a user's."""

_LOCALES = {name.lower(): name for name in get_languages()}
"""Older packages write a region in lower case."""

_DIALECTS = {"de-ch": "Swiss German", "zh-hk": "Cantonese"}
"""The locales whose sentences are not in the standard language."""

_CONJUNCTIONS = {"en": ["and", "and then", "then"]}
_JOINED_INTENTS = "HassTurnOn", "HassTurnOff", "HassLightSet"
"""With all intents joined, a quarter of long unlisted sentences matched something."""

_TEMPLATE_SIGN = re.compile(r"[\\(){}<>\[\]|;@]")
_LIST_NAME = re.compile(r"\{([^\W\d]\w*)")

# Intents that only one kind of entity can serve, by how their names begin.
_DOMAINS_OF_INTENTS = {
    "HassClimate": "climate",
    "HassFan": "fan",
    "HassGetWeather": "weather",
    "HassLight": "light",
    "HassMedia": "media_player",
    "HassSetVolume": "media_player",
    "HassVacuum": "vacuum",
    "HassLawnMower": "lawn_mower",
}


def served_home(
    config: HomeAssistantConfig, home: Home, files: SentenceFiles, languages: Iterable[str]
) -> ServedGrammar:
    """The home's grammar in each of the `languages` that Home Assistant has, built on demand."""

    def build(language: str) -> Grammar:
        grammar = configured_grammar(config, home, files, language)
        for warning in (grammar.with_wildcards() if config.has_dictation else grammar).warnings:
            log("grammar warning", logging.WARNING, language=language, message=warning)
        if grammar.guessed:
            log("pronunciations were guessed", language=language, guessed=dict(grammar.guessed))
        return grammar

    known = [tag for tag in languages if _default_locale(tag) in get_languages()]
    return ServedGrammar(DEFAULT_GRAMMAR, [config.language, *known], build)


def unknown_home(config: HomeAssistantConfig, languages: Iterable[str]) -> ServedGrammar:
    """What is understood until Home Assistant answers: the sentences that name no device."""
    files = read_sentence_files(config.sentences, config.language)
    return served_home(config, Home(), files, languages)


def locales_in_use(home: Home) -> dict[str, list[str]]:
    """For each language that assistants listen in, their locales, with the preferred one first."""
    found: dict[str, list[str]] = {}
    for speech_language, sentence_language in home.assistants:
        with suppress(GrammarError):  # That assistant must be using another recognizer.
            language = find_language(speech_language).tag
            tag = sentence_language.lower().replace("_", "-")
            is_variant = tag in _LOCALES and tag.startswith(f"{language}-")
            locale = _LOCALES[tag] if is_variant else _default_locale(language)
            found[language] = list(dict.fromkeys([*found.get(language, ()), locale]))
    return found


def _default_locale(language: str) -> str:
    return _LOCALES.get("zh-cn" if language == "zh" else language, language)


def read_sentence_files(place: Path | None, language: str) -> SentenceFiles:
    """One file, or those in or below a folder. They are in `language`, unless in a locale's folder.

    A `custom_sentences` folder may be yet to be made.
    """
    if place is None or (place.name == _FOLDER and place.parent.is_dir() and not place.exists()):
        return {}
    files: dict[str, dict[str, str | Unreadable]] = {}
    for path in sorted(place.rglob("*.yaml")) if place.is_dir() else [place]:
        parts = path.relative_to(place).parts
        folders = (name.lower() for name in (place.name, *parts[:1]))
        locale = next((_LOCALES[name] for name in folders if name in _LOCALES), None)
        is_hidden = any(part.startswith(_HIDDEN_PREFIXES) for part in parts)
        if is_hidden or (place.name == _FOLDER and not locale):
            continue
        texts = files.setdefault(locale or _default_locale(language), {})
        try:
            texts[str(path)] = read_text(path, GrammarError, limits.FILE_BYTES)
        except GrammarError as error:
            if path == place:
                raise
            texts[str(path)] = Unreadable(str(error))
    return files


def configured_grammar(
    config: HomeAssistantConfig, home: Home, files: SentenceFiles, language: str
) -> Grammar:
    """The home's grammar in the locale of the assistants that listen in this language."""
    locale, *others = locales_in_use(home).get(language, [_default_locale(language)])
    warnings = [
        f"An assistant in {other} will be understood badly. Home Assistant asks for {language} in "
        f"both it and {locale}, and the sentences of {locale} are used."
        for other in others
    ]
    if dialect := _DIALECTS.get(locale.lower()):
        warnings.append(
            f"The sentences of {locale} are in {dialect}, which Overdin does not know. It listens "
            f"for them as they would be read in standard {language}, and will miss many."
        )
    overrides = config.pronunciations if language == config.language else None
    texts = files.get(locale, {})
    grammar = home_grammar(home, texts, overrides, language, config.has_dictation, locale)
    return replace(grammar, warnings=(*warnings, *grammar.warnings))


def home_grammar(
    home: Home,
    files: Mapping[str, str | Unreadable],
    pronunciations: Overrides | None = None,
    language: str = "en",
    has_dictation: bool = False,
    locale: str | None = None,
) -> Grammar:
    """A faulty file or trigger is left out with a warning, so that the rest of the home works."""

    def build(sources: Iterable[_Templates]) -> Grammar:
        templates = _merged(sources)
        # As in Home Assistant, these replace any custom lists that are called the same.
        templates["lists"] |= _home_lists(home)
        return Grammar.from_templates(templates, pronunciations, language=language)

    custom: dict[str, _Templates] = {}
    warnings: list[str] = []
    for name, text in files.items():
        try:
            custom[name], mistakes = _custom_templates(text)
            warnings += (f"In {name}, {mistake}" for mistake in mistakes)
        except GrammarError as error:
            warnings.append(f"Left out {name}: {error}")
    custom |= {f"the trigger {text!r:.80}": _trigger_templates(text) for text in home.triggers}
    shipped = _shipped_templates(home, locale or _default_locale(language))
    if not has_dictation:
        _drop_free_text(shipped, custom.values())
    try:
        grammar = build([shipped, *custom.values()])
    except GrammarError:
        faults = _find_faults(custom, shipped, build)
        warnings += (f"Left out {name}: {fault}" for name, fault in faults.items())
        grammar = build([shipped, *(custom[name] for name in custom if name not in faults)])
    return replace(grammar, warnings=(*warnings, *grammar.warnings))


def _shipped_templates(home: Home, locale: str) -> _Templates:
    """Home Assistant's templates, without the sentences for devices that the home lacks."""
    templates: _Templates = get_intents(locale) or {}
    conjunctions = _CONJUNCTIONS.get(locale, []) if home.takes_joined_commands else []
    for name, intent in templates["intents"].items():
        intent["data"] = [
            block | {"joined_by": conjunctions if name in _JOINED_INTENTS else []}
            for block in intent["data"]
            if _can_serve(home, name, block)
        ]
    return templates


def _drop_free_text(shipped: _Templates, custom: Iterable[_Templates]) -> None:
    """Empty the shipped sentences' wildcards, which drops them without a warning for each.

    A wildcard that a custom file gives values or a range is no longer one.
    """
    replaced = {
        name
        for templates in custom
        if isinstance(lists := templates.get("lists"), dict)
        for name, given in lists.items()
        if given != {"wildcard": True}
    }
    wildcards = {name for name, given in shipped["lists"].items() if given.get("wildcard")}
    empty: _Templates = {name: {"values": []} for name in wildcards - replaced}
    for intent in shipped["intents"].values():
        for block in intent["data"]:
            block["lists"] = empty | block.get("lists", {})


def _can_serve(home: Home, intent: str, block: _Templates) -> bool:
    """Whether the home has the kind of device that the sentences are about."""
    kinds = {(entity.domain, entity.device_class) for entity in home.entities}
    if intent == "HassClimateGetTemperature" and ("sensor", "temperature") in kinds:
        return True  # Home Assistant answers from an area's sensor.
    needed = [domain for start, domain in _DOMAINS_OF_INTENTS.items() if intent.startswith(start)]
    if fixed := block.get("slots", {}).get("domain"):
        needed = [fixed] if isinstance(fixed, str) else fixed
    return not needed or any(domain in needed for domain, _ in kinds)


def _home_lists(home: Home) -> _Templates:
    names = [
        _list_value(name) | {"context": {"domain": domain, "device_class": device_class}}
        for name, domain, device_class in home.entities
    ]
    return {
        "name": {"values": names},
        "area": {"values": list(map(_list_value, home.areas))},
        "floor": {"values": list(map(_list_value, home.floors))},
    }


def _list_value(name: str) -> _Templates:
    """A name is plain text, whatever brackets it holds."""
    return {"in": _TEMPLATE_SIGN.sub(r"\\\g<0>", name), "out": name}


def _custom_templates(text: str | Unreadable) -> tuple[_Templates, list[str]]:
    """The file as Home Assistant reads it, and what in it was probably not meant."""
    if isinstance(text, Unreadable):
        raise GrammarError(text.problem)
    mistakes: list[str] = []
    templates = load(text, mistakes.append) or {}
    if not isinstance(templates, dict):
        raise GrammarError("expected keys such as intents")
    return templates, mistakes


def _trigger_templates(sentence: str) -> _Templates:
    """In a trigger, every {list} is free text, even one that has a namesake among the lists."""
    free = _LIST_NAME.findall(sentence)
    block = {"sentences": [sentence], "lists": {name: {"wildcard": True} for name in free}}
    return {"intents": {"Trigger": {"data": [block]}}}


def _find_faults(
    custom: Mapping[str, _Templates],
    shipped: _Templates,
    build: Callable[[Iterable[_Templates]], Grammar],
) -> dict[str, str]:
    """Each faulty source's error. Its sentences are compiled alone, with all lists and rules."""
    faults: dict[str, str] = {}
    shared = [shipped | {"intents": {"Any": {"data": [{"sentences": ["yes"]}]}}}]
    for with_sentences in False, True:
        for name, templates in custom.items():
            part = {
                key: item for key, item in templates.items() if (key == "intents") == with_sentences
            }
            if name in faults or not part:
                continue
            try:
                build([*shared, part])
            except GrammarError as error:
                faults[name] = str(error)
            else:
                shared += [] if with_sentences else [part]
    return faults


def _merged(sources: Iterable[_Templates]) -> _Templates:
    """The sources as one, merged as Home Assistant merges them."""
    merged: _Templates = {}
    try:
        for templates in sources:
            merge_dict(merged, copy.deepcopy(templates))
    except AssertionError:
        raise GrammarError("a key holds a list where others hold keys, or the reverse") from None
    return merged
