"""Talk that should give nothing, and wake words that should."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.commands.material import VOICES, Material, mixed, percent, synthetic
from benchmarks.commands.orders import matches
from benchmarks.tasks import finals_of, print_table, read_task, text_of
from overdin import Grammar, Recognizer, Wake
from overdin.units import SAMPLE_RATE, Floats

ROOMS = ("kitchen", "bedroom", "bathroom", "living room", "garage", "office", "hall", "porch")
THINGS = ("lights", "fan", "heater", "speaker", "lamp")
HOME_COMMANDS = (
    *(f"turn {how} the {r} {t}" for how in ("on", "off") for r in ROOMS for t in THINGS),
    *(f"{how} the {what}" for how in ("open", "close") for what in ("blinds", "garage", "window")),
    *("lock the door", "unlock the door", "what time is it", "good night", "good morning"),
    *("play music", "stop the music", "next song", "volume up", "volume down"),
    *("set a timer", "cancel the timer", "lights on", "lights off"),
)  # fmt: skip
MORE_WAKE_WORDS = ("alexa", "snowboy", "view glass")
"""The rest of the six in Picovoice's benchmark. They count toward the false alarms."""

_HALF = 0.55
"""Of a wake word's length, as the recognizer timed it."""


def unbroken_talk(material: Material) -> tuple[Floats, float]:
    """Accented talk at 10 dB, in a noise that changes every ten sentences, and its hours."""
    takes = [take.samples for take in material.accented_talk]
    runs = (np.concatenate(takes[k : k + 10]) for k in range(0, len(takes), 10))
    samples = np.concatenate([material.in_noise(run, 10, seed) for seed, run in enumerate(runs)])
    return samples, len(samples) / SAMPLE_RATE / 3600


def false_matches(material: Material) -> None:
    samples, hours = unbroken_talk(material)
    home = Grammar.from_phrases(HOME_COMMANDS)
    spotting = replace(material.settings, spot=True)
    # Outside spotting the second pass hears all of the talk, so those get a fifth of it.
    listeners = {
        f"Spotting {len(HOME_COMMANDS)} home commands": (
            material.recognizer(home, settings=spotting),
            1,
        ),
        "The same commands, not spotting": (material.recognizer(home), 5),
        "`digits`": (material.recognizer(Grammar.builtin("digits")), 5),
    }
    rows = []
    for name, (recognizer, parts) in listeners.items():
        found = len(matches(recognizer, samples[: len(samples) // parts]))
        rows.append([name, f"{hours / parts:.2f}", found, found * parts / hours])
    print_table(["Accented talk at 10 dB", "Hours", "False matches", "In an hour"], rows)


def spotted_commands(material: Material) -> None:
    """The first 40 home commands are `test`, and the rest are `dev`."""
    spotting = replace(material.settings, spot=True)
    recognizer = material.recognizer(Grammar.from_phrases(HOME_COMMANDS), settings=spotting)
    commands, rows = HOME_COMMANDS[:40] if material.is_test else HOME_COMMANDS[40:], []
    for name, sentence in ("Alone", "{}"), ("In a sentence", "well I think that {} would be nice"):
        found = []
        for seed, text in enumerate(commands):
            speech = synthetic(sentence.format(text), VOICES[seed % len(VOICES)])
            finals = matches(recognizer, material.in_noise(speech, 10, seed))
            found.append(text in (final.text for final in finals))
        rows.append([name, percent(found)])
    print_table(["Synthetic commands at 10 dB", "Spotted"], rows)


def wake_words(material: Material) -> None:
    takes = material.takes("wake")
    phrases = [*sorted({take.facts["text"] for take in takes}), *MORE_WAKE_WORDS]
    # Nothing is rejected, so that any threshold can be applied afterward.
    settings = replace(material.settings, sensitivity=0.995, wake_timeout=0)
    recognizer = material.recognizer(Grammar.builtin("yesno"), settings=settings, wake=phrases)
    samples, hours = unbroken_talk(material)
    alarms = sorted((wake.confidence for wake in _wakes(recognizer, samples)), reverse=True)
    whole, halves = [], []
    for seed, (speech, facts) in enumerate(takes):
        wakes = _wakes(recognizer, mixed(speech, material.kitchen, 10, seed, frame=512))
        if not (right := [wake for wake in wakes if wake.phrase == facts["text"]]):
            whole.append(0.0)
            continue
        whole.append(max(wake.confidence for wake in right))
        half = _broken_off(speech, right[0].start + _HALF * (right[0].end - right[0].start))
        wakes = _wakes(recognizer, mixed(half, material.kitchen, 10, seed, frame=512))
        halves.append(max((wake.confidence for wake in wakes), default=0))
    rows = [
        [
            f"{sensitivity:g}",
            percent([value < 1 - sensitivity for value in whole]),
            percent([value >= 1 - sensitivity for value in halves]),
            f"{sum(value >= 1 - sensitivity for value in alarms) / hours / len(phrases):.2f}",
        ]
        for sensitivity in (0.9, 0.75, 0.5, 0.25)
    ]
    header = ["Sensitivity", "Missed", "Halves accepted", "False wakes an hour, for each phrase"]
    print_table(header, rows)
    print(f"{hours:.2f} h of talk. CPU through it, against the first pass's: ", end="")
    print(f"{_cost(material, phrases, samples):.1f}\n")


def _broken_off(speech: Floats, time: float) -> Floats:
    fade = np.clip((time * SAMPLE_RATE - np.arange(len(speech))) / 160, 0, 1)
    return (speech * fade).astype(np.float32)


def _cost(material: Material, phrases: list[str], talk: Floats) -> float:
    """On the first five minutes, of which each takes a minute in turn."""
    home, seconds = Grammar.from_phrases(HOME_COMMANDS), np.zeros(2)
    alone = material.recognizer(home, settings=replace(material.settings, second_pass=False))
    for minute in np.array_split(talk[: 300 * SAMPLE_RATE], 5):
        for k, recognizer in enumerate((material.recognizer(home, wake=phrases), alone)):
            began = time.process_time()
            _wakes(recognizer, minute)
            seconds[k] += time.process_time() - began
    return float(seconds[0] / seconds[1])


def _wakes(recognizer: Recognizer, samples: Floats) -> list[Wake]:
    with recognizer.stream(noise=False) as stream:
        return [e for e in stream.feed(samples) + stream.finish() if isinstance(e, Wake)]


def large_list(material: Material, bench: Path) -> None:
    """The noisy benchmark's commands, with 5,000 more phrases of two to four words of the talk."""
    rng, words = np.random.default_rng(0), " ".join(t.facts["text"] for t in material.talk).split()
    more = {" ".join(rng.choice(words, rng.integers(2, 5))) for _ in range(5000)}
    commands = Grammar.from_file(bench / "commands.gram")
    few, many = map(material.recognizer, (commands, Grammar.from_phrases([*commands.words, *more])))
    kept = [
        text_of(finals_of(many, *recording.read())) == recording.facts["text"]
        for recording in read_task(bench, "commands", material.stride)
        if text_of(finals_of(few, *recording.read())) == recording.facts["text"]
    ]
    print(f"Right answers kept with {len(more)} more phrases: {percent(kept)}\n")
