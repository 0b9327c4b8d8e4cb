"""Phrase lists: plain ones, and tables that may give each phrase an intent."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple, TypeAlias

from overdin.errors import GrammarError
from overdin.grammar import limits
from overdin.grammar.formats.detection import marked_format
from overdin.grammar.text_files import (
    Header,
    ascii_punctuation,
    column_name,
    find_header,
    located,
    read_rows,
)
from overdin.grammar.vocabulary import Vocabulary
from overdin.grammar.word_network import FINAL, OPEN, START, Arc, Builder, WordNetwork
from overdin.languages.expansions import Expansion
from overdin.languages.language import as_written
from overdin.languages.marks import Intent, Typed

Phrases: TypeAlias = Iterable[str] | Mapping[str, str | None]
"""Phrases alone, or each with its intent."""

_MARKER = re.compile(
    r"""\s*(?: [-+\u2013\u2014]\s+(?:\[[ xX]?\]\s+)?
             | \*\s+(?=\D) | [•·‣◦▪●①-⑳]\s* | [一二三四五六七八九十]+、\s*
             | \(?(?P<number>\d{1,5}) (?: [.):]\s+ | 、\s* | \s+-\s+(?=\D)
                                        | [.)](?=[^\W\d]{2}|[\u3040-\ud7af]) )
             | \(?[a-z][.)]\s+(?=\w\w)
        )(?=\S)""",
    re.VERBOSE,
)
_TEMPLATE = re.compile(
    r"\||\[(?![ xX]?\])[^][]*\]|\{[^{}]*\}|<[^<>\s]+>|\d\.\.-?\d|\([^();]*;[^()]*\)"
)
_TABLE_HEADER = re.compile(r"(?i)^\W*(phrase|utterance|sentence)s?\W*[,;\t]\W*intents?\b")

_COMMENT = re.compile(r"\s*(#(?!\d)|//)|\W?sep=")
_TABLE_SUFFIXES = (".csv", ".tsv")
# The first kind of heading is hardly ever a phrase itself. The second may well be.
_SURE_HEADINGS = ("phrase", "phrases", "utterance", "utterances", "sentence", "sentences")
_HEADINGS = (
    *_SURE_HEADINGS, "command", "commands", "voice_command", "voice_commands", "spoken_command",
    "spoken_phrase", "text",
)  # fmt: skip
_INTENT_HEADINGS = (
    "intent", "intents", "intent_name", "action", "actions", "action_name", "label", "meaning",
    "function", "event", "operation",
)  # fmt: skip
_REMARK_HEADINGS = re.compile(r"(\w+_)?(id|notes?|comments?|path|file|filepath|filename|audio)")
_NAME_IN_CODE = re.compile(r"(?=.*(_|[a-z][A-Z]))[A-Za-z][\w.]*")
_EMPTY_CELLS = ' \t,\uff0c"'
_SEMICOLON = re.compile("[;\uff1b]")


class Phrase(NamedTuple):
    place: str
    """Where it came from, for errors."""
    text: str
    intent: str | None = None


def numbered(phrases: Phrases) -> list[Phrase]:
    """Check the types of a caller's phrases, and number them for errors."""
    if isinstance(phrases, str | bytes) or not isinstance(phrases, Iterable):
        raise GrammarError('phrases must be a list, such as ["lights on", "lights off"]')
    listed = []
    for number, text in enumerate(islice(phrases, limits.PHRASES.most + 1), 1):
        intent = phrases[text] if isinstance(phrases, Mapping) else None
        for value in (text, "" if intent is None else intent):
            if not isinstance(value, str):
                raise GrammarError(f"phrase {number}: expected text, not {value!r:.40}")
        if number == 1 and _TABLE_HEADER.search(ascii_punctuation(text[:100])):
            raise GrammarError(
                f"phrase 1: {text!r:.40} heads a table; give the table as a file, "
                "or as a mapping of phrase to intent"
            )
        listed.append(Phrase(f"phrase {number}", text, intent or None))
    return listed


def phrase_network(phrases: list[Phrase], vocabulary: Vocabulary) -> WordNetwork:
    """A prefix tree of the phrases. Of those with the same words, the first gives the meaning."""
    limits.PHRASES.check(len(phrases))
    limits.TEXT.check(sum(len(phrase.text) + len(phrase.intent or "") for phrase in phrases))
    builder = Builder()
    root = builder.new_state()
    children: dict[tuple[int, Expansion], int] = {}
    ends: dict[int, Phrase] = {}
    is_marked = False
    for phrase in _without_markers([phrase for phrase in phrases if phrase.text.strip()]):
        with located(phrase.place):
            parts = _readings(phrase.text, vocabulary)
            state = root
            for part in parts:
                if (child := children.get((state, part))) is None:
                    child = children[state, part] = builder.new_state()
                    builder.connect(state, part, child)
                state = child
        if (first := ends.setdefault(state, phrase)) is phrase:
            end = FINAL
            if phrase.intent:
                end = builder.new_state(Arc(end, mark=Intent(phrase.intent)))
            typed = None if parts == phrase.text.split() else Typed(phrase.text)
            builder.add(state, Arc(end, mark=typed))
            is_marked |= typed is not None
        elif first.intent != phrase.intent:
            vocabulary.warnings.append(
                f"{phrase.text!r} is said like {first.text!r}, so it gives that phrase's intent."
            )
    if not ends:
        raise GrammarError("the phrase list is empty")
    builder.add(START, Arc(root, mark=OPEN if is_marked else None))
    return builder.finish()


def refuse_template(text: str) -> None:
    """Raise an error if a phrase has a template's brackets, which would be read as words."""
    if match := _TEMPLATE.search(ascii_punctuation(text)):
        raise GrammarError(
            f"{match[0]!r:.40} in {text.strip()!r:.60} is template syntax, and a phrase list is "
            "read word for word; list each phrase, or put the template in a YAML grammar "
            "(--grammar FILE.yaml, `templates` or Grammar.from_templates)"
        )


