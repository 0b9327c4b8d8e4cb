"""Reading transcribed speech: manifests, Kaldi data folders, and a folder for each word."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.errors import CorpusError
from overdin.grammar.text_files import column_name, find_header, located, read_rows, read_text
from overdin.languages.registry import find_language
from overdin.units import SAMPLE_RATE, Floats, Seconds

_NON_SPEECH_MARK = re.compile(r"<[^<>\s]*>|\[[^\[\]]*\]|!SIL\b|(?<=[^\W\d]{2})-(?=\s+\w)")
"""The last is the hyphen of a word that was broken off, which is no minus sign."""


AUDIO_SUFFIXES = {".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".webm", ".aiff"}

# Manifests round their times, and lossy codecs change a file's length a little.
_OVERRUN_SECONDS: Seconds = 0.5

_AUDIO_NAMES = ("audio_filepath", "audio", "wav_filename", "path", "file", "filename", "wav")
_TEXT_NAMES = ("text", "transcript", "transcription", "sentence")
_SPEAKER_NAMES = ("speaker", "speaker_id", "client_id")
# Leading zeros mark an identifier.
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)([eE][-+]?\d+)?")

_Rows = Iterator[tuple[int, Mapping[str, object]]]
"""Rows with the numbers of their lines."""

_KALDI_END_OF_FILE = ("-1", "-1.0")


@dataclass(frozen=True)
class Utterance:
    """One transcribed part of a recording, from any kind of corpus."""

    audio: Path
    text: str
    """Normalized words with single spaces between them; empty for noise."""
    offset: Seconds = 0.0
    duration: Seconds | None = None
    """None runs to the end of the file."""
    speaker: str = ""
    """Empty if the corpus does not say."""
    fields: Mapping[str, str | float] = field(default_factory=dict, hash=False)
    """Whatever else the corpus says, such as the noise or the SNR."""


def parse_transcript(text: str, language: str) -> str:
    """Normalize as phrases are, without marks such as <unk> and [noise]."""
    return " ".join(find_language(language).words(_NON_SPEECH_MARK.sub(" ", text)))


def _parse_seconds(value: object, name: str) -> Seconds:
    try:
        seconds = float(str(value))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise CorpusError(f"{name} must be a number of seconds, zero or more, not {value!r}")
    return seconds


def _on_line(path: Path, line: int) -> AbstractContextManager[None]:
    return located(f"{path}, line {line}", CorpusError)


def read_corpus(path: Path | str, language: str = "en") -> list[Utterance]:
    """Read a JSON Lines or CSV manifest, a Kaldi data folder, or a folder for each word."""
    path = Path(path)
    if not path.is_dir():
        utterances = _read_manifest(path, language)
    elif (path / "wav.scp").exists():
        utterances = _read_kaldi_folder(path, language)
    else:
        utterances = _read_word_folders(path, language)
    if not utterances:
        raise CorpusError(
            f"{path} holds no utterances; expected a manifest, a Kaldi data folder, "
            "or a folder of recordings for each word"
        )
    return utterances


def load_audio(utterances: Sequence[Utterance]) -> Iterator[tuple[int, Floats]]:
    """Yield each utterance's index and its mono 16 kHz samples.

    Each file is decoded once, so utterances come grouped by file rather than in order.
    """
    for indices in grouped_by_file(utterances):
        yield from zip(indices, cut_from_file([utterances[k] for k in indices]), strict=True)


def cut_from_file(utterances: Sequence[Utterance]) -> Iterator[Floats]:
    """The 16 kHz samples of each of `utterances`, which are all in one file."""
    samples = resample(*read_audio(utterances[0].audio), SAMPLE_RATE)
    return (_cut(samples, utterance) for utterance in utterances)


def grouped_by_file(utterances: Sequence[Utterance]) -> list[list[int]]:
    """The indices of each file's utterances."""
    by_file: defaultdict[Path, list[int]] = defaultdict(list)
    for index, utterance in enumerate(utterances):
        by_file[utterance.audio].append(index)
    # A wrong path should stop the job now, not after an hour of decoding.
    if missing := [path for path in by_file if not path.is_file()]:
        raise CorpusError(
            f"{len(missing)} of {len(by_file)} audio files are missing, the first is {missing[0]}"
        )
    return list(by_file.values())


def _cut(samples: Floats, utterance: Utterance) -> Floats:
    length = len(samples) / SAMPLE_RATE
    start = utterance.offset
    end = length if utterance.duration is None else start + utterance.duration
    if start >= min(end, length) or end > length + _OVERRUN_SECONDS:
        raise CorpusError(
            f"{utterance.audio} lasts {length:.2f} s and has no audio "
            f"from {start:.2f} to {end:.2f} s"
        )
    # A view would keep the whole file in memory.
    return samples[round(start * SAMPLE_RATE) : round(end * SAMPLE_RATE)].copy()


