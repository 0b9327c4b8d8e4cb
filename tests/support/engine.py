"""Running the engine on samples."""

import numpy as np

from overdin import CleanAudio, Final
from overdin.units import SAMPLE_RATE
from tests.support.speech import speak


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


def scene(*parts, rms=1e-3):
    """Samples, and pauses in seconds, one after another in faint hiss."""
    pieces = [part if np.ndim(part) else np.zeros(round(part * SAMPLE_RATE), "f") for part in parts]
    audio = np.concatenate(pieces)
    return (audio + hiss(len(audio) / SAMPLE_RATE, rms, seed=7)).astype("f")


def said(text, voice="rms"):
    """The words, with no pause before or after them."""
    samples = speak(text, voice=voice)
    loud = np.flatnonzero(np.abs(samples) > 0.008)
    return samples[loud[0] : loud[-1]]


def cleaned(tracker, audio, chunk=None):
    events = run(tracker, audio, chunk, clean_audio=True)
    return np.concatenate([event.samples for event in only(CleanAudio, events)])
