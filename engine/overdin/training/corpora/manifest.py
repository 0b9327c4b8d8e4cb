"""Manifests with a row for each utterance: JSON Lines in NeMo's layout, or CSV."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from overdin.errors import CorpusError
from overdin.grammar.files.spreadsheet import column_name, find_header, read_rows
from overdin.grammar.files.text import read_text
from overdin.training.corpora.utterance import Utterance, on_line, parse_seconds, parse_transcript

_AUDIO_NAMES = ("audio_filepath", "audio", "wav_filename", "path", "file", "filename", "wav")
_TEXT_NAMES = ("text", "transcript", "transcription", "sentence")
_SPEAKER_NAMES = ("speaker", "speaker_id", "client_id")
# Leading zeros mark an identifier.
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)([eE][-+]?\d+)?")

_Rows = Iterator[tuple[int, Mapping[str, object]]]
"""Rows with the numbers of their lines."""


def read_manifest(path: Path, language: str) -> list[Utterance]:
    text = read_text(path, CorpusError)
    if not text.strip():
        return []
    rows = _json_rows if text.lstrip().startswith(("{", "[")) else _csv_rows
    utterances = []
    for line, row in rows(path, text):
        with on_line(path, line):
            utterances.append(_utterance(row, path.parent, language))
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
        yield number, {column_name(key): value for key, value in row.items()}


def _csv_rows(path: Path, text: str) -> _Rows:
    if (header := find_header(text, _AUDIO_NAMES, _TEXT_NAMES)) is None:
        raise CorpusError(
            f"{path} is neither JSON Lines nor CSV with a header that names the columns "
            f"{_AUDIO_NAMES[0]} and {_TEXT_NAMES[0]}"
        )
    return read_rows(text, header, str(path), CorpusError)


def _field(value: object) -> float | str:
    """One form for a value, whether a file has 10, 10.0, "10" or "10,0"."""
    text = value.strip() if isinstance(value, str) else json.dumps(value)
    numeral = text.replace(",", ".").replace("\u2212", "-")
    if not _NUMBER.fullmatch(numeral) or not math.isfinite(number := float(numeral)):
        return text
    return int(number) if number.is_integer() else number


def _utterance(row: Mapping[str, object], folder: Path, language: str) -> Utterance:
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
        text=str(text) if rest.get("phones") else parse_transcript(str(text), language),
        offset=parse_seconds(_field(offset or 0), "offset"),
        duration=None if duration in (None, "") else parse_seconds(_field(duration), "duration"),
        speaker="" if speaker is None else str(speaker).strip(),
        fields={name: _field(value) for name, value in rest.items() if value != ""},
    )
