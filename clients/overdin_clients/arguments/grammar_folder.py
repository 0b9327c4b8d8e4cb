"""A folder of grammars for a server to offer, each under its file's name."""

from collections.abc import Iterator
from pathlib import Path

from overdin.errors import GrammarError
from overdin.grammar.grammar import Grammar
from overdin.grammar.sources import GRAMMAR_SUFFIXES, read_grammar_file
from overdin.grammar.text_files import located
from overdin.languages.registry import LANGUAGES, find_language
from overdin_clients.arguments.grammar import GrammarOptions
from overdin_clients.display import terminal
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR
from overdin_service.sessions.grammars import declared_language

_PHRASE_SUFFIXES = (".txt", ".csv", ".tsv")


def read_grammar_folder(folder: Path, common: GrammarOptions) -> dict[str, list[Grammar]]:
    """Compile a folder's grammars: for each name, one for each language.

    A subfolder such as `fr` holds that language's. Files that declare no language are in that of
    `common`, and only grammars in that language get its pronunciations.
    """
    default_tag, grammars = find_language(common.language).tag, dict[str, list[Grammar]]()
    for subfolder in "", *LANGUAGES:
        for path in _grammar_files(folder / subfolder):
            language = find_language(_language_of(path) or common.language)
            tag = subfolder or language.tag
            locale = language.locale if language.tag == tag else tag
            namesakes = grammars.setdefault(path.stem, [])
            if path.stem == DEFAULT_GRAMMAR or any(other.language == tag for other in namesakes):
                raise GrammarError(f'rename {path}: another grammar is called "{path.stem}"')
            rules, phrases = (None, path) if _holds_phrases(path) else (str(path), None)
            overrides = common.pronunciations if tag == default_tag else None
            source = GrammarOptions(
                rules, phrases, overrides, language=locale, dictation=common.dictation
            )
            namesakes.append(source.compile())
    if not grammars:
        suffixes = ", ".join((*_PHRASE_SUFFIXES, *GRAMMAR_SUFFIXES))
        raise GrammarError(f"{folder} holds no grammars ({suffixes})")
    return grammars


def _grammar_files(folder: Path) -> Iterator[Path]:
    if folder.name in LANGUAGES and not folder.is_dir():
        return
    for path in sorted(folder.iterdir()):
        # Office and macOS leave such files beside the real ones.
        if path.name.startswith((".", "~$")) or path.is_dir():
            continue
        if path.suffix.lower() in (*_PHRASE_SUFFIXES, *GRAMMAR_SUFFIXES):
            yield path
        else:
            terminal.note(f"Left out {path}: its extension is not that of a grammar")


def _holds_phrases(path: Path) -> bool:
    return path.suffix.lower() in _PHRASE_SUFFIXES


def _language_of(path: Path) -> str | None:
    if _holds_phrases(path):
        return None
    kind, text = read_grammar_file(path)
    with located(str(path)):
        declared = declared_language(kind, text)
        return declared and find_language(declared).locale
