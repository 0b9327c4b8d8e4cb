"""Speech in other languages, with its sounds written in the phones that they share."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from overdin.languages.espeak import pronounce_words
from overdin.languages.pinyin import pronounce_syllable, syllables_of
from overdin.languages.shared_phones import to_ipa
from recipes.gathering.common_voice import read_table
from recipes.gathering.english import heidelberg
from recipes.gathering.rows import Row, row

SAMPLES = "rsample-100-cv-corpus-6.1-2020-12-11"
_OFFERED = ("de", "es", "fr", "it", "nl")
"""Two in five of their speakers in the samples are kept to measure with."""

_RELATED = ("ca", "eo", "eu", "ia", "pt", "ro")
_OTHERS = (
    "as", "cv", "cy", "et", "fa", "fi", "ga-IE", "hi", "hu", "ka", "ky", "lt", "lv", "mt", "or",
    "pa-IN", "pl", "ru", "sl", "ta", "tr", "tt",
)  # fmt: skip
_UNTRAINED = ("cs", "el", "id", "sv-SE")
"""They calibrate, so that rejection expects a language with no speech to train on."""

_VOICES = {
    "dataset-voice-kerstin/verified": "de",
    "dataset-voice-nathalie/verified": "nl",
    "dataset-voice-flemishguy": "nl",
}
_GERMAN_DIGITS = ("null", "eins", "zwei", "drei", "vier", "fünf", "sechs", "sieben", "acht", "neun")
_MEASURED_SPEAKER = 5
_NOT_HAN = re.compile(r"[A-Za-z0-9\uff10-\uff19\uff21-\uff5a]")


def divided(checkouts: Path) -> dict[str, list[Row]]:
    """The rows of each manifest, by name."""
    parts: dict[str, list[Row]] = defaultdict(list)
    for use, entry in (*_samples(checkouts), *_mandarin(checkouts), *_few_speakers(checkouts)):
        if entry["phones"]:
            parts[use].append(entry)
    return parts


def _samples(checkouts: Path) -> Iterator[tuple[str, Row]]:
    for name in *_OFFERED, *_RELATED, *_OTHERS, *_UNTRAINED:
        weight = 8 if name in _OFFERED else 2 if name in _RELATED else 0.7
        for lot, entry in _common_voice(checkouts / SAMPLES / name, name.split("-")[0], weight):
            is_measured = name in _OFFERED and lot % 5 < 2
            yield (
                "held-out" if name in _UNTRAINED else "languages" if is_measured else "train",
                entry,
            )


def _mandarin(checkouts: Path) -> Iterator[tuple[str, Row]]:
    for lot, entry in _common_voice(checkouts / "mychinesemultipa/zh-CN", "zh", 0.7):
        if not _NOT_HAN.search(str(entry["text"])):
            yield {0: "held-out", 1: "languages"}.get(lot % 24, "train"), entry


def _few_speakers(checkouts: Path) -> Iterator[tuple[str, Row]]:
    for name, language in _VOICES.items():
        audio = {path.stem: path for path in (checkouts / name).rglob("*.[fw][la][av]*")}
        for line in (checkouts / name / "metadata.csv").read_text("utf-8").splitlines():
            stem, text = line.split("|")[:2]
            if stem in audio:
                yield "train", _row(audio[stem], text, "rhasspy", name, language, 0.6)
    for path, speaker, digit in heidelberg(checkouts, "german"):
        entry = _row(path, _GERMAN_DIGITS[digit], "heidelberg", str(speaker), "de", 0.25)
        yield "languages" if speaker == _MEASURED_SPEAKER else "train", entry


def _common_voice(folder: Path, language: str, weight: float) -> Iterator[tuple[int, Row]]:
    """Each clip, with a number that its speaker's other clips share."""
    for name, listing in read_table(folder / "validated.tsv").items():
        if (audio := folder / "clips" / name).exists():
            speaker = listing["client_id"][:12]
            entry = _row(audio, listing["sentence"], "commonvoice", speaker, language, weight)
            yield zlib.crc32(speaker.encode()), entry


def _row(audio: Path, text: str, corpus: str, speaker: str, language: str, weight: float) -> Row:
    if language == "zh":
        clauses = re.split(r"\W", text)
        words = [pronounce_syllable(s) for clause in clauses for s in syllables_of(clause)]
    else:
        words = pronounce_words(text, language)
    phones = " ".join(to_ipa(word, ".") for word in words)
    return row(audio, text, corpus, speaker, language=language, phones=phones, weight=weight)
