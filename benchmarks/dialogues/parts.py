"""The canceller with parts taken out or moved, to measure what each adds."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.dialogues.turns import Turn
from overdin import Event, Recognizer
from overdin.features.bands import BIN_HERTZ, filter_bank
from overdin.kernels.fft import SIZE
from overdin.noise import echo
from overdin.noise.echo_filter import BLOCK_SAMPLES, Cancelled
from overdin.noise.echo_residue import ResidueSuppressor, Suppressed
from overdin.noise.guided_em import GuidedEm
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

Variant = Callable[[Recognizer, Turn], list[Event]]


def as_shipped(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with recognizer.stream(noise=False, speech_start=True) as stream:
        return stream.feed(turn.heard, turn.playback) + stream.finish()


def without_playback(recognizer: Recognizer, turn: Turn) -> list[Event]:
    return as_shipped(recognizer, turn._replace(playback=np.zeros_like(turn.playback)))


def without_holding(recognizer: Recognizer, turn: Turn) -> list[Event]:
    with patch.object(echo, "_LONGEST_HOLD_BLOCKS", 1):
        return as_shipped(recognizer, turn)


def filter_alone(recognizer: Recognizer, turn: Turn) -> list[Event]:
    return without_playback(recognizer, turn._replace(heard=_filtered(turn)[0]))


def residue_as_tracked_noise(recognizer: Recognizer, turn: Turn) -> list[Event]:
    """The residue stays in the audio. Its power joins the noise for SPLICE, the network and PMC."""
    samples, residue = _filtered(turn)
    rows, track = iter(residue), GuidedEm.track

    def with_residue(*arguments: Any) -> Floats:
        noise = track(*arguments)
        return np.logaddexp(noise, np.array([next(rows, residue[-1]) for _ in noise]))

    with patch.object(GuidedEm, "track", with_residue):
        return without_playback(recognizer, turn._replace(heard=samples))


def _filtered(turn: Turn) -> tuple[Floats, Floats]:
    """The Kalman filter's output, and the residue's log density in each frame's mel bands."""
    blocks: dict[int, tuple[Floats, Floats]] = {}
    suppress = ResidueSuppressor.suppress

    def record(suppressor: ResidueSuppressor, cancelled: Cancelled, block: int) -> Suppressed:
        result, memory = suppress(suppressor, cancelled, block), suppressor._memory.record
        blocks[block] = cancelled.samples, (memory.weights * memory.sources).sum(axis=0)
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
    "The filter, and the residue as tracked noise": residue_as_tracked_noise,
    "The filter and the suppressor, holding nothing back": without_holding,
    "As shipped": as_shipped,
}
