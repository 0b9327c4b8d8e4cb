"""English Common Voice, most of whose clips come with neither a transcript nor a speaker.

People record five sentences at a sitting, which get nearly consecutive numbers. So a clip is taken
to be by the speaker of a transcribed neighbour.
"""

import csv
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

FOLDERS = ("whisper/dataset", "voice-authentication-protection-voice-cloning/data/en")
_SAME_SITTING = 6
_STRANGERS_DISTANCE = 30
"""A sitting with no named speaker within this many numbers is taken to be by someone else."""


class CommonVoiceClip(NamedTuple):
    """An audio file, and who is taken to have spoken it."""

    audio: Path
    speaker: str
    is_stranger: bool
    """Whether `speaker` only stands for a sitting."""
    listing: dict[str, str]
    """Its row of validated.tsv, if it has one."""

    @property
    def lot(self) -> int:
        """One of sixteen, by which speakers are set aside."""
        return zlib.crc32(f"commonvoice-{self.speaker}".encode()) % 16


def read_table(path: Path) -> dict[str, dict[str, str]]:
    """The rows of one of Common Voice's tables, by the name of the clip."""
    with path.open(encoding="utf-8") as table:
        rows = csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {row["path"]: row for row in rows}


def recordings(checkouts: Path) -> Iterator[CommonVoiceClip]:
    """Yield every clip but those that listeners voted down."""
    for folder in (checkouts / name for name in FOLDERS):
        valid, invalid = (read_table(folder / f"{t}.tsv") for t in ("validated", "invalidated"))
        named = sorted((_number(name), row["client_id"]) for name, row in (valid | invalid).items())
        known = np.array([number for number, _ in named])
        sitting = last = 0
        for audio in sorted((folder / "clips").glob("*.mp3")):
            number = _number(audio.name)
            sitting, last = sitting if number - last <= _SAME_SITTING else number, number
            nearest, speaker = named[int(np.abs(known - number).argmin())]
            is_stranger = abs(nearest - number) > _STRANGERS_DISTANCE
            if audio.name not in invalid:
                speaker = f"sitting{sitting}" if is_stranger else speaker[:12]
                yield CommonVoiceClip(audio, speaker, is_stranger, valid.get(audio.name, {}))


def use_of(recording: CommonVoiceClip) -> str:
    """What a clip is for: "train", "held-out" to calibrate, or "talk" to measure rejection."""
    if recording.is_stranger:
        return "held-out" if recording.lot < 5 else "talk" if recording.lot < 13 else "train"
    return {0: "held-out", 1: "talk"}.get(recording.lot, "train")


def _number(name: str) -> int:
    return int(Path(name).stem.rpartition("_")[2])