def _without_markers(phrases: list[Phrase]) -> Iterator[Phrase]:
    """Strip bullets and numbering, if most phrases have them.

    Numbering starts low, unlike the area code in "(800) 555-0199".
    """
    markers = [_MARKER.match(ascii_punctuation(phrase.text)) for phrase in phrases]
    numbers = [int(marker["number"]) for marker in markers if marker and marker["number"]]
    is_marked_list = 2 * sum(map(bool, markers)) > len(phrases) and min(numbers, default=0) < 10
    for (place, text, intent), marker in zip(phrases, markers, strict=True):
        start = marker.end() if marker and is_marked_list else 0
        yield Phrase(place, as_written(text[start:]), intent)


def _readings(text: str, vocabulary: Vocabulary) -> list[Expansion]:
    limits.PHRASE_LENGTH.check(len(text))
    refuse_template(text)
    parts = vocabulary.readings(text)
    if not parts:
        raise GrammarError(f"{text!r:.40} holds no words")
    vocabulary.note_acronyms(text)
    return parts


def parse_phrase_file(text: str, name: str) -> list[Phrase]:
    """The phrases in a file's text. Its name is for errors, and its suffix is a hint."""
    with located(name):
        limits.TEXT.check(len(text))
        kind = marked_format(text)
    if kind:
        title = {"jsgf": "a JSGF", "srgs": "an SRGS", "templates": "a template"}[kind]
        raise GrammarError(f"{name} is {title} grammar, not a list with a phrase on each line")
    suffix = PurePath(name).suffix.lower()
    header = _header(text, suffix)
    rows = _table(text, header, name) if header else _lines(text, name, suffix in _TABLE_SUFFIXES)
    filled = (phrase for phrase in rows if phrase.text.strip(_EMPTY_CELLS))
    phrases = list(islice(filled, limits.PHRASES.most + 1))
    with located(name):
        limits.PHRASES.check(len(phrases))
    return phrases


def _header(text: str, suffix: str) -> Header | None:
    if header := find_header(text, _HEADINGS, _INTENT_HEADINGS):
        return header
    if suffix == ".txt" or not (header := find_header(text, _HEADINGS)):
        return None
    *above, line = ascii_punctuation(text).split("\n")[: header.lines_above + 1]
    is_first = not any(map(_has_phrases, above))
    is_sure = column_name(line) in _SURE_HEADINGS
    if suffix in _TABLE_SUFFIXES:
        return header if is_first or is_sure or header.delimiter in line else None
    return header if is_first and is_sure else None


def _table(text: str, header: Header, name: str) -> Iterator[Phrase]:
    rows = dict(islice(read_rows(text, header, name, GrammarError), limits.PHRASES.most + 1))
    with located(name):
        limits.PHRASES.check(len(rows))
    columns = next(iter(rows.values()), {}).keys()
    phrase_column, intent_column = (
        next((heading for heading in headings if heading in columns), "")
        for headings in (_HEADINGS, _INTENT_HEADINGS)
    )
    for column in columns if len(columns) == 2 and not intent_column else ():
        if column != phrase_column and _may_hold_intents(column, rows.values()):
            raise GrammarError(
                f'{name} has no column headed "intent"; head the column {column!r:.40} so if it '
                'holds the intents, or "notes" if it does not'
            )
    intents: dict[str, str] = {}
    for number, row in rows.items():
        phrase, intent = row.get(phrase_column, ""), row.get(intent_column, "")
        place = f"{name}, line {number}"
        if phrase and intents.setdefault(phrase, intent) != intent:
            raise GrammarError(f"{place}: {phrase!r:.60} is listed above with another intent")
        yield Phrase(place, phrase, intent or None)


def _may_hold_intents(column: str, rows: Iterable[dict[str, str]]) -> bool:
    """Whether most of its cells are names such as LightsOn or lights_on."""
    are_names = [bool(_NAME_IN_CODE.fullmatch(row[column])) for row in rows if row[column]]
    return 2 * sum(are_names) > len(are_names) and not _REMARK_HEADINGS.fullmatch(column)


def _lines(text: str, name: str, is_table: bool) -> Iterator[Phrase]:
    """The phrases of a plain list, in which line breaks and semicolons separate them."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if _has_phrases(line)}
    first_cells = ascii_punctuation(next(iter(lines.values()), "")).split(",")
    is_headed = any(column_name(cell) in _HEADINGS for cell in first_cells)
    for delimiter in "\t,;" if is_table else "\t," if is_headed else "\t":
        if len(lines) > 1 and all(_has_columns(line, delimiter) for line in lines.values()):
            raise GrammarError(
                f'{name} has several columns; head the phrases "phrase", and any intents "intent"'
            )
    for number, line in lines.items():
        with located(place := f"{name}, line {number}"):
            refuse_template(line)
        for cell in _SEMICOLON.split(line):
            cell = cell.strip(" \t,\uff0c")
            is_quoted = cell.startswith('"') and cell.endswith('"')
            yield Phrase(place, cell[1:-1].replace('""', '"') if is_quoted else cell)


def _has_phrases(line: str) -> bool:
    """Whether a line is neither blank nor a comment."""
    line = ascii_punctuation(line)
    return bool(line.strip(_EMPTY_CELLS + ";")) and not _COMMENT.match(line)


def _has_columns(line: str, delimiter: str) -> bool:
    line = ascii_punctuation(line[: limits.PHRASE_LENGTH.most])
    cells = next(csv.reader([line], delimiter=delimiter))
    return sum(bool(cell.strip()) for cell in cells) > 1
