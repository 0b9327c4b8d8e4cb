"""`overdin serve`: the service, with every setting as a flag and as an environment variable."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from overdin.errors import SettingsError
from overdin_clients.arguments import options
from overdin_clients.arguments.settings import Chosen, flags_of, setting_flags
from overdin_clients.display import terminal
from overdin_service.config import HOME_ASSISTANT_TOKEN, WYOMING_PORT, Limits, ServerConfig


def _flag(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help)


@flags_of(ServerConfig, "server")
@setting_flags()
@flags_of(Limits, "limits")
def serve(
    *,
    server: Chosen,
    home_assistant: Annotated[
        str | None,
        _flag("URL", f"Listen for this home's commands. Needs a token in {HOME_ASSISTANT_TOKEN}."),
    ] = None,
    sentences: Annotated[
        Path | None, _flag("DIR", "Your own sentence files, for --home-assistant.")
    ] = None,
    grammars: Annotated[
        Path | None, _flag("DIR", "A folder of grammars that clients can choose by name.")
    ] = None,
    grammar: options.Grammar = None,
    phrases: options.Phrases = None,
    pronunciations: options.Pronunciations = None,
    language: options.Language = None,
    wake: options.Wake = None,
    dictation: options.Dictation = None,
    model: options.Model = None,
    settings: Chosen,
    limits: Chosen,
) -> None:
    """Serve websocket, HTTP, Asterisk, Vosk and Wyoming clients, and the live page."""
    from overdin import BUILTIN_GRAMMARS
    from overdin.languages.registry import find_language
    from overdin_clients.arguments.grammar import GrammarOptions
    from overdin_clients.arguments.grammar_folder import read_grammar_folder
    from overdin_clients.arguments.home_assistant import (
        first_grammar,
        home_assistant_config,
        require_extra,
    )
    from overdin_service.server import run_server
    from overdin_service.sessions.client_options import DEFAULT_GRAMMAR

    _check_token_variable(server.get("tokens", ()))
    grammar_options = GrammarOptions(grammar, phrases, pronunciations, wake, language, dictation)
    home = None
    if home_assistant:
        home = home_assistant_config(home_assistant, sentences, grammar_options)
        server = {"wyoming_port": WYOMING_PORT, **server}
    elif sentences:
        raise SettingsError("--sentences goes with --home-assistant; otherwise use --grammar")
    if server.get("zeroconf"):
        require_extra("--zeroconf", "zeroconf")
    named = read_grammar_folder(grammars, grammar_options) if grammars else {}
    usual = find_language(language)
    config = ServerConfig(
        **server, limits=Limits(**limits), locale=usual.locale, grammars=named, home_assistant=home
    )
    name = grammar or "digits"
    if home:
        default, name = first_grammar(home), DEFAULT_GRAMMAR
    elif name in named and not phrases:
        default = next((item for item in named[name] if item.language == usual.tag), named[name][0])
    else:
        default = grammar_options.compile()
        if name not in BUILTIN_GRAMMARS or phrases or pronunciations:
            name = DEFAULT_GRAMMAR
    run_server(config, grammar_options.recognizer(default, model, settings), name)


def _check_token_variable(tokens: tuple[str, ...]) -> None:
    """typer splits the variable at spaces, and takes a blank one for no token at all."""
    variable = os.environ.get("OVERDIN_TOKEN")
    if variable is not None and not tokens:
        raise SettingsError("OVERDIN_TOKEN is blank; give it a token, or unset it to need none")
    if variable and len(tokens) > 1 and tokens == tuple(variable.split()):
        terminal.note(f"Spaces separate {len(tokens)} tokens in OVERDIN_TOKEN; each gives access")
