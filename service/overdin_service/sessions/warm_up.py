"""Compile every kernel that a client can reach, so that no choice of theirs stalls the others."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from subprocess import DEVNULL, PIPE

import numpy as np

from overdin import METHODS, Recognizer
from overdin.compensate.pmc import compensate_pmc
from overdin.kernels.jit import is_compiled
from overdin.pipeline import precompile
from overdin.pipeline.scorer import score_frames
from overdin.units import SAMPLE_RATE


def needs_compiling() -> bool:
    """Transcribing a file compiles the default method alone."""
    return not is_compiled(score_frames, compensate_pmc)


def warm_up(recognizer: Recognizer) -> None:
    if needs_compiling() and precompile.has_cache():
        # Compiling hogs the GIL and keeps over 100 MB for good, so children fill the cache.
        # If they fail, the same failure comes up below.
        list(precompile.compile_stages(precompile.uncompiled_stages()))
        list(compile_methods())
    list(_run_every_kernel(recognizer))


def compile_methods() -> Iterator[str]:
    """Fill the cache in a child process, and give the name of each of `METHODS` once it is done."""
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdout=PIPE, stderr=DEVNULL, text=True) as child:
        yield from map(str.strip, child.stdout or ())


def _run_every_kernel(recognizer: Recognizer) -> Iterator[str]:
    Recognizer(model=recognizer.model, settings=replace(recognizer.settings, spot=True)).warm_up()
    with recognizer.stream(spectra=True, clean_audio=True) as stream:
        stream.feed(np.random.default_rng(0).normal(0, 0.01, SAMPLE_RATE))
        stream.finish()
    for method in METHODS:
        settings = replace(recognizer.settings, method=method, sensitivity=1.0, alternatives=2)
        Recognizer(model=recognizer.model, settings=settings).warm_up()
        yield method


if __name__ == "__main__":
    for name in _run_every_kernel(Recognizer()):
        print(name, flush=True)
