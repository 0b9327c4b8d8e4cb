"""Join the base data folder and further public corpora into what `train_model.py` reads.

    python -m recipes.gather_data DATA CHECKOUTS OUT

DATA holds speech/{train,dev,test}.jsonl and noise/{train,dev}/. CHECKOUTS holds a clone of each
repository that the model card lists, under its own name. It needs the extras `train`, `languages`
and `dictation`, and scipy and transformers.
"""

import argparse
import os
import zlib
from collections import Counter
from pathlib import Path

from overdin.model import Model
from recipes.gathering import common_voice, english, foreign, sounds
from recipes.gathering.rows import write_rows
from recipes.gathering.whisper_labels import TrimmedClip, agreed_labels, read_windows, transcribe


def untranscribed(checkouts: Path) -> list[Path]:
    """Five clips of each speaker in turn, so that a part of the list has the most voices."""
    turns, ranked = Counter[str](), []
    for clip in common_voice.recordings(checkouts):
        if not clip.listing and common_voice.use_of(clip) == "train":
            ranked.append((turns[clip.speaker] // 5, zlib.crc32(clip.speaker.encode()), clip.audio))
            turns[clip.speaker] += 1
    return [audio for _, _, audio in sorted(ranked)]


def whisper_labels(clips: list[Path], work: Path) -> dict[str, tuple[TrimmedClip, str]]:
    """Transcribe `clips`, and return the labels that our first pass agrees with, by path."""
    work.mkdir(parents=True, exist_ok=True)
    if clips:
        transcribe(clips, work, os.cpu_count() or 1)
    agreed = (pair for window in read_windows(work) for pair in agreed_labels(window, Model.load()))
    return {span.audio: (span, text) for span, text in agreed}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "data", "checkouts", "out":
        parser.add_argument(name, type=Path)
    parser.add_argument("--label", type=int, help="the most clips for Whisper, at 1 s of CPU each")
    arguments = parser.parse_args()
    data, checkouts, out = arguments.data, arguments.checkouts.resolve(), arguments.out
    labelled = whisper_labels(untranscribed(checkouts)[: arguments.label], out / "whisper")
    parts = english.divided(data, checkouts, labelled)
    for name, rows in foreign.divided(checkouts).items():
        parts[name] = parts.get(name, []) + rows
    for name, rows in parts.items():
        write_rows(rows, out / f"{name}.jsonl")
    sounds.write_noises(data, checkouts, out / "noise")
    sounds.write_music(checkouts, out)
    sounds.write_rooms(checkouts, out / "rooms")


if __name__ == "__main__":
    main()
