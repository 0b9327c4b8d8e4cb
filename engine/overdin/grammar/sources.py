"""Users' grammar and phrase files, as requests that need no file and so can go to a server."""

from pathlib import Path

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.detection import SUFFIXES, Format, grammar_format
from overdin.grammar.formats.jsgf import bundle
from overdin.grammar.formats.phrases import parse_phrase_file
from overdin.grammar.text_files import clean_text, located, read_text

GRAMMAR_SUFFIXES = tuple(SUFFIXES)


def read_grammar_file(path: Path | str) -> tuple[Format, str]:
    """A grammar's format, and its text with any JSGF imports included."""
    text = read_text(path, GrammarError, limits.FILE_BYTES)
    with located(str(path)):
        kind = grammar_format(text, str(path))
        return kind, bundle(text, Path(path)) if kind == "jsgf" else text


def read_phrases(path: Path | str) -> list[str] | dict[str, str | None]:
    """A phrase file as `Grammar.from_phrases` takes it: a mapping if it gives any intent."""
    return parse_phrases(read_text(path, GrammarError, limits.FILE_BYTES), str(path))


def parse_phrases(text: str, name: str) -> list[str] | dict[str, str | None]:
    """As `read_phrases`, for the text of a file of that name, such as an upload."""
    phrases = parse_phrase_file(clean_text(text), name)
    if not any(phrase.intent for phrase in phrases):
        return [phrase.text for phrase in phrases]
    return {phrase.text: phrase.intent for phrase in phrases}
