"""The English corpora, divided by speaker into what trains, calibrates and measures."""

import csv
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from overdin.units import SAMPLE_RATE
from recipes.gathering import common_voice
from recipes.gathering.rows import Row, read_rows, row
from recipes.gathering.whisper_labels import TrimmedClip

LIBRISPEECH = ("Domain-Specified-Speech-Translation/test-other", "Voice-Age/LibriSpeech")
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

# Read books are most of the hours, but accents, short commands and spelling are most of the use.
_WEIGHTS = {
    "commonvoice": 1.8, "speechocean762": 0.8, "speechcommands": 5, "an4": 7, "audiomnist": 7,
    "heidelberg": 0.5, "kathleen": 0.3,
}  # fmt: skip
_AMPLE_REPEATS = 100
_SET_ASIDE = {0: "held-out", 1: "talk"}
"""Of every sixteen new speakers, one calibrates and one measures."""


def divided(
    data: Path, checkouts: Path, labelled: Mapping[str, tuple[TrimmedClip, str]]
) -> dict[str, list[Row]]:
    """The rows of each manifest, by name. `labelled` has Whisper's words, by a clip's path."""
    base, dev, test = (read_rows(data / f"speech/{s}.jsonl") for s in ("train", "dev", "test"))
    trained_on, measured_on = ({entry["speaker"] for entry in rows} for rows in (base, dev + test))
    parts: dict[str, list[Row]] = defaultdict(list, {"held-out": dev})
    # The checkout has all of speechocean762, and without lossy coding.
    parts["train"] = [entry for entry in base if entry["corpus"] != "speechocean762"]
    for entry in _transcribed(checkouts):
        speaker = str(entry["speaker"])
        is_new = speaker and speaker not in trained_on and entry["corpus"] != "kathleen"
        use = _SET_ASIDE.get(zlib.crc32(speaker.encode()) % 16, "train") if is_new else "train"
        if speaker not in measured_on:
            parts[use].append(entry)
    for use, entry in _common_voice(checkouts, labelled):
        parts[use].append(entry)
    return parts | {"train": _weighted(parts["train"]), "base": _weighted(base)}


def heidelberg(checkouts: Path, language: str) -> Iterator[tuple[Path, int, int]]:
    """Each recording of a digit, its speaker and the digit."""
    for audio in sorted(checkouts.glob(f"cochlea_model/audio/lang-{language}_speaker-0[0-5]_*")):
        speaker, _, digit = map(int, re.findall(r"\d+", audio.stem))
        yield audio, speaker, digit


def _common_voice(
    checkouts: Path, labelled: Mapping[str, tuple[TrimmedClip, str]]
) -> Iterator[tuple[str, Row]]:
    for recording in common_voice.recordings(checkouts):
        audio, speaker, _, listing = recording
        use = common_voice.use_of(recording)
        if listing and listing["sentence"].isascii():
            person = {"sex": listing["gender"], "age": listing["age"], "accent": listing["accents"]}
            yield use, row(audio, listing["sentence"], "commonvoice", speaker, **person)
        elif use != "train":
            yield f"accented-{use}", row(audio, "", "commonvoice", speaker)
        elif str(audio) in labelled:
            (_, start, stop), text = labelled[str(audio)]
            place = {"offset": start / SAMPLE_RATE, "duration": (stop - start) / SAMPLE_RATE}
            yield use, row(audio, text, "commonvoice", speaker, labeller="whisper", **place)


def _transcribed(checkouts: Path) -> Iterator[Row]:
    with (checkouts / "myrepo/asr/cv-valid-dev.csv").open() as table:
        for entry in csv.DictReader(table):
            yield row(
                checkouts / "myrepo/asr" / entry["filename"], entry["text"], "commonvoice", ""
            )
    for folder in LIBRISPEECH:
        for chapter in sorted((checkouts / folder).rglob("*.trans.txt")):
            for name, text in _columns(chapter).items():
                if (audio := chapter.with_name(f"{name}.flac")).exists():
                    yield row(audio, text, "librispeech", name.split("-")[0])
    for listing in sorted(checkouts.glob("speechocean762/*/text")):
        ages, sexes = (_columns(listing.with_name(name)) for name in ("spk2age", "spk2gender"))
        for name, text in _columns(listing).items():
            who = name[1:5]
            if (audio := checkouts / f"speechocean762/WAVE/SPEAKER{who}/{name}.WAV").exists():
                yield row(audio, text, "speechocean762", who, age=ages[who], sex=sexes[who])
    for prompt in sorted(checkouts.glob("dataset-voice-kathleen/data/*.txt")):
        if (audio := prompt.with_suffix(".wav")).exists():
            yield row(audio, prompt.read_text(), "kathleen", "kathleen")
    for audio, _, digit in heidelberg(checkouts, "english"):
        yield row(audio, DIGITS[digit], "heidelberg", "")


def _columns(path: Path) -> dict[str, str]:
    return dict(line.split(None, 1) for line in path.read_text().splitlines())


def _weighted(rows: list[Row]) -> list[Row]:
    # Otherwise a word recorded very often is heard in place of its rarer neighbours, and a few
    # keen volunteers outweigh all the other accents.
    texts, turns = (Counter(entry[key] for entry in rows) for key in ("text", "speaker"))

    def weight(entry: Row) -> float:
        is_volunteer = entry["corpus"] == "commonvoice" and entry["speaker"]
        repeats = max(texts[entry["text"]], turns[entry["speaker"]] if is_volunteer else 0)
        return _WEIGHTS.get(str(entry["corpus"]), 1) * min(1, _AMPLE_REPEATS / repeats) ** 0.5

    return [entry | {"weight": weight(entry)} for entry in rows]
