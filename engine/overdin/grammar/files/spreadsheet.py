"""Users' CSV and TSV text, with whichever delimiter and title lines a spreadsheet gave it."""

import csv
import io
from collections.abc import Collection, Iterator
from typing import NamedTuple

from overdin.errors import OverdinError
from overdin.grammar.files.text import ascii_punctuation

_DELIMITERS = "\t;,|"
_LINES_ABOVE_HEADER = 10
_MOST_COLUMNS = 100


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
