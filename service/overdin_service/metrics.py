"""Prometheus metrics, summed over the workers when there are several."""

import asyncio
import os
from collections.abc import Sequence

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

_FLUSH_SECONDS = 0.25
_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_DELAY_BUCKET_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5)


def share_between_workers(folder: str) -> None:
    """Keep the values of every `Metrics` made from now on in files that all workers read."""
    os.environ[_FOLDER_VARIABLE] = folder
    values.ValueClass = values.get_value_class()  # type: ignore[no-untyped-call]


def forget_worker(pid: int) -> None:
    """Stop counting a dead worker's streams as open."""
    multiprocess.mark_process_dead(pid)  # type: ignore[no-untyped-call]


class Metrics:
    """One worker's metrics. No label holds a client's text, so their number is bounded."""

    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        shared = _FOLDER_VARIABLE in os.environ
        registry = None if shared else self._registry
        if shared:
            multiprocess.MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
        else:
            ProcessCollector(registry=self._registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"overdin_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"overdin_{name}", meaning, registry=registry, multiprocess_mode="livesum")

        def histogram(name: str, meaning: str, buckets: Sequence[Seconds]) -> Histogram:
            return Histogram(f"overdin_{name}", meaning, registry=registry, buckets=buckets)

        self.open_streams = gauge("open_streams", "Streams open now.")
        self.streams = counter("streams", "Streams that have ended.", "protocol", "outcome")
        self.utterances = counter("utterances", "Finals.", "result")
        self.warnings = counter("warnings", "Warnings about audio.", "code")
        self.denials = counter("denials", "Requests refused for their token or origin.", "code")
        self._audio_seconds = counter("audio_seconds", "Audio decoded.")
        self._busy_seconds = counter("busy_seconds", "Time spent decoding.")
        self._delay = histogram(
            "delay_seconds", "A live stream's wait for its events.", _DELAY_BUCKET_SECONDS
        )
        self.second_pass_seconds = counter("second_pass_seconds", "Time spent in second passes.")
        self.second_pass_queue = gauge("second_pass_queue", "Second passes that wait or run now.")
        self.second_pass_wait = histogram(
            "second_pass_wait_seconds", "A live second pass's time in queue.", _DELAY_BUCKET_SECONDS
        )
        self.dictations = counter("dictations", "Calls to the dictation engine.", "outcome")
        self.dictation_seconds = histogram(
            "dictation_seconds", "Each such call's time, with its queue.", Histogram.DEFAULT_BUCKETS
        )
        self._pending: list[tuple[Seconds, Seconds, Seconds | None]] = []

    def count_decoding(self, audio: Seconds, busy: Seconds, delay: Seconds | None) -> None:
        """Note one decoded slice. It is counted with others later, which is far cheaper."""
        if not self._pending:
            asyncio.get_running_loop().call_later(_FLUSH_SECONDS, self.flush)
        self._pending.append((audio, busy, delay))

    def flush(self) -> None:
        """Bring the counts up to date."""
        pending, self._pending = self._pending, []
        self._audio_seconds.inc(sum(audio for audio, _, _ in pending))
        self._busy_seconds.inc(sum(busy for _, busy, _ in pending))
        for *_, delay in pending:
            if delay is not None:
                self._delay.observe(delay)

    def render(self) -> bytes:
        self.flush()
        return generate_latest(self._registry)
