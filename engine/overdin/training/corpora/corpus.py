"""Reading transcribed speech, in whichever layout the user has it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.errors import CorpusError
from overdin.grammar.files.text import located
from overdin.training.corpora.kaldi import read_kaldi_folder
from overdin.training.corpora.manifest import read_manifest
from overdin.training.corpora.utterance import Utterance, parse_transcript
from overdin.units import SAMPLE_RATE, Floats, Seconds

__all__ = ["Utterance", "load_audio", "read_corpus"]

AUDIO_SUFFIXES = {".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".webm", ".aiff"}

# Manifests round their times, and lossy codecs change a file's length a little.
_OVERRUN_TOLERANCE: Seconds = 0.5


def read_corpus(path: Path | str, language: str = "en") -> list[Utterance]:
    """Read a JSON Lines or CSV manifest, a Kaldi data folder, or a folder for each word."""
    path = Path(path)
    if not path.is_dir():
        utterances = read_manifest(path, language)
    elif (path / "wav.scp").exists():
        utterances = read_kaldi_folder(path, language)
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
    """The samples of utterances that are all in one file."""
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
    if start >= min(end, length) or end > length + _OVERRUN_TOLERANCE:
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
