"""python -m benchmarks.commands DATA GATHERED [--bench DIR] [--only NAME...]

DATA has commands/ and noise/, as docs/evaluation/benchmark.md describes. GATHERED is what
recipes/gather_data.py wrote.
"""

import argparse
from pathlib import Path

from benchmarks.commands import conditions, free_text, near_misses, orders, people, talk, wording
from benchmarks.commands.material import Material
from overdin import Model, Settings

MEASURES = {
    "orders": orders.in_kitchen_noise,
    "rescoring-time": orders.rescoring_time,
    "variations": lambda material: orders.Variations(material).report(),
    "talk": talk.false_matches,
    "spotting": talk.spotted_commands,
    "wake": talk.wake_words,
    "near-misses": near_misses.report,
    "wording": wording.report,
    "conditions": conditions.report,
    "people": people.report,
    "free-text": free_text.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("gathered", type=Path)
    parser.add_argument("--bench", type=Path, help="the noisy benchmark, for the large list")
    parser.add_argument("--only", nargs="*", choices=MEASURES, default=list(MEASURES)[:-1])
    parser.add_argument("--dictation", help="the engine for free-text, as for `overdin serve`")
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--stride", type=int, default=1, help="use every Nth recording")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--no-second-pass", action="store_true")
    given = parser.parse_args()
    recognition = Model.load(given.model), Settings(second_pass=not given.no_second_pass)
    material = Material(given.data, given.split, given.gathered, given.stride, *recognition)
    material.dictation = given.dictation
    for name in given.only:
        MEASURES[name](material)
    if given.bench:
        talk.large_list(material, given.bench)


if __name__ == "__main__":
    main()
