"""Threads that wait for the dictation engine, so that no stream waits for another's text."""

import logging
import time
from collections import Counter

from overdin.dictation import OUTCOMES, Dictation, DictationError
from overdin.pipeline.listening.steps import Wait
from overdin_service.logs import log
from overdin_service.metrics import Metrics
from overdin_service.sessions.job_queue import JobQueue

_THREADS = 16
"""More than an engine takes and queues, so that one is free to learn that it is full."""


class Dictating:
    def __init__(self, dictation: Dictation, metrics: Metrics) -> None:
        self._dictation, self._metrics = dictation, metrics
        self._threads = JobQueue("dictating", threads=_THREADS)
        self._counted = Counter(dictation.counts)
        for outcome in OUTCOMES:
            metrics.dictations.labels(outcome)  # A rate can only be taken of what is there.

    async def prepare(self) -> None:
        """Listed commands work without the engine, so its failure does not stop the server."""
        log("free text goes to a dictation engine", engine=self._dictation.name)
        try:
            await self._threads.run(self._dictation.prepare)
        except DictationError as error:
            log("the dictation engine is not ready", logging.WARNING, problem=str(error))

    async def run(self, job: Wait) -> None:
        began = time.monotonic()
        try:
            await self._threads.run(job)
        finally:
            self._metrics.dictation_seconds.observe(time.monotonic() - began)
            counts = Counter(self._dictation.counts)
            for outcome, count in (counts - self._counted).items():
                self._metrics.dictations.labels(outcome).inc(count)
            self._counted = counts
