"""python -m benchmarks.dialogues DATA GATHERED PROMPTS [--only NAME...]

DATA and GATHERED are as for benchmarks.commands. PROMPTS is the folder en_US_f_Allison of Debian's
asterisk-core-sounds-en-wav. It needs scipy.
"""

import argparse
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.commands.material import Material, percent
from benchmarks.commands.orders import is_right
from benchmarks.dialogues import scripts
from benchmarks.dialogues.parts import VARIANTS, Variant, as_shipped, without_playback
from benchmarks.dialogues.scenes import EchoPath, Sounds, at_level, excerpt
from benchmarks.dialogues.turns import (
    COMMANDS,
    TROUBLES,
    Turn,
    command_under,
    order_under,
    prompt_of_digits,
)
from benchmarks.tasks import hardware, print_table
from overdin import Event, Final, Grammar, Model, Noise, NoiseTracker, Settings, SpeechStart
from overdin.units import SAMPLE_RATE

_KINDS = "music", "talk"


class Benchmark:
    def __init__(self, sounds: Sounds, share: float) -> None:
        self._sounds, self._share = sounds, share
        recognizer = sounds.material.recognizer
        self._commands = recognizer(Grammar.from_phrases(COMMANDS), wake=sorted(sounds.wake_words))
        self._digits = recognizer(Grammar.builtin("digits"))
        self._orders = recognizer(Grammar.from_file(sounds.material.data / "commands/orders.gram"))

    def turns(self) -> None:
        rows = []
        for kind, level in ("music", 10), ("talk", 10), ("music", 20), ("talk", 20):
            turns = [command_under(self._sounds, k, kind, level) for k in self._seeds(50)]
            rows.append([f"A command under {kind} {level} dB louder, right", self._woken(turns)])
        turns = [command_under(self._sounds, k, "music", -100) for k in self._seeds(50)]
        rows.append(["The same with no echo", self._woken(turns, without_playback)])
        for name, level in ("under music or talk 10 dB louder", 10), ("with no echo", -100):
            orders = [order_under(self._sounds, k, _KINDS[k % 2], level) for k in self._seeds(40)]
            rows.append([f"An order {name}, right", percent(list(map(self._has_slots, orders)))])
        for level, count in (-6, 300), (-100, 300), (10, 50):
            prompts = (prompt_of_digits(self._sounds, k, level) for k in self._seeds(count))
            heard = [as_shipped(self._digits, turn) for turn in prompts]
            rows.append([f"A prompt at {level} dB, obeyed", _count(map(_actions, heard))])
            rows.append(["It raises SpeechStart", _count(map(_speech_starts, heard))])
        for name, level in ("over that prompt", -6), ("with no echo", -100):
            turns = [prompt_of_digits(self._sounds, k, level, True) for k in self._seeds(100)]
            pairs = [(turn, as_shipped(self._digits, turn)) for turn in turns]
            right = [_actions(events) == [turn.text] for turn, events in pairs]
            prompt = [
                any(turn.start - 0.2 < time <= turn.start + 0.4 for time in _speech_starts(events))
                for turn, events in pairs
            ]
            rows.append([f"An answer {name}, right", percent(right)])
            rows.append(["SpeechStart within 400 ms of it", percent(prompt)])
        print_table(["Turn", "Result"], rows)

    def paths(self) -> None:
        rows = []
        for trouble, name in {"": "A steady path", **TROUBLES}.items():
            seeds = self._seeds(20)
            commands = (command_under(self._sounds, k, _KINDS[k % 2], 10, trouble) for k in seeds)
            prompts = (prompt_of_digits(self._sounds, k, trouble=trouble) for k in seeds)
            rows.append([name, self._woken(commands), self._obeyed(prompts)])
        print_table(["Path", "Commands right at 10 dB", "Prompts obeyed"], rows)

    def parts(self) -> None:
        seeds = self._seeds(20)
        loud = [
            [command_under(self._sounds, k, _KINDS[k % 2], db) for k in seeds] for db in (10, 20)
        ]
        prompts = [prompt_of_digits(self._sounds, k) for k in seeds]
        answers = [prompt_of_digits(self._sounds, k, answered=True) for k in seeds]
        rows = [
            [
                name,
                *(self._woken(turns, variant) for turns in loud),
                self._obeyed(prompts, variant),
                percent([_actions(variant(self._digits, turn)) == [turn.text] for turn in answers]),
            ]
            for name, variant in VARIANTS.items()
        ]
        print_table(["", "Commands at 10 dB", "At 20 dB", "Prompts obeyed", "Answers right"], rows)

    def dialogues(self) -> None:
        rows = []
        for case, count in ("Playback given", 20), ("No echo", 20), ("Playback not given", 5):
            by_name = {
                script.__name__: [self._hold(script, seed, case) for seed in self._seeds(count)]
                for script in (scripts.phone_call, scripts.picking_round, scripts.kitchen_speaker)
            }
            by_name["all"] = [scores for held in by_name.values() for scores in held]
            for name, held in by_name.items():
                completed, wrong = zip(*(turn for scores in held for turn in scores), strict=True)
                later = [turn.is_completed for scores in held for turn in scores[1:]]
                rows.append([name, case, percent(completed), percent(later), sum(wrong)])
        print_table(["Dialogue", "Case", "Completed", "After the first", "Wrong actions"], rows)

    def noise(self) -> None:
        """How far the reported level lies from that of the same room without the echo."""
        rows, tracker = [], NoiseTracker(model=self._sounds.material.model)

        def levels(turn: Turn, gives_playback: bool) -> list[float]:
            events = tracker.stream().feed(turn.heard, turn.playback if gives_playback else None)
            return [event.level for event in events if isinstance(event, Noise)][10:35]

        for name, make in {
            "Prompts 6 dB down": partial(prompt_of_digits, trouble="drift", level=-6),
            "Talk 10 dB louder": partial(command_under, kind="talk", level=10),
            "Music 10 dB louder": partial(command_under, kind="music", level=10),
        }.items():
            errors = []
            for seed in self._seeds(10):
                room = levels(make(self._sounds, seed, level=-100), False)
                turn = make(self._sounds, seed)
                errors.append([np.subtract(levels(turn, given), room) for given in (False, True)])
            rows.append([name, *map(float, np.abs(errors).mean(axis=(0, 2)))])
        print_table(["Mean error of Noise.level, dB", "No playback given", "Given"], rows)

    def cost(self) -> None:
        """A tracker's stream over 40 s of music, with and without playback; the best of five."""
        rng, tracker = np.random.default_rng(0), NoiseTracker(model=self._sounds.material.model)
        playback = excerpt(self._sounds.material.songs[0], 40 * SAMPLE_RATE, rng)
        echo = EchoPath(self._sounds.room(rng), 0.12, 50, "soft").echo_of(playback)
        heard = at_level(echo, 10) + self._sounds.noise(len(echo), 25, rng)

        def cost(size: int, gives_playback: bool) -> float:
            stream, start = tracker.stream(), time.process_time()
            for k in range(0, len(heard), size):
                stream.feed(heard[k : k + size], playback[k : k + size] if gives_playback else None)
            return (time.process_time() - start) / stream.position

        rows = [
            [size // 16, *(min(cost(size, given) for _ in range(5)) for given in (False, True))]
            for size in (320, 1600, 16_000)
        ]
        print(hardware())
        print_table(["Chunk, ms", "CPU s per s", "With playback"], rows, digits=4)

    def _hold(self, script: scripts.Script, seed: int, case: str) -> list[scripts.Score]:
        rng = np.random.default_rng(seed)
        dialogue = script(self._sounds, rng)
        if case == "No echo":
            dialogue = dialogue._replace(echo_level=-100)
        return list(
            scripts.hold(dialogue, self._digits, self._sounds, rng, case == "Playback given")
        )

    def _seeds(self, count: int) -> range:
        return range(max(1, round(count * self._share)))

    def _woken(self, turns: Iterable[Turn], variant: Variant = as_shipped) -> str:
        return percent([_actions(variant(self._commands, turn)) == [turn.text] for turn in turns])

    def _has_slots(self, order: Turn) -> bool:
        finals = [e for e in as_shipped(self._orders, order) if isinstance(e, Final) and e.matched]
        return is_right(finals, set(str(order.text).split(",")))

    def _obeyed(self, turns: Iterable[Turn], variant: Variant = as_shipped) -> str:
        return _count(_actions(variant(self._digits, turn)) for turn in turns)


def _actions(events: list[Event]) -> list[str]:
    return [event.text for event in events if isinstance(event, Final) and event.matched]


def _speech_starts(events: list[Event]) -> list[float]:
    return [event.time for event in events if isinstance(event, SpeechStart)]


def _count(results: Iterable[object]) -> str:
    outcomes = list(map(bool, results))
    return f"{sum(outcomes)} of {len(outcomes)}"


def main() -> None:
    measures = "dialogues", "turns", "paths", "parts", "noise", "cost"
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "data", "gathered", "prompts":
        parser.add_argument(name, type=Path)
    parser.add_argument("--only", nargs="*", choices=measures, default=measures)
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--share", type=float, default=1, help="of the usual number of trials")
    given = parser.parse_args()
    material = Material(given.data, given.split, given.gathered, 1, Model.load(), Settings())
    benchmark = Benchmark(Sounds(material, given.prompts), given.share)
    for name in given.only:
        getattr(benchmark, name)()


if __name__ == "__main__":
    main()
