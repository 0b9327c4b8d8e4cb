"""The life of one worker's sessions: warm-up, admission, accounting and draining."""

import asyncio
import ctypes
import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from overdin import Recognizer
from overdin.precompile import prepare_for_serving
from overdin_service.config import ServerConfig
from overdin_service.logs import log
from overdin_service.metrics import Metrics
from overdin_service.refusals import Cause, ClientGone, Refusal
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR
from overdin_service.sessions.client_timeouts import shutting_down
from overdin_service.sessions.grammars import Catalogue
from overdin_service.sessions.session import Resources, Session
from overdin_service.sessions.threads import DecodingThread, DictationQueue, JobQueue

RELEASE_MEMORY_SECONDS = 1.0
"""How long a worker must be without streams before it gives back freed memory."""

_LAST_FINALS_SECONDS = 3.0
"""The time after the drain's deadline in which the last finals are decoded and sent."""

_BACKGROUND_STOP_SECONDS = 1.0


class Service:
    """Owns what the sessions of one worker share, and admits each of them."""

    def __init__(self, config: ServerConfig, recognizer: Recognizer, grammar_name: str) -> None:
        metrics, dictation = Metrics(), recognizer.dictation
        self.resources = Resources(
            config,
            recognizer,
            Catalogue(config, recognizer, grammar_name),
            metrics,
            decoding=DecodingThread(),
            second_passes=JobQueue("second passes"),
            long_second_passes=JobQueue("long second passes"),
            # A second thread keeps one huge grammar or file from holding up everyone else's.
            compiling=JobQueue("compiling", threads=2),
            reading=JobQueue("reading", threads=2),
            dictating=DictationQueue(dictation, metrics) if dictation else None,
        )
        if config.home_assistant:
            from overdin_service.home_assistant.grammars import unknown_home

            # Wyoming must announce every language, even before Home Assistant has answered.
            catalogue = self.resources.catalogue
            home = unknown_home(config.home_assistant, catalogue.languages)
            catalogue.served[DEFAULT_GRAMMAR] = home
        self._limits = config.limits
        self._sessions: set[Session] = set()
        self._all_ended = asyncio.Event()
        self._release_timer: asyncio.TimerHandle | None = None
        self._background: list[asyncio.Task[None]] = []
        self._warm = False
        self._draining = False

    @property
    def is_ready(self) -> bool:
        return self._warm and not self._draining and not self.resources.catalogue.lacks_default

    async def warm_up(self) -> None:
        """Compile the kernels. Streams that connect meanwhile wait their turn."""
        await self.resources.decoding.run(partial(prepare_for_serving, self.resources.recognizer))
        if not self.resources.catalogue.default.is_calibrated:
            log("with this method or model, confidences are not probabilities", logging.WARNING)
        if self.resources.dictating:
            await self.resources.dictating.prepare()
        # A full collection of the compiler's objects would stall every stream.
        _release_memory()
        gc.freeze()
        await self._join_home_assistant()
        self._warm = True

    @contextmanager
    def session(self, protocol: str, peer: tuple[str, int] | None) -> Iterator[Session]:
        """Admit one client. Any failure inside comes out as a `Refusal` to pass on to it."""
        session = Session(self.resources)
        outcome = "cancelled"
        try:
            with self._admitted(session):
                yield session
            outcome = "ok"
        except ClientGone:
            outcome = "disconnected"
        except Exception as error:
            cause = Refusal.of(error).cause
            if cause is Cause.INTERNAL:
                log("stream failed", logging.ERROR, error, stream=session.id)
            outcome = cause.code
            raise Refusal.of(error) from None
        finally:
            self.resources.metrics.streams.labels(protocol, outcome).inc()
            # Only the code is logged: a refusal's message may quote the client's phrases.
            log(
                "stream ended",
                stream=session.id,
                protocol=protocol,
                peer=peer and peer[0],
                outcome=outcome,
                seconds=round(session.age, 2),
                audio_seconds=round(session.audio_seconds, 2),
            )

    async def drain(self) -> None:
        """Admit nobody, and wait until every open stream has been sent its last final."""
        self._draining = True
        log("draining", streams=len(self._sessions))
        for task in self._background:
            task.cancel()
        for session in self._sessions:
            session.timeouts.begin_shutdown(within=self._limits.drain_seconds)
        if self._sessions:
            with suppress(TimeoutError):
                async with asyncio.timeout(self._limits.drain_seconds + _LAST_FINALS_SECONDS):
                    await self._all_ended.wait()
        if self._background:
            await asyncio.wait(self._background, timeout=_BACKGROUND_STOP_SECONDS)

    async def _join_home_assistant(self) -> None:
        """Start announcing the server and following the home's names, if those are wanted."""
        config = self.resources.config
        if config.zeroconf and config.wyoming_port and not self._draining:
            from overdin_service.home_assistant.discovery import announce

            self._background.append(asyncio.create_task(announce(config.host, config.wyoming_port)))
        if config.home_assistant and not self._draining:
            from overdin_service.home_assistant.follower import Follower

            follower = Follower(config.home_assistant, self.resources)
            self._background.append(asyncio.create_task(follower.run()))
            await follower.has_tried.wait()

    @contextmanager
    def _admitted(self, session: Session) -> Iterator[None]:
        """Count `session` as open, or refuse it if the worker is stopping, full or overloaded."""
        if self._draining:
            raise shutting_down()
        if len(self._sessions) >= self._limits.max_streams:
            limit = self._limits.max_streams
            raise Refusal(
                Cause.BUSY, f"the server is at its limit of {limit} streams (--max-streams)"
            )
        resources = self.resources
        threads = resources.decoding, resources.second_passes, resources.long_second_passes
        if any(thread.queue.is_behind for thread in threads):
            raise Refusal(Cause.BUSY, "the server cannot keep up with the streams that it has")
        if self._release_timer:
            self._release_timer.cancel()
        self._sessions.add(session)
        self.resources.metrics.open_streams.inc()
        try:
            yield
        finally:
            session.close()
            self._sessions.remove(session)
            self.resources.metrics.open_streams.dec()
            if not self._sessions:
                loop = asyncio.get_running_loop()
                self._release_timer = loop.call_later(RELEASE_MEMORY_SECONDS, _release_memory)
                if self._draining:
                    self._all_ended.set()


def _release_memory() -> None:
    """Give freed memory back to the system. glibc keeps it until it is asked to let go."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
