"""The noisy benchmark as its builder writes it: a manifest and a grammar for each task."""

import json
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jiwer
import numpy as np
import soundfile
from numpy.typing import NDArray

from overdin import Final, Recognizer

WORD_TASKS = ("digits", "commands", "words", "census")
CLEAN_SNR = 40


class Recording(NamedTuple):
    path: Path
    facts: dict[str, Any]

    def read(self) -> tuple[NDArray[np.int16], int]:
        samples, rate = soundfile.read(self.path, dtype="int16")
        return samples, rate


def read_task(bench: Path, task: str, stride: int = 1) -> list[Recording]:
    rows = map(json.loads, (bench / f"{task}.jsonl").read_text().splitlines()[::stride])
    return [Recording(bench / row["audio_filepath"], row) for row in rows]


def finals_of(recognizer: Recognizer, samples: NDArray[Any], rate: int) -> list[Final]:
    with recognizer.stream(rate, noise=False) as stream:
        events = stream.feed(samples) + stream.finish()
    return [event for event in events if isinstance(event, Final)]


def text_of(finals: Iterable[Final]) -> str:
    return " ".join(final.text for final in finals if final.matched)


def word_error(pairs: Iterable[tuple[str, str]]) -> float:
    """In percent, from pairs of what was said and what was heard."""
    said, heard = zip(*pairs, strict=True)
    return 100 * jiwer.wer(list(said), list(heard))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 1) -> None:
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|")
    print(flush=True)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return f"{len(names)} x {names[0]}" if names else platform.processor()
