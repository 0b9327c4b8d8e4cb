"""Ready-made slots at 15 dB: how often the value is right, and how often it is another value.

python -m benchmarks.values DATA [--split dev] [--only TEXT]

The real speakers are AN4's. The synthetic voices are flite's for English and eSpeak NG's otherwise.
"""

import argparse
import random
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from benchmarks.commands.material import VOICES, Material, percent, synthetic
from benchmarks.tasks import finals_of, print_table
from overdin import Grammar, Model, Settings
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.training.corpora.corpus import read_corpus
from overdin.units import SAMPLE_RATE, Floats

_SNR_DB = 15
_MIXTURES_OF_A_DATE = 5
_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_NATO = (
    "alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mike november oscar "
    "papa quebec romeo sierra tango uniform victor whiskey x-ray yankee zulu"
)
_USUAL_WORDS = (
    "apple boy cat david edward frank george henry igloo john king larry mary nancy orange peter "
    "queen robert sam tom umbrella victor william xylophone yellow zebra"
)
_UNLISTED_WORDS = (
    "abacus banjo cactus dagger elbow falcon garlic hamster isotope jigsaw kettle lantern muffin "
    "napkin orchid parsley quartz radish saddle tulip utensil vinegar wizard xenon yeast zeppelin"
)
_ROOMS = ("kitchen", "bedroom", "garage", "office", "hall")
_GAP_SECONDS = 1.5
"""The silence that "..." stands for, in which a final has time to go."""
_FORMS = Path(__file__).with_name("forms.tsv")
"""Each line has a language, a template, what is said, and the value or written form meant."""


class Item(NamedTuple):
    row: str
    language: str
    template: str
    speech: Floats
    value: str


def real_items(material: Material) -> Iterator[Item]:
    """The value meant is the one that the grammar gives to the transcript."""
    utterances = read_corpus(material.data / f"speech/{material.split}.jsonl")
    takes = material.read([u for u in utterances if u.fields["corpus"] == "an4"])
    slots = {
        "past_date": "Real dates of birth",
        "digits": "Real digit strings",
        "spelling": "Real spelled names",
        "code": "Real plain letters and digits",
    }
    grammars = {slot: grammar_of(f"{{{slot}:x}}", "en-US") for slot in slots}
    for speech, facts in takes:
        for slot, row in slots.items():
            if value := grammars[slot].interpret(facts["text"].split()).slots.get("x"):
                if slot == "past_date" and re.search(r"\b(oh|zero)\b \w+$", facts["text"]):
                    continue  # a house number, such as "fifty six oh five"
                count = _MIXTURES_OF_A_DATE if slot == "past_date" else 1
                yield from [Item(row, "en-US", f"{{{slot}:x}}", speech, str(value))] * count
                break


def english_items(rng: random.Random, count: int) -> Iterator[tuple[str, str, str, str]]:
    """Random codes and corrections: each row, template, text and value."""
    for row, words, pattern in (
        ("Codes of six, in NATO's words", _NATO, "{1}"),
        ('Codes of six, with "as in"', _USUAL_WORDS, "{0} as in {1}"),
        ("The same, with words that the slot lacks", _UNLISTED_WORDS, "{0} as in {1}"),
    ):
        # flite takes "A" for the article.
        names = {w[0]: pattern.format(w[0].replace("a", "eigh"), w) for w in words.split()}
        names |= dict(zip("0123456789", _DIGITS, strict=True))
        for _ in range(count):
            code = [rng.choice(rng.choice((ascii_lowercase, "0123456789"))) for _ in range(6)]
            yield row, "{code_6:x}", ", ".join(map(names.get, code)), "".join(code).upper()
    for template in ("{digits:x}", "{digits_6:x}") * count:
        meant = [rng.randrange(10) for _ in range(6)]
        start = rng.choice((0, 3, 5))
        slip = rng.randrange(start, 6)
        said = [(d + rng.randint(1, 9)) % 10 if k == slip else d for k, d in enumerate(meant)]
        first, again = (" ".join(_DIGITS[d] for d in run) for run in (said, meant[start:]))
        row, editing_term = _correction(rng)
        yield f"Digits {row}", template, first + editing_term + again, "".join(map(str, meant))
    for _ in range(count):
        row, editing_term = _correction(rng)
        old, new = rng.sample(range(5, 100, 5), 2)
        text = f"dim to {old} percent{editing_term}{new} percent"
        yield f"A range or list {row}", "dim to {0..100:x} percent", text, str(new)
        row, editing_term = _correction(rng)
        old, new = rng.sample(_ROOMS, 2)
        text = f"turn on the {old} light{editing_term}the {new} light"
        yield f"A range or list {row}", "turn on the {room:x} light", text, new


