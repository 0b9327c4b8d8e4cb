"""What `serve --home-assistant` and `--zeroconf` ask for."""

import os
from importlib.util import find_spec
from pathlib import Path

from overdin.errors import SettingsError
from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin_clients.arguments.grammar import GrammarOptions
from overdin_service.config import HOME_ASSISTANT_TOKEN, HomeAssistantConfig


def require_extra(flag: str, module: str) -> None:
    if find_spec(module) is None:
        raise SettingsError(f"{flag} needs more packages: install overdin[home-assistant]")


def home_assistant_config(
    url: str, sentences: Path | None, grammar_options: GrammarOptions
) -> HomeAssistantConfig:
    require_extra("--home-assistant", "home_assistant_intents")
    if grammar_options.grammar or grammar_options.phrases:
        raise SettingsError("--home-assistant makes the grammar; add your own with --sentences")
    token = os.environ.get(HOME_ASSISTANT_TOKEN, "").strip()
    language = find_language(grammar_options.language).tag
    return HomeAssistantConfig(
        url, token, sentences, grammar_options.overrides, language, bool(grammar_options.dictation)
    )


def first_grammar(config: HomeAssistantConfig) -> Grammar:
    """The grammar that the server starts with, before Home Assistant has answered."""
    from overdin_service.home_assistant.api import Home
    from overdin_service.home_assistant.grammars import configured_grammar, read_sentence_files

    files = read_sentence_files(config.sentences, config.language)
    return configured_grammar(config, Home(), files, config.language)
