"""Reading recordings of noise and of rooms."""

from collections.abc import Iterable
from pathlib import Path

from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.errors import AudioError, CorpusError
from overdin.training.corpora.corpus import AUDIO_SUFFIXES
from overdin.units import SAMPLE_RATE, Floats


def noise_files(paths: Iterable[Path]) -> list[Path]:
    """The named files, and the audio files in the named folders."""
    files = []
    for path in paths:
        found = [path]
        if path.is_dir():
            visible = sorted(path.rglob("[!.]*"))
            found = [file for file in visible if file.suffix.lower() in AUDIO_SUFFIXES]
        if not found:
            raise CorpusError(f"{path} holds no audio files")
        files += found
    return files


def read_noises(paths: Iterable[Path]) -> list[Floats]:
    """The samples of each of `noise_files`, at 16 kHz."""
    return _read(
        paths, SAMPLE_RATE // 2, "is silent or under half a second, and so no use as noise"
    )


def read_rooms(paths: Iterable[Path]) -> list[Floats]:
    """Impulse responses at 16 kHz, which may be shorter than any noise."""
    return _read(paths, 1, "is silent, and so no room's impulse response")


def _read(paths: Iterable[Path], fewest_samples: int, fault: str) -> list[Floats]:
    recordings = []
    for file in noise_files(paths):
        try:
            samples = resample(*read_audio(file), SAMPLE_RATE)
        except AudioError as error:
            raise CorpusError(f"{file}: {error}") from error
        if len(samples) < fewest_samples or not samples.any():
            raise CorpusError(f"{file} {fault}")
        recordings.append(samples)
    return recordings
