"""What a large Home Assistant home costs to build and to decode, beside a small one.

python -m benchmarks.commands.large_homes [LANGUAGE...]

The names are random common words. Both homes hear the same commands, which eSpeak speaks, so the
count of right ones compares the two homes and says little about real speech.
"""

import io
import random
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import soundfile

from benchmarks.tasks import hardware, print_table
from overdin import Final, Model, Recognizer
from overdin.audio.resample import resample
from overdin.languages.common_words import common_words
from overdin.languages.registry import LANGUAGES, find_language
from overdin.units import SAMPLE_RATE, Floats
from overdin_service.home_assistant.api import Entity, Home
from overdin_service.home_assistant.grammars import home_grammar

SMALL, LARGE = 50, 1_000
AREAS, FLOORS, COMMANDS = 30, 3, 12
DOMAINS = (
    "alarm_control_panel", "binary_sensor", "button", "climate", "cover", "fan", "humidifier",
    "input_boolean", "lawn_mower", "light", "lock", "media_player", "person", "scene", "script",
    "sensor", "switch", "todo", "vacuum", "valve", "water_heater", "weather",
)  # fmt: skip
DEVICE_CLASSES = {
    "binary_sensor": ("battery", "door", "motion", "smoke", "window"),
    "cover": ("blind", "curtain", "door", "garage", "shutter", "window"),
    "sensor": ("humidity", "power", "temperature"),
}
ESPEAK_VOICES = {"en": "en-us", "zh": "cmn-latn-pinyin"}


class Result(NamedTuple):
    build_seconds: float
    """CPU time for the grammar and its search graph."""
    peak_megabytes: float
    """Of the whole process, with the model, when the graph is built."""
    decode_share: float
    """CPU seconds for a second of audio."""
    right: int
    commands: list[str]


def make_home(language: str, names: int) -> Home:
    """A home with every domain. A larger one has all the names of a smaller one."""
    rng, join = random.Random(0), find_language(language).join
    words = [entry.word for entry in common_words(language)[200:3000] if entry.word.isalpha()]
    areas, floors = rng.sample(words, AREAS), rng.sample(words, FLOORS)
    entities = []
    for number in range(names):
        domain = DOMAINS[number % len(DOMAINS)]
        name = join([rng.choice(areas), *rng.sample(words, rng.choice((1, 1, 2)))])
        entities.append(Entity(name, domain, rng.choice(DEVICE_CLASSES.get(domain, ("",)))))
    return Home(tuple(entities), tuple(areas), tuple(floors), takes_joined_commands=True)


def speak(text: str, language: str) -> Floats:
    command = ["espeak-ng", "-s", "150", "-v", ESPEAK_VOICES.get(language, language), "--stdout"]
    wav = subprocess.run(command, input=text.encode(), capture_output=True, check=True).stdout
    samples, rate = soundfile.read(io.BytesIO(wav), dtype="float32")
    padded = np.pad(0.3 * resample(samples, rate, SAMPLE_RATE), SAMPLE_RATE)
    noise = np.random.default_rng(0).standard_normal(len(padded), np.float32)
    return np.asarray(padded + 1e-3 * noise, np.float32)


def recognize(recognizer: Recognizer, samples: Floats) -> list[Final]:
    with recognizer.stream(noise=False) as stream:
        events = [*stream.feed(samples), *stream.finish()]
    return [event for event in events if isinstance(event, Final)]


def measure(language: str, names: int, commands: list[str] | None) -> Result:
    """Without `commands`, some of the home's own that have a name are chosen."""
    home, model = make_home(language, names), Model.load()
    Recognizer(model=model, language=language).warm_up()
    start = time.process_time()
    grammar = home_grammar(home, {}, language=language)
    recognizer = Recognizer(grammar, model=model)
    recognizer.prepare(grammar)
    build_seconds = time.process_time() - start
    peak_megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if commands is None:
        named = (text for text in grammar.examples(100) if "name" in grammar.interpret(text).slots)
        commands = list(named)[:COMMANDS]
    clips = [speak(text, language) for text in commands]
    recognize(recognizer, clips[0])
    start = time.process_time()
    results = [recognize(recognizer, clip) for clip in clips]
    share = (time.process_time() - start) * SAMPLE_RATE / sum(map(len, clips))
    right = sum(
        [(final.intent, final.slots) for final in finals if final.matched]
        == [grammar.interpret(text)[2:]]
        for text, finals in zip(commands, results, strict=True)
    )
    return Result(build_seconds, peak_megabytes, share, right, commands)


def main() -> None:
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for language in sys.argv[1:] or LANGUAGES:
            small = pool.submit(measure, language, SMALL, None).result()
            large = pool.submit(measure, language, LARGE, small.commands).result()
            rows.append(
                [
                    language,
                    f"{small.build_seconds:.1f}; {large.build_seconds:.1f}",
                    f"{small.peak_megabytes:.0f}; {large.peak_megabytes:.0f}",
                    f"{small.decode_share:.3f}; {large.decode_share:.3f}",
                    f"{large.decode_share / small.decode_share:.2f}",
                    f"{small.right}; {large.right} of {len(small.commands)}",
                ]
            )
    print(f"Homes of {SMALL}; {LARGE:,} names. {hardware()}")
    print_table(["Language", "Build, CPU s", "Peak MB", "CPU s a second", "Ratio", "Right"], rows)


if __name__ == "__main__":
    main()
