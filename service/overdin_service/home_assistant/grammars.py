"""A home's grammar in each language that both Overdin and Home Assistant have."""

import logging
from collections.abc import Iterable
from contextlib import suppress

from home_assistant_intents import get_languages

from overdin import Grammar, GrammarError
from overdin.languages.registry import find_language
from overdin_service.config import HomeAssistantConfig
from overdin_service.home_assistant.api import Home
from overdin_service.home_assistant.sentence_files import (
    SentenceFiles,
    read_sentence_files,
    variant_of,
)
from overdin_service.home_assistant.sentences import home_grammar
from overdin_service.logs import log
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR
from overdin_service.sessions.grammars import ServedGrammar


def served_home(
    config: HomeAssistantConfig, home: Home, files: SentenceFiles, languages: Iterable[str]
) -> ServedGrammar:
    def build(language: str) -> Grammar:
        overrides = config.pronunciations if language == config.language else None
        own = files.get(variant_of(language), {})
        grammar = home_grammar(home, own, overrides, language, config.has_dictation)
        for warning in (grammar.with_wildcards() if config.has_dictation else grammar).warnings:
            log("grammar warning", logging.WARNING, language=language, message=warning)
        if grammar.guessed:
            log("pronunciations were guessed", language=language, guessed=dict(grammar.guessed))
        return grammar

    known = [tag for tag in languages if variant_of(tag) in get_languages()]
    return ServedGrammar(DEFAULT_GRAMMAR, [config.language, *known], build)


def unknown_home(config: HomeAssistantConfig, languages: Iterable[str]) -> ServedGrammar:
    """What is understood until Home Assistant answers: the sentences that name no device."""
    files = read_sentence_files(config.sentences, config.language)
    return served_home(config, Home(), files, languages)


def languages_in_use(home: Home) -> set[str]:
    """An assistant in any other language must be using another recognizer."""
    found = set()
    for tag in home.languages:
        with suppress(GrammarError):
            found.add(find_language(tag).tag)
    return found
