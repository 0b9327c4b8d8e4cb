"""Compile every kernel that a client can reach, so that no choice of theirs stalls the others."""

from dataclasses import replace

import numpy as np

from overdin import METHODS, Recognizer
from overdin.units import SAMPLE_RATE


def warm_up(recognizer: Recognizer) -> None:
    for method in METHODS:
        settings = replace(recognizer.settings, method=method, sensitivity=1.0, alternatives=2)
        Recognizer(model=recognizer.model, settings=settings).warm_up()
    with recognizer.stream(spectra=True, clean_audio=True) as stream:
        stream.feed(np.random.default_rng(0).normal(0, 0.01, SAMPLE_RATE))
        stream.finish()


if __name__ == "__main__":
    warm_up(Recognizer())
