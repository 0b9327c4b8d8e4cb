"""Kaldi data folders: `wav.scp` and `text`, with `segments` and `utt2spk` where they exist."""

from pathlib import Path
from typing import NamedTuple

from overdin.errors import CorpusError
from overdin.grammar.files.text import read_text
from overdin.training.corpora.utterance import Utterance, on_line, parse_seconds, parse_transcript
from overdin.units import Seconds

_TO_THE_END = ("-1", "-1.0")


class _Table:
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


class _Segment(NamedTuple):
    recording: str
    offset: Seconds = 0.0
    duration: Seconds | None = None


def read_kaldi_folder(folder: Path, language: str) -> list[Utterance]:
    recordings, transcripts = _Table(folder / "wav.scp"), _Table(folder / "text")
    segments, speakers = (
        _Table(path) if path.exists() else None
        for path in (folder / "segments", folder / "utt2spk")
    )
    utterances = []
    for key, (line, transcript) in transcripts.rows.items():
        with on_line(transcripts.path, line):
            text = parse_transcript(transcript, language)
        recording, offset, duration = _segment(segments, key) if segments else _Segment(key)
        speaker = speakers[key][1] if speakers else ""
        audio = _audio_path(recordings, recording)
        utterances.append(Utterance(audio, text, offset, duration, speaker))
    return utterances


def _segment(segments: _Table, key: str) -> _Segment:
    line, value = segments[key]
    with on_line(segments.path, line):
        if len(cells := value.split()) != 3:
            raise CorpusError("expected an utterance, a recording, a start and an end")
        recording, start, end = cells
        offset = parse_seconds(start, "the start")
        if end in _TO_THE_END:
            return _Segment(recording, offset)
        if (duration := parse_seconds(end, "the end") - offset) <= 0:
            raise CorpusError(f"the end, {end}, is not after the start, {start}")
        return _Segment(recording, offset, duration)


def _audio_path(recordings: _Table, key: str) -> Path:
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
