"""A corpus decoded once and kept on disk."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.training.corpora.corpus import Utterance, cut_from_file, grouped_by_file
from overdin.training.jobs import Progress, across_cores
from overdin.units import Floats


class Clip(NamedTuple):
    """An utterance's decoded audio, and its words."""

    pcm: NDArray[np.int16]
    """16 kHz, scaled to full range: training sets its own levels."""
    words: tuple[str, ...]
    speaker: str
    weight: float
    """How often to draw on this clip, against others of its length."""
    language: str = "en"
    """In any other, `words` are written in IPA."""

    @property
    def is_foreign(self) -> bool:
        """Whether it is labelled with the states that other languages than English share."""
        return self.language != "en"

    def samples(self, start: int = 0, stop: int | None = None) -> Floats:
        """Samples `start` to `stop`, from -1 to 1."""
        return np.asarray(self.pcm[start:stop] / np.float32(32768), np.float32)


def load_clips(utterances: Sequence[Utterance], folder: Path, progress: Progress) -> list[Clip]:
    """Decode `utterances` into `folder`, unless that is done, and map them into memory."""
    audio, index = folder / "audio.pcm", folder / "audio-spans.npy"
    if not index.exists():
        spans = np.zeros((len(utterances), 2), np.int64)
        files = grouped_by_file(utterances)
        decoded = across_cores(lambda rows: _decoded([utterances[k] for k in rows]), files)
        with audio.open("wb") as file:
            tracked = progress.track(decoded, len(files), "Decoding")
            for row, pcm in zip(chain(*files), chain.from_iterable(tracked), strict=True):
                spans[row] = file.tell() // 2 + np.array([0, len(pcm)])
                file.write(pcm.tobytes())
        np.save(index, spans)
    mapped = np.asarray(np.memmap(audio, np.int16, "r"))
    placed = zip(utterances, np.load(index), strict=True)
    return [_clip(mapped[start:stop], utterance) for utterance, (start, stop) in placed]


def _decoded(utterances: Sequence[Utterance]) -> list[NDArray[np.int16]]:
    return [
        np.round(samples * (32767 / np.abs(samples).max(initial=1e-6))).astype(np.int16)
        for samples in cut_from_file(utterances)
    ]


def _clip(pcm: NDArray[np.int16], utterance: Utterance) -> Clip:
    phones, weight = utterance.fields.get("phones"), float(utterance.fields.get("weight", 1))
    words = tuple(str(phones or utterance.text).split())
    language = str(utterance.fields.get("language", "und")) if phones else "en"
    return Clip(pcm, words, utterance.speaker, weight, language)
