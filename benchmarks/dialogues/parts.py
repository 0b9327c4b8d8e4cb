"""The canceller with parts taken out or moved, to measure what each adds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.dialogues.turns import Turn
from overdin import Event, Recognizer
from overdin.features.bands import BIN_HERTZ, filter_bank
from overdin.kernels.fft import SIZE
from overdin.noise import echo
from overdin.noise.echo_filter import ERROR, Cancelled
from overdin.noise.echo_residue import ResidueSuppressor, Suppressed
from overdin.noise.echo_segments import Residue
from overdin.noise.echo_shared import BLOCK_SAMPLES
from overdin.noise.guided_em import GuidedEm
from overdin.pipeline import finals
from overdin.pipeline.front_end import PADDING, FrontEnd
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

Variant = Callable[[Recognizer, Turn], list[Event]]


def as_shipped(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with recognizer.stream(noise=False, speech_start=True) as stream:
        return stream.feed(turn.heard, turn.playback) + stream.finish()


def without_playback(recognizer: Recognizer, turn: Turn) -> list[Event]:
    return as_shipped(recognizer, turn._replace(playback=np.zeros_like(turn.playback)))


def without_holding(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with patch.multiple(echo, _LONGEST_HOLD_BLOCKS=1, _FIRST_HOLD_BLOCKS=0):
        return as_shipped(recognizer, turn)


def without_refusal(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with patch.object(finals, "_without_playback", lambda results, _: results):
        return as_shipped(recognizer, turn)


def filter_and_suppressor(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with patch.object(Residue, "restored", lambda residue, _: residue._samples):
        return without_refusal(recognizer, turn)


def filter_alone(recognizer: Recognizer, turn: Turn) -> list[Event]:
    return without_playback(recognizer, turn._replace(heard=_filtered(turn)[0]))


def residue_as_noise(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with _compensated_first_pass(turn) as samples:
        return without_playback(recognizer, turn._replace(heard=samples))


def residue_as_noise_in_first_pass(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with _compensated_first_pass(turn):
        return as_shipped(recognizer, turn)


@contextmanager
def _compensated_first_pass(turn: Turn) -> Iterator[Floats]:
    """The front end gets the filter's output, which this gives, with the residue still in it.

    The residue's power joins the tracked noise, for SPLICE, the state network and PMC.
    """
    samples, residue = _filtered(turn)
    rows, track, analyze, position = iter(residue), GuidedEm.track, FrontEnd.analyze, 0

    def unsuppressed(front_end: FrontEnd, block: Floats) -> Floats:
        nonlocal position
        start, position = position, position + len(block)
        return analyze(front_end, block if block is PADDING else samples[start:position])

    def with_residue(*arguments: Any) -> Floats:
        noise = track(*arguments)
        return np.logaddexp(noise, np.array([next(rows, residue[-1]) for _ in noise]))

    with (
        patch.object(FrontEnd, "analyze", unsuppressed),
        patch.object(GuidedEm, "track", with_residue),
    ):
        yield samples


def _filtered(turn: Turn) -> tuple[Floats, Floats]:
    """The Kalman filter's output, and the residue's log density in each frame's mel bands."""
    blocks: dict[int, tuple[Floats, Floats]] = {}
    suppress = ResidueSuppressor.suppress

    def record(suppressor: ResidueSuppressor, cancelled: Cancelled, block: int) -> Suppressed:
        result, memory = suppress(suppressor, cancelled, block), suppressor._memory.record
        blocks[block] = cancelled.rows[ERROR, :-1], (memory.weights * memory.sources).sum(axis=0)
        return result

    canceller = echo.EchoCanceller()
    with patch.object(ResidueSuppressor, "suppress", record):
        for k in range(0, len(turn.heard), SAMPLE_RATE):
            canceller.feed(turn.heard[k : k + SAMPLE_RATE], turn.playback[k : k + SAMPLE_RATE])
    samples, powers = zip(*(blocks[k] for k in range(1, max(blocks) + 1)), strict=True)
    weights = filter_bank(BIN_HERTZ).weights
    densities = np.array(powers) @ (weights.T / weights.sum(axis=1)) * 4 / (SIZE * SAMPLE_RATE)
    places = np.arange(len(samples) * BLOCK_SAMPLES // FRAME_SAMPLES) * FRAME_SAMPLES
    rows = np.minimum(places // BLOCK_SAMPLES + 1, len(samples) - 1)
    heard = np.pad(np.concatenate(samples), (0, SIZE))[: len(turn.heard)]
    return heard, np.log(densities[rows] + 1e-20).astype(np.float32)


VARIANTS: dict[str, Variant] = {
    "No playback given": without_playback,
    "The Kalman filter alone": filter_alone,
    "The filter, and the residue as tracked noise": residue_as_noise,
    "The same in the first pass, and the rest as shipped": residue_as_noise_in_first_pass,
    "The filter and the suppressor": filter_and_suppressor,
    "With weak sounds restored for the second pass": without_refusal,
    "With leaks refused too: as shipped": as_shipped,
    "As shipped, but holding nothing back": without_holding,
}