def _correction(rng: random.Random) -> tuple[str, str]:
    """The end of a row's name, and what is said before the repair."""
    term = rng.choice(("no", "sorry", "I mean"))
    return rng.choice(
        (("corrected at once", f", {term}, "), ("corrected after a pause", f" ... {term}, "))
    )


def synthetic_items(seed: int, count: int) -> Iterator[tuple[str, str, str, str, str, str]]:
    """Each row, language, template, text, voice and value."""
    for k, (row, template, text, value) in enumerate(english_items(random.Random(seed), count)):
        yield row, "en", template, text, VOICES[k % len(VOICES)], value
    for line in _FORMS.read_text(encoding="utf-8").splitlines():
        language, template, text, value = line.split("\t")
        espeak = "cmn-latn-pinyin" if language == "zh" else language
        for voice in VOICES[seed::2] if language == "en" else (espeak, f"{espeak}+m{seed + 2}"):
            yield f"Other forms in {language}", language, template, text, voice, value


def spoken(text: str, voice: str) -> Floats:
    if "..." in text:
        first, rest = (spoken(part, voice) for part in text.split("...", 1))
        gap = np.zeros(round(_GAP_SECONDS * SAMPLE_RATE), np.float32)
        return np.concatenate([first, gap, rest])
    if voice in VOICES:
        return synthetic(text, voice)
    if voice.startswith("cmn"):
        from pypinyin import Style, lazy_pinyin

        text = " ".join(lazy_pinyin(text, Style.TONE3, neutral_tone_with_five=True))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        subprocess.run(["espeak-ng", "-s", "150", "-v", voice, "-w", path, text], check=True)
        return resample(*read_audio(path), SAMPLE_RATE)


def grammar_of(template: str, language: str) -> Grammar:
    document = {"intents": {"Say": {"data": [{"sentences": [template]}]}}}
    document |= {"lists": {"room": {"values": list(_ROOMS)}}}
    return Grammar.from_templates(document, language=language)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--only", default="", help="a regular expression for the rows to measure")
    parser.add_argument("--count", type=int, default=40, help="random codes or corrections a row")
    parser.add_argument("--errors", action="store_true", help="print each item that is not right")
    given = parser.parse_args()
    material = Material(given.data, given.split, Path(), 1, Model.load(None), Settings())
    items = [item for item in real_items(material) if re.search(given.only, item.row)]
    items += [
        Item(row, language, template, spoken(text, voice), value)
        for row, language, template, text, voice, value in synthetic_items(
            material.is_test, given.count
        )
        if re.search(given.only, row)
    ]
    keys = {(item.template, item.language) for item in items}
    recognizers = {key: material.recognizer(grammar_of(*key)) for key in keys}
    outcomes: dict[str, list[tuple[bool, bool]]] = {}
    for seed, (row, language, template, speech, value) in enumerate(items):
        samples = material.in_noise(speech, _SNR_DB, seed)
        finals = finals_of(recognizers[template, language], samples, SAMPLE_RATE)
        heard: list[str] = []
        for final in finals:
            heard = heard[:-1] if final.corrects else heard
            heard += [str(final.slots.get("x", final.written))] * final.matched
        is_right = heard == [value]
        outcomes.setdefault(row, []).append((is_right, bool(heard) and not is_right))
        if given.errors and not is_right:
            print(row, value, heard, [((f.nearest or f).text, f.confidence) for f in finals])
    rows = ([row, *map(percent, np.transpose(each))] for row, each in outcomes.items())
    print_table([f"At {_SNR_DB} dB", "Right", "Another value"], rows)


if __name__ == "__main__":
    main()
