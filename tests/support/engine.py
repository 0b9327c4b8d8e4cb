"""Running the engine on samples."""

import numpy as np

from overdin import Final
from overdin.units import SAMPLE_RATE


def hiss(seconds, rms, seed=0):
    return rms * np.random.default_rng(seed).standard_normal(round(seconds * SAMPLE_RATE), "f")


def run(engine, audio, chunk=None, **options):
    """Every event of a stream that is fed `audio`, `chunk` items at a time."""
    chunk = chunk or max(1, len(audio))
    with engine.stream(**options) as stream:
        events = []
        for start in range(0, len(audio), chunk):
            events += stream.feed(audio[start : start + chunk])
        return events + stream.finish()


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def heard(events):
    return " ".join(final.text for final in only(Final, events) if final.matched)