def _read_word_folders(root: Path, language: str) -> list[Utterance]:
    """The layout of Speech Commands, where a folder such as `_background_noise_` has no words."""
    utterances = []
    for audio in sorted(root.glob("*/**/*")):
        parts = audio.relative_to(root).parts
        is_hidden = any(part.startswith((".", "__MACOSX")) for part in parts)
        if is_hidden or audio.suffix.lower() not in AUDIO_SUFFIXES:
            continue
        with located(str(root / parts[0]), CorpusError):
            text = "" if parts[0].startswith("_") else parse_transcript(parts[0], language)
        speaker, is_named, _ = audio.stem.partition("_nohash_")
        if not is_named:
            speaker = parts[1] if len(parts) > 2 else ""
        utterances.append(Utterance(audio, text, speaker=speaker))
    return utterances


def _read_manifest(path: Path, language: str) -> list[Utterance]:
    """Read JSON Lines in NeMo's layout, or CSV."""
    text = read_text(path, CorpusError)
    if not text.strip():
        return []
    rows = _json_rows if text.lstrip().startswith(("{", "[")) else _csv_rows
    utterances = []
    for line, row in rows(path, text):
        with _on_line(path, line):
            utterances.append(_utterance(row, path.parent, language))
    return utterances


def _json_rows(path: Path, text: str) -> _Rows:
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        with _on_line(path, number):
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
        offset=_parse_seconds(_field(offset or 0), "offset"),
        duration=None if duration in (None, "") else _parse_seconds(_field(duration), "duration"),
        speaker="" if speaker is None else str(speaker).strip(),
        fields={name: _field(value) for name, value in rest.items() if value != ""},
    )


class _KaldiTable:
    """One of Kaldi's files, whose lines each hold an id and a value."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows: dict[str, tuple[int, str]] = {}
        for number, line in enumerate(read_text(path, CorpusError).split("\n"), 1):
            if line.strip():
                key, *value = line.strip().split(maxsplit=1)
                if key in self.rows:
                    raise CorpusError(f"{path}, line {number}: {key!r} is listed twice")
                self.rows[key] = number, "".join(value)

    def __getitem__(self, key: str) -> tuple[int, str]:
        if key not in self.rows:
            raise CorpusError(f"{self.path} has no line for {key!r}")
        return self.rows[key]


class _KaldiSegment(NamedTuple):
    recording: str
    offset: Seconds = 0.0
    duration: Seconds | None = None


def _read_kaldi_folder(folder: Path, language: str) -> list[Utterance]:
    """Read `wav.scp` and `text`, with `segments` and `utt2spk` where they exist."""
    recordings, transcripts = _KaldiTable(folder / "wav.scp"), _KaldiTable(folder / "text")
    segments, speakers = (
        _KaldiTable(path) if path.exists() else None
        for path in (folder / "segments", folder / "utt2spk")
    )
    utterances = []
    for key, (line, transcript) in transcripts.rows.items():
        with _on_line(transcripts.path, line):
            text = parse_transcript(transcript, language)
        recording, offset, duration = (
            _kaldi_segment(segments, key) if segments else _KaldiSegment(key)
        )
        speaker = speakers[key][1] if speakers else ""
        audio = _kaldi_audio_path(recordings, recording)
        utterances.append(Utterance(audio, text, offset, duration, speaker))
    return utterances


def _kaldi_segment(segments: _KaldiTable, key: str) -> _KaldiSegment:
    line, value = segments[key]
    with _on_line(segments.path, line):
        if len(cells := value.split()) != 3:
            raise CorpusError("expected an utterance, a recording, a start and an end")
        recording, start, end = cells
        offset = _parse_seconds(start, "the start")
        if end in _KALDI_END_OF_FILE:
            return _KaldiSegment(recording, offset)
        if (duration := _parse_seconds(end, "the end") - offset) <= 0:
            raise CorpusError(f"the end, {end}, is not after the start, {start}")
        return _KaldiSegment(recording, offset, duration)


def _kaldi_audio_path(recordings: _KaldiTable, key: str) -> Path:
    line, value = recordings[key]
    if not value or value.endswith("|"):
        raise CorpusError(
            f"{recordings.path}, line {line}: expected the path of an audio file. Commands are "
            "never run: convert the audio first, and list the converted files"
        )
    # Kaldi's own paths start from the recipe's folder, which is some way above the data folder.
    folder = recordings.path.parent
    candidates = [base / value for base in (folder, Path(), *folder.absolute().parents)]
    return next((path for path in candidates if path.exists()), candidates[0])
