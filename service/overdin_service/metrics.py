"""Prometheus metrics, summed over the workers when there are several."""

import asyncio
import os

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
    multiprocess,
    values,
)

from overdin.units import Seconds

_SETTLE_EVERY: Seconds = 0.25
_SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_DELAY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5)


def share_between_workers(folder: str) -> None:
    """Keep the values of every `Metrics` made from now on in files that all workers read."""
    os.environ[_SHARED_FOLDER] = folder
    values.ValueClass = values.get_value_class()  # type: ignore[no-untyped-call]


def forget_worker(pid: int) -> None:
    """Stop counting a dead worker's streams as open."""
    multiprocess.mark_process_dead(pid)  # type: ignore[no-untyped-call]


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        shared = _SHARED_FOLDER in os.environ
        own = None if shared else self._registry
        if shared:
            multiprocess.MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        else:
            ProcessCollector(registry=self._registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"overdin_{name}", meaning, labels, registry=own)

        self.streams = counter("streams", "Streams that have ended.", "protocol", "outcome")
        self._audio_seconds = counter("audio_seconds", "Audio decoded.")
        self._busy_seconds = counter("busy_seconds", "Time spent decoding.")
        self.utterances = counter("utterances", "Finals.", "result")
        self.warnings = counter("warnings", "Warnings about audio.", "code")
        self.denials = counter("denials", "Requests refused for their token or origin.", "code")
        self.open_streams = Gauge(
            "overdin_open_streams", "Streams open now.", registry=own, multiprocess_mode="livesum"
        )
        self._delay = Histogram(
            "overdin_delay_seconds",
            "From queueing a live stream's audio to having its events.",
            registry=own,
            buckets=_DELAY_BUCKETS,
        )
        self.second_pass_seconds = counter("second_pass_seconds", "Time spent in second passes.")
        self.second_pass_queue = Gauge(
            "overdin_second_pass_queue",
            "Second passes that wait or run now.",
            registry=own,
            multiprocess_mode="livesum",
        )
        self.second_pass_wait = Histogram(
            "overdin_second_pass_wait_seconds",
            "How long a live stream's second pass waited for its turn.",
            registry=own,
            buckets=_DELAY_BUCKETS,
        )
        self.dictations = counter("dictations", "Calls to the dictation engine.", "outcome")
        self.dictation_seconds = Histogram(
            "overdin_dictation_seconds",
            "How long such a call took, its queue included.",
            registry=own,
        )
        self._turns: list[tuple[Seconds, Seconds, Seconds | None]] = []

    def count_turn(self, audio: Seconds, busy: Seconds, delay: Seconds | None) -> None:
        """Note a turn on the decoding thread. Counting many at once is far cheaper."""
        if not self._turns:
            asyncio.get_running_loop().call_later(_SETTLE_EVERY, self.settle)
        self._turns.append((audio, busy, delay))

    def settle(self) -> None:
        """Bring the counts up to date."""
        turns, self._turns = self._turns, []
        self._audio_seconds.inc(sum(audio for audio, _, _ in turns))
        self._busy_seconds.inc(sum(busy for _, busy, _ in turns))
        for *_, delay in turns:
            if delay is not None:
                self._delay.observe(delay)

    def render(self) -> bytes:
        self.settle()
        return generate_latest(self._registry)
