"""Speech that is nearly a listed phrase, or is one of two that are nearly alike."""

from collections.abc import Iterator

import numpy as np

from benchmarks.commands.material import VOICES, Material, percent, synthetic
from benchmarks.commands.orders import matches
from benchmarks.tasks import print_table
from overdin import Grammar
from overdin.training.corpora.corpus import read_corpus
from overdin.units import SAMPLE_RATE, Floats

_RANGES = """
intents:
  Speed: {data: [{sentences: ["set the spindle to {0..24000:rpm} [r p m]"]}]}
  Feed: {data: [{sentences: ["feed [rate] {10..200:percent} percent"]}]}
"""
_BEYOND = (
    *(f"set the spindle to {n} thousand" for n in ("thirty", "forty", "fifty", "sixty", "ninety")),
    *(f"set the spindle to twenty {n} thousand" for n in ("five", "eight")),
    *(f"feed rate {n} percent" for n in ("three hundred", "five hundred", "two hundred fifty")),
    *(f"feed rate {n} percent" for n in ("five", "eight")),
)
_WITHIN = {
    **{
        f"set the spindle to {n} thousand": 1000 * k for n, k in (("thirteen", 13), ("sixteen", 16))
    },
    "set the spindle to twenty four thousand": 24000,
    "set the spindle to eight hundred": 800,
    **{
        f"feed rate {n} percent": k
        for n, k in (("fifty", 50), ("fifteen", 15), ("one hundred", 100))
    },
    "feed rate two hundred percent": 200,
}
_CODE = """public <code> = <d> <d> <d> <d>;
<d> = zero | oh | one | two | three | four | five | six | seven | eight | nine;"""
_OPPOSITES = (
    ("start the lathe", "stop the lathe"), ("lights on", "lights off"),
    ("lock the door", "unlock the door"), ("open the valve", "close the valve"),
    ("volume up", "volume down"), ("turn on the pump", "turn off the pump"),
    ("enable the alarm", "disable the alarm"), ("move left", "move right"),
    ("increase the speed", "decrease the speed"), ("mute the speaker", "unmute the speaker"),
)  # fmt: skip
_REAL_OPPOSITES = (("on", "off"), ("up", "down"), ("left", "right"), ("yes", "no"), ("go", "stop"))
_ONE_WORD_OFF = {
    "lights on": ("lights off", "lights out", "tights on"),
    "unlock the door": ("lock the door", "unlock the drawer", "unblock the door"),
    "open the garage": ("open the garden", "close the garage"),
    "turn on the fan": ("turn off the fan", "turn on the van", "turn on the tap"),
    "play music": ("play movies", "pause music"),
    "set a timer": ("get a timer", "set a reminder"),
    "stop the heater": ("start the heater", "stop the meter"),
    "good night": ("good fight", "last night"),
}


def report(material: Material) -> None:
    beyond, within = _numbers(material)
    rows = [
        ["Synthetic numbers beyond a range, taken for one within it", percent(beyond)],
        ["Synthetic numbers within the range, right", percent(within)],
    ]
    for kind, outcomes in ("Synthetic", _spoken_opposites), ("Real", _real_opposites):
        wrong, right = zip(*outcomes(material), strict=True)
        rows.append(
            [
                f"{kind} opposites, taken for each other",
                f"{100 * sum(wrong) / len(wrong):.1f}% of {len(wrong)}",
            ]
        )
        rows.append([f"{kind} opposites, right", percent(right)])
    false, true = _one_word_off(material)
    rows.append(["Synthetic commands with one word changed, accepted", percent(false)])
    rows.append(["Synthetic commands as listed, right", percent(true)])
    taken = [bool(heard) for _, heard in _codes(material, 3)]
    rows.append(["Three real digits, taken for a code of four", percent(taken)])
    exact = [heard == [said] for said, heard in _codes(material, 4)]
    rows.append(["Four real digits, right as a code of four", percent(exact)])
    print_table(["Case", "Share"], rows)


def _takes(material: Material, text: str, snr: float, copies: int) -> Iterator[Floats]:
    for seed in range(copies * len(VOICES))[:: material.stride]:
        yield material.in_noise(synthetic(text, VOICES[seed % len(VOICES)]), snr, seed + len(text))


def _numbers(material: Material) -> tuple[list[bool], list[bool]]:
    recognizer = material.recognizer(Grammar.from_templates(_RANGES))
    beyond = [
        bool(matches(recognizer, x)) for text in _BEYOND for x in _takes(material, text, 12, 2)
    ]
    within = [
        [[*final.slots.values()] for final in matches(recognizer, x)] == [[value]]
        for text, value in _WITHIN.items()
        for x in _takes(material, text, 12, 2)
    ]
    return beyond, within


def _codes(material: Material, digits: int) -> Iterator[tuple[str, list[str]]]:
    """Runs of one speaker's `digits`, and what a grammar of four digits matches in each."""
    utterances = read_corpus(material.data / f"speech/{material.split}.jsonl")
    takes = material.read([u for u in utterances if u.fields["task"] == "digits"])
    recognizer = material.recognizer(Grammar.from_jsgf(_CODE))
    for seed, first in enumerate(takes):
        theirs = [take for take in takes if take.facts["speaker"] == first.facts["speaker"]]
        chosen = [theirs[k] for k in np.random.default_rng(seed).integers(len(theirs), size=digits)]
        speech = np.concatenate([np.pad(take.samples, (0, SAMPLE_RATE // 10)) for take in chosen])
        heard = [final.text for final in matches(recognizer, material.in_noise(speech, 10, seed))]
        yield " ".join(take.facts["text"] for take in chosen), heard


def _spoken_opposites(material: Material) -> Iterator[tuple[bool, bool]]:
    for pair in _OPPOSITES:
        recognizer = material.recognizer(Grammar.from_phrases(pair))
        for text in pair:
            for samples in _takes(material, text, 10, 4):
                heard = {final.text for final in matches(recognizer, samples)}
                yield bool(heard - {text}), text in heard


def _real_opposites(material: Material) -> Iterator[tuple[bool, bool]]:
    for pair in _REAL_OPPOSITES:
        recognizer = material.recognizer(Grammar.from_phrases(pair))
        takes = [take for take in material.single_words if take.facts["text"] in pair]
        for seed, (speech, facts) in enumerate(takes * 3):
            heard = {
                final.text for final in matches(recognizer, material.in_noise(speech, 10, seed))
            }
            yield bool(heard - {facts["text"]}), facts["text"] in heard


def _one_word_off(material: Material) -> tuple[list[bool], list[bool]]:
    recognizer = material.recognizer(Grammar.from_phrases(list(_ONE_WORD_OFF)))

    def accepted(texts: list[str]) -> list[bool]:
        return [
            bool(matches(recognizer, x)) for text in texts for x in _takes(material, text, 10, 2)
        ]

    return accepted([text for texts in _ONE_WORD_OFF.values() for text in texts]), accepted(
        [*_ONE_WORD_OFF]
    )
