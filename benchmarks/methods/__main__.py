"""Print the tables of docs/evaluation/methods.md, and draw its plots.

    python -m benchmarks.methods BENCH DATA --work DIR [--images DIR] [--only PART...]

BENCH is a built benchmark and DATA the folder of speech and noise that it was built from. Results
are kept in the work folder, so a run goes on where it stopped; empty it to measure afresh.
"""

import argparse
from pathlib import Path

from benchmarks.methods import adapting, compensation, mandarin, trackers, training
from benchmarks.methods.lab import Lab
from benchmarks.tasks import hardware

PARTS = {
    "headline": compensation.headline,
    "methods": compensation.every_method,
    "trackers": trackers.compare,
    "training": training.compare,
    "adapting": adapting.compare,
    "mandarin": mandarin.compare,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--images", type=Path, default=Path("docs/images"))
    parser.add_argument("--model", type=Path)
    parser.add_argument("--digit-strings", type=Path, help="as for benchmarks.languages")
    parser.add_argument("--stride", type=int, default=3, help="comparisons hear every Nth file")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    lab = Lab(args.bench, args.data, args.work, args.images, args.model, args.stride)
    lab.digit_strings = args.digit_strings
    print(hardware(), end="\n\n")
    for part in args.only:
        PARTS[part](lab)
