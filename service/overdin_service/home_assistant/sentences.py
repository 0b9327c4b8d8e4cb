"""The grammar of a home: Home Assistant's templates in a language, filled with its names."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from hassil.util import merge_dict
from home_assistant_intents import get_intents

from overdin import Grammar, GrammarError
from overdin.grammar.files.text import located
from overdin.grammar.formats.templates.document import load
from overdin.grammar.vocabulary import Overrides
from overdin_service.home_assistant.api import Home
from overdin_service.home_assistant.sentence_files import variant_of

Templates: TypeAlias = dict[str, Any]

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


def home_grammar(
    home: Home,
    files: Mapping[str, str],
    pronunciations: Overrides | None = None,
    language: str = "en",
    has_dictation: bool = False,
) -> Grammar:
    """A faulty file or trigger is left out with a warning, so that the rest of the home works."""
    shipped = _shipped_templates(home, language, has_dictation)
    build = partial(Grammar.from_templates, pronunciations=pronunciations, language=language)
    own: dict[str, Templates] = {}
    faults = []
    for name, text in files.items():
        try:
            with located(name):
                own[name] = _own_templates(text)
        except GrammarError as error:
            faults.append(str(error))
    own |= {f"the trigger {text!r:.80}": _trigger(text) for text in home.triggers}
    try:
        grammar = build(_merged([shipped, *own.values()]))
    except GrammarError:
        found = _faults_of(own, shipped, build)
        faults += [f"{name}: {fault}" for name, fault in found.items()]
        sound = [templates for name, templates in own.items() if name not in found]
        grammar = build(_merged([shipped, *sound]))
    return replace(grammar, warnings=(*(f"Left out {f}" for f in faults), *grammar.warnings))


def _shipped_templates(home: Home, language: str, has_dictation: bool) -> Templates:
    templates: Templates = get_intents(variant_of(language)) or {}
    templates["lists"] |= {
        "name": {
            "values": [
                _value(name) | {"context": {"domain": domain, "device_class": device_class}}
                for name, domain, device_class in home.entities
            ]
        },
        "area": {"values": list(map(_value, home.areas))},
        "floor": {"values": list(map(_value, home.floors))},
    }
    domains = {entity.domain for entity in home.entities}
    # Where free text cannot be heard, empty lists drop its sentences without a warning for each.
    no_text: Templates = {
        name: {"values": []}
        for name, given in templates["lists"].items()
        if given.get("wildcard") and not has_dictation
    }
    for name, intent in templates["intents"].items():
        intent["data"] = [
            block | {"lists": no_text | block.get("lists", {})}
            for block in intent["data"]
            if _applies(name, block, domains)
        ]
    return templates


def _applies(intent: str, block: Templates, domains: set[str]) -> bool:
    """Sentences about a kind of device that the home lacks could only be misheard."""
    needed = [domain for start, domain in _DOMAINS_OF_INTENTS.items() if intent.startswith(start)]
    if fixed := block.get("slots", {}).get("domain"):
        needed = [fixed] if isinstance(fixed, str) else fixed
    return not needed or not domains.isdisjoint(needed)


def _value(name: str) -> Templates:
    """A name is plain text, whatever brackets it holds."""
    return {"in": _TEMPLATE_SIGN.sub(r"\\\g<0>", name), "out": name}


def _own_templates(text: str) -> Templates:
    templates = load(text) or {}
    if not isinstance(templates, dict):
        raise GrammarError("expected keys such as intents")
    return templates


def _trigger(sentence: str) -> Templates:
    """In a trigger, every {list} is free text, even one that has a namesake among the lists."""
    free = _LIST_NAME.findall(sentence)
    block = {"sentences": [sentence], "lists": {name: {"wildcard": True} for name in free}}
    return {"intents": {"Trigger": {"data": [block]}}}


def _faults_of(
    own: Mapping[str, Templates], shipped: Templates, build: Callable[[Templates], Grammar]
) -> dict[str, str]:
    """Compile each source's sentences alone, though with the lists and rules of all."""
    faults: dict[str, str] = {}
    shared = shipped | {"intents": {"Any": {"data": [{"sentences": ["yes"]}]}}}
    for with_sentences in False, True:
        for name, templates in own.items():
            part = {
                key: item for key, item in templates.items() if (key == "intents") == with_sentences
            }
            if name in faults or not part:
                continue
            try:
                build(trial := _merged([shared, part]))
            except GrammarError as error:
                faults[name] = str(error)
            else:
                shared = shared if with_sentences else trial
    return faults


def _merged(sources: Iterable[Templates]) -> Templates:
    """As Home Assistant merges them."""
    merged: Templates = {}
    try:
        for templates in sources:
            merge_dict(merged, copy.deepcopy(templates))
    except AssertionError:
        raise GrammarError("a key holds a list where others hold keys, or the reverse") from None
    return merged
