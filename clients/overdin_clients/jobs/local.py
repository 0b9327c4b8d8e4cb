"""Running the engine in this process."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from overdin import NoiseTracker, Settings, Stream, TrackingStream
from overdin.events import Event
from overdin.pipeline import precompile
from overdin.settings import METHODS
from overdin.units import SAMPLE_RATE, Floats
from overdin_clients.display import terminal


def compile_ahead(*, recognizing: bool = True) -> None:
    """On a first run, compile what the command needs on all cores, and show how far that is."""
    if not precompile.has_cache():
        terminal.note(
            "Compiling for this machine, which takes up to a minute. "
            "To keep the result, set NUMBA_CACHE_DIR to a folder that you can write to."
        )
    elif stages := precompile.uncompiled_stages(recognizing=recognizing):
        from overdin_clients.display.progress import progress_bars

        terminal.note("Compiling for this machine. This takes up to a minute, the first time only.")
        with progress_bars() as progress:
            done = progress.track(precompile.compile_stages(stages), len(stages), "Compiling")
            for count, stage in enumerate(done, 1):
                progress.note(f"Compiled the {stage} ({count} of {len(stages)})")


def load_tracker(model: Path | None, settings: Settings | None) -> NoiseTracker:
    tracker = NoiseTracker(model=model, settings=settings)
    compile_ahead(recognizing=False)
    # This loads the kernels, once for all the workers that may be forked.
    noise = np.random.default_rng(0).normal(0, 0.01, SAMPLE_RATE).astype(np.float32)
    list(run_stream(tracker.stream(SAMPLE_RATE), [noise]))
    return tracker


def run_stream(stream: Stream | TrackingStream, blocks: Iterable[Floats]) -> Iterator[Event]:
    with stream:
        for block in blocks:
            yield from stream.feed(block)
        yield from stream.finish()


def compile_for_serving() -> None:
    """A server also compiles every other method, since a client may ask for any."""
    from overdin_clients.display.progress import progress_bars
    from overdin_service.sessions.warm_up import compile_methods, needs_compiling

    if needs_compiling() and precompile.has_cache():
        with progress_bars() as progress:
            done = progress.track(compile_methods(), len(METHODS), "Compiling the other methods")
            for count, method in enumerate(done, 1):
                progress.note(f"Compiled the method {method} ({count} of {len(METHODS)})")
