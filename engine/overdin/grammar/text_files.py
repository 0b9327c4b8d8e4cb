"""Reading users' text files, and the CSV and TSV tables in them.

Text is UTF-8, or UTF-16 with a byte-order mark. Other encodings are refused: a phrase list is too
short for any detector to tell them apart, and a wrong guess would change its words in silence.
"""

import csv
import io
import re
import string
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import webencodings

from overdin.errors import OverdinError

_LINE_BREAK = re.compile("\r\r\n|\r\n|[\r\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
# Unicode keeps the full-width forms at a fixed offset from ASCII. Chinese and Japanese keyboards
# type lenticular brackets for square ones.
_FULL_WIDTH = {ord(mark) + 0xFEE0: mark for mark in string.punctuation} | {0x3010: "[", 0x3011: "]"}

_AS_TEXT, _AS_CSV = "save it as plain text in UTF-8", "save the sheet as CSV in UTF-8"
_ZIP = rb"PK\x03\x04.*"
# What office programs save, by how it begins. RTF and HTML would otherwise pass for text.
_DOCUMENTS = {
    _ZIP + rb"xl/workbook": ("an Excel workbook", _AS_CSV),
    _ZIP + rb"opendocument\.spreadsheet": ("an OpenDocument spreadsheet", _AS_CSV),
    _ZIP + rb"(word/document|opendocument\.text)": ("a word processor's document", _AS_TEXT),
    _ZIP + rb"Index/Document\.iwa": ("a Numbers or Pages document", "export it as CSV or text"),
    _ZIP: ("a ZIP archive", "unpack it"),
    rb"\x1f\x8b": ("a gzip archive", "unpack it"),
    rb"\xd0\xcf\x11\xe0": ("an Excel or Word document", "save it as CSV or plain text in UTF-8"),
    rb"%PDF-": ("a PDF document", _AS_TEXT),
    rb"(\xef\xbb\xbf)?\s*\{\\rtf": (
        "rich text (RTF)",
        f"{_AS_TEXT} (in TextEdit: Format, Make Plain Text)",
    ),
    rb"(?i)(\xef\xbb\xbf)?\s*<(!DOCTYPE html|html[\s>](?!\s*=))": ("a web page", _AS_TEXT),
}
_DELIMITERS = "\t;,|"
_LINES_ABOVE_HEADER = 10
_MOST_COLUMNS = 100


def read_text(path: Path | str, error: type[OverdinError], max_bytes: int | None = None) -> str:
    """A file's text, with "\\n" for line breaks. Any failure raises `error`, naming the file."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as cause:
        raise error(f"cannot read {path}: {cause.strerror}") from cause
    if max_bytes is not None and len(content) > max_bytes:
        raise error(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return decode_text(content, str(path), error)


def decode_text(content: bytes, name: str, error: type[OverdinError]) -> str:
    """As `read_text`, for a file that is already in memory, such as an upload."""
    for start, (kind, remedy) in _DOCUMENTS.items():
        if re.match(start, content, re.DOTALL):
            raise error(f"{name} is {kind}, not a text file; {remedy}")
    try:
        text = clean_text(webencodings.decode(content, "utf-8", errors="strict")[0])
    except UnicodeError as cause:
        raise error(f"{name} is not encoded in UTF-8; save it as UTF-8 text") from cause
    if _CONTROL.search(text):
        raise error(f"{name} is not a text file in UTF-8; save it as UTF-8 text")
    return text


def clean_text(text: str) -> str:
    """Unify line breaks, and drop byte-order marks and the padding that old tools leave."""
    return _LINE_BREAK.sub("\n", text).replace("\ufeff", "").rstrip("\x00\x1a")


def ascii_punctuation(text: str) -> str:
    """Replace full-width punctuation by its ASCII form. Every character keeps its position."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


@contextmanager
def located(place: str, error: type[OverdinError] | None = None) -> Iterator[None]:
    """Put a place, such as a file and line, in front of errors raised inside."""
    try:
        yield
    except OverdinError as cause:
        raise (error or type(cause))(f"{place}: {cause}") from None


class Header(NamedTuple):
    lines_above: int
    delimiter: str


def column_name(heading: str) -> str:
    """A heading in one spelling: "Audio Filepath" gives audio_filepath."""
    return "_".join(heading.lower().replace("-", " ").replace('"', "").split())


def find_header(text: str, *columns: Collection[str]) -> Header | None:
    """The first line that names all the columns, each of which may go by several names."""
    for index, line in enumerate(text.split("\n", _LINES_ABOVE_HEADER)[:_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            names = set(map(column_name, ascii_punctuation(line).split(delimiter)))
            if all(names.intersection(column) for column in columns):
                return Header(index, delimiter)
    return None


def read_rows(
    text: str, header: Header, source: str, error: type[OverdinError]
) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows that are not blank, each after its line's number, with cells by column name."""
    lines = io.StringIO(text).readlines()[header.lines_above :]
    if header.delimiter in ascii_punctuation(lines[0]):
        lines = [_with_ascii_delimiter(line, header.delimiter) for line in lines]
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    number = header.lines_above + 1
    try:
        names = list(map(column_name, next(reader)))
        # Spreadsheets may pad each line with any number of empty cells.
        columns = {name: index for index, name in enumerate(names) if name}
        if len(columns) > _MOST_COLUMNS:
            raise csv.Error(f"over the limit of {_MOST_COLUMNS} headed columns")
        number += 1
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells[len(names) :]):
                raise csv.Error("more cells than headings; quote cells that hold the delimiter")
            if any("\n" in cell for cell in cells):
                raise csv.Error("a cell runs over several lines; is a quotation mark unclosed?")
            if any(cells):
                yield number, {name: "".join(cells[at : at + 1]) for name, at in columns.items()}
            number = header.lines_above + reader.line_num + 1
    except csv.Error as cause:
        raise error(f"{source}, line {number}: {cause}") from None


def _with_ascii_delimiter(line: str, delimiter: str) -> str:
    """A full-width delimiter is text where the line has the ASCII one, as spreadsheets save it."""
    if delimiter in line:
        return line
    marks = zip(line, ascii_punctuation(line), strict=True)
    return "".join(plain if plain == delimiter else typed for typed, plain in marks)
