"""Manifests with a row for each utterance: JSON Lines in NeMo's layout, or CSV."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from overdin.errors import CorpusError
from overdin.textfile import read_text
from overdin.training.utterance import Utterance, on_line, parse_seconds, parse_transcript

_AUDIO_NAMES = ("audio_filepath", "audio", "wav_filename", "path", "file", "filename", "wav")
_TEXT_NAMES = ("text", "transcript", "transcription", "sentence")
_SPEAKER_NAMES = ("speaker", "speaker_id", "client_id")
_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 10
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

_Rows = Iterator[tuple[int, Mapping[str, object]]]
"""Rows with the numbers of their lines."""


def read_manifest(path: Path) -> list[Utterance]:
    text = read_text(path, CorpusError)
    if not text.strip():
        return []
    read_rows = _json_rows if text.lstrip().startswith(("{", "[")) else _csv_rows
    utterances = []
    for line, row in read_rows(path, text):
        with on_line(path, line):
            utterances.append(_utterance(row, path.parent))
    return utterances


def _json_rows(path: Path, text: str) -> _Rows:
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        with on_line(path, number):
            try:
                row = json.loads(line)
            except (ValueError, RecursionError) as error:
                raise CorpusError(f"expected one JSON object a line ({error})") from error
            if not isinstance(row, dict):
                raise CorpusError("expected one JSON object a line")
        yield number, {_column_name(key): value for key, value in row.items()}


def _csv_rows(path: Path, text: str) -> _Rows:
    lines = io.StringIO(text).readlines()
    above, delimiter = _find_header(path, lines)
    reader = csv.reader(lines[above:], delimiter=delimiter, skipinitialspace=True)
    try:
        names = [_column_name(cell) for cell in next(reader)]
        for cells in reader:
            if not "".join(cells).strip():
                continue
            number = above + reader.line_num
            with on_line(path, number):
                row = _csv_row(names, cells)
            yield number, row
    except csv.Error as error:
        raise CorpusError(f"{path}, line {above + reader.line_num}: {error}") from error


def _find_header(path: Path, lines: list[str]) -> tuple[int, str]:
    """The header's index and its delimiter. Spreadsheets may put a title or `sep=;` above it."""
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            names = {_column_name(cell.strip().strip('"')) for cell in line.split(delimiter)}
            if names.intersection(_AUDIO_NAMES) and names.intersection(_TEXT_NAMES):
                return index, delimiter
    raise CorpusError(
        f"{path} is neither JSON Lines nor CSV with a header that names the columns "
        f"{_AUDIO_NAMES[0]} and {_TEXT_NAMES[0]}"
    )


def _csv_row(names: list[str], cells: list[str]) -> dict[str, object]:
    if "".join(cells[len(names) :]).strip():
        raise CorpusError(
            f"{len(cells)} cells under {len(names)} headings; quote cells that hold the delimiter"
        )
    if any("\n" in cell.strip() for cell in cells):
        raise CorpusError("a cell runs over several lines; look for an unclosed quotation mark")
    padded = [cell.strip() for cell in cells] + [""] * len(names)
    textual = (*_AUDIO_NAMES, *_TEXT_NAMES, *_SPEAKER_NAMES)
    return {
        name: cell if name in textual else _number_or_text(cell)
        for name, cell in zip(names, padded, strict=False)
        if name
    }


def _number_or_text(cell: str) -> float | str:
    numeral = cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell
    if not _NUMBER.fullmatch(numeral) or not math.isfinite(number := float(numeral)):
        return cell
    return int(number) if number.is_integer() else number


@lru_cache(maxsize=256)
def _column_name(heading: str) -> str:
    return "_".join(heading.lower().replace("-", " ").split())


def _utterance(row: Mapping[str, object], folder: Path) -> Utterance:
    rest = {name: value for name, value in row.items() if value is not None}

    def take(*names: str) -> object:
        return next((rest.pop(name) for name in names if name in rest), None)

    audio, text, speaker = take(*_AUDIO_NAMES), take(*_TEXT_NAMES), take(*_SPEAKER_NAMES)
    offset, duration = take("offset"), take("duration")
    if not isinstance(audio, str) or not audio.strip():
        raise CorpusError(f"{_AUDIO_NAMES[0]} must name an audio file")
    if not isinstance(text, str | int | float):
        raise CorpusError(f"{_TEXT_NAMES[0]} must hold the words spoken, or be empty for noise")
    return Utterance(
        audio=folder / audio.strip().replace("\\", "/"),
        text=parse_transcript(str(text)),
        offset=parse_seconds(offset or 0, "offset"),
        duration=None if duration in (None, "") else parse_seconds(duration, "duration"),
        speaker="" if speaker is None else str(speaker).strip(),
        fields={
            name: value if isinstance(value, str | int | float) else json.dumps(value)
            for name, value in rest.items()
            if value != ""
        },
    )
