"""`overdin serve`: the service, with every setting as a flag and as an environment variable."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from overdin_clients.arguments import options
from overdin_clients.arguments.settings import MATCHING, Chosen, setting_flags
from overdin_service.config import (
    HOME_ASSISTANT_TOKEN,
    WYOMING_PORT,
    Limits,
    LogFormat,
    ServerConfig,
)

_DEFAULT = ServerConfig()
_LIMIT = _DEFAULT.limits


def _flag(meaning: str, metavar: str | None = None, **checks: Any) -> Any:
    return Option(help=meaning, metavar=metavar, **checks)


def _port(meaning: str) -> Any:
    return _flag(meaning, "N", min=0, max=65535)


def _count(meaning: str) -> Any:
    return _flag(meaning, "N", min=1)


def _seconds(meaning: str) -> Any:
    return _flag(meaning, "SECONDS", min=0.1)


@setting_flags(*MATCHING, "wake_timeout", "forgetting")
def serve(
    host: Annotated[str, _flag("The address to listen on.", "HOST")] = _DEFAULT.host,
    port: Annotated[int, _port("For HTTP and websockets.")] = _DEFAULT.port,
    wyoming_port: Annotated[
        int | None,
        _port(f"For Home Assistant.  [default: off, or {WYOMING_PORT} with --home-assistant]"),
    ] = None,
    home_assistant: Annotated[
        str | None,
        _flag(f"Listen for this home's commands. Needs a token in {HOME_ASSISTANT_TOKEN}.", "URL"),
    ] = None,
    sentences: Annotated[
        Path | None, _flag("Your own sentence files, for --home-assistant.", "DIR")
    ] = None,
    zeroconf: Annotated[bool, Option("--zeroconf", help="Announce the Wyoming port.")] = False,
    early_transcript: Annotated[
        bool, _flag("Answer Wyoming's clients when the command is over, ahead of audio-stop.")
    ] = _DEFAULT.early_transcript,
    workers: Annotated[int, _count("Processes; one a core.")] = _DEFAULT.workers,
    grammar: Annotated[
        str | None,
        _flag("For clients that choose none.  [default: digits]", "NAME|FILE"),
    ] = None,
    phrases: Annotated[Path | None, _flag("Or phrases, one a line.", "FILE")] = None,
    grammars: Annotated[
        Path | None, _flag("A folder of grammars that clients can choose by name.", "DIR")
    ] = None,
    pronunciations: Annotated[Path | None, _flag("Words and their phones.", "FILE")] = None,
    language: Annotated[
        str | None, _flag("For clients that choose none.  [default: the grammar's, or en]", "TAG")
    ] = None,
    model: Annotated[Path | None, _flag("Instead of the shipped one.", "FILE")] = None,
    wake: options.Wake = None,
    dictation: options.Dictation = None,
    *,
    settings: Chosen,
    vosk_sample_rate: Annotated[
        int, _count("For Vosk clients that state none.")
    ] = _DEFAULT.vosk_sample_rate,
    token: Annotated[list[str] | None, _flag("Require this API token. Repeatable.", "TEXT")] = None,
    allow_origin: Annotated[
        list[str] | None, _flag("Let this site's pages connect. Repeatable.", "URL")
    ] = None,
    tls_cert: Annotated[Path | None, _flag("A PEM certificate chain.", "FILE")] = None,
    tls_key: Annotated[Path | None, _flag("Its private key.", "FILE")] = None,
    log_format: Annotated[
        LogFormat, _flag("auto is text on a terminal, else JSON.")
    ] = _DEFAULT.log_format,
    log_transcripts: Annotated[
        bool, Option("--log-transcripts", help="Log what was said.")
    ] = False,
    max_streams: Annotated[int, _count("For each worker.")] = _LIMIT.max_streams,
    max_message_bytes: Annotated[int, _count("For one message.")] = _LIMIT.max_message_bytes,
    max_grammar_bytes: Annotated[
        int, _count("For a control message or an uploaded grammar.")
    ] = _LIMIT.max_grammar_bytes,
    max_upload_bytes: Annotated[int, _count("For an uploaded file.")] = _LIMIT.max_upload_bytes,
    max_audio_seconds: Annotated[
        float, _seconds("For an uploaded file or a Wyoming utterance.")
    ] = _LIMIT.max_audio_seconds,
    idle_seconds: Annotated[
        float, _seconds("End a stream that sends or reads nothing this long.")
    ] = _LIMIT.idle_seconds,
    drain_seconds: Annotated[
        float, _seconds("At shutdown, decode what has arrived for this long.")
    ] = _LIMIT.drain_seconds,
) -> None:
    """Serve websocket, HTTP, Asterisk, Vosk and Wyoming clients, and the live page."""
    from overdin import BUILTIN_GRAMMARS, SettingsError
    from overdin.languages.registry import find_language
    from overdin_clients.arguments.grammar_folder import read_grammar_folder
    from overdin_clients.arguments.home_assistant import (
        first_grammar,
        home_assistant_config,
        require_extra,
    )
    from overdin_clients.arguments.vocabulary import Vocabulary
    from overdin_service.server import run_server
    from overdin_service.sessions.client_options import DEFAULT_GRAMMAR

    vocabulary = Vocabulary(grammar, phrases, pronunciations, wake, language, dictation)
    home = None
    if home_assistant:
        home = home_assistant_config(home_assistant, sentences, vocabulary)
        wyoming_port = WYOMING_PORT if wyoming_port is None else wyoming_port
    elif sentences:
        raise SettingsError("--sentences goes with --home-assistant; otherwise use --grammar")
    if zeroconf:
        require_extra("--zeroconf", "zeroconf")
    named = read_grammar_folder(grammars, vocabulary) if grammars else {}
    config = ServerConfig(
        host=host,
        port=port,
        wyoming_port=wyoming_port,
        workers=workers,
        vosk_sample_rate=vosk_sample_rate,
        tokens=tuple(token or ()),
        allowed_origins=tuple(allow_origin or ()),
        tls_cert=tls_cert,
        tls_key=tls_key,
        log_format=log_format,
        log_transcripts=log_transcripts,
        grammars=named,
        home_assistant=home,
        zeroconf=zeroconf,
        early_transcript=early_transcript,
        limits=Limits(
            max_streams=max_streams,
            max_message_bytes=max_message_bytes,
            max_grammar_bytes=max_grammar_bytes,
            max_upload_bytes=max_upload_bytes,
            max_audio_seconds=max_audio_seconds,
            idle_seconds=idle_seconds,
            drain_seconds=drain_seconds,
        ),
    )
    name = grammar or "digits"
    if home:
        default, name = first_grammar(home), DEFAULT_GRAMMAR
    elif name in named and not phrases:
        usual = find_language(language).tag
        default = next((own for own in named[name] if own.language == usual), named[name][0])
    else:
        default = vocabulary.compile()
        if name not in BUILTIN_GRAMMARS or phrases or pronunciations:
            name = DEFAULT_GRAMMAR
    run_server(config, vocabulary.recognizer(default, model, settings), name)
