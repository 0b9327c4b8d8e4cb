"""Several workers on one port. They are forked, so they share the model's memory."""

import asyncio
import logging
import multiprocessing
import select
import signal
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from multiprocessing.sharedctypes import RawArray
from ssl import SSLContext
from types import FrameType
from typing import TypeAlias

from overdin.errors import SettingsError
from overdin_service import metrics
from overdin_service.logs import log
from overdin_service.processes.sockets import Listeners

ProtocolFactory: TypeAlias = Callable[[], asyncio.Protocol]

_TURN_POLL_SECONDS = 0.001
_MAX_TURN_POLLS = 25
"""After these, a worker that should have taken a connection is presumed stuck or dead."""

_ACCEPT_RETRY_SECONDS = 1.0

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
_WORKER_POLL_SECONDS = 0.1
_RESTART_PAUSE_SECONDS = 1.0


def new_balancers(workers: int) -> list["Balancer"]:
    """Make one for each worker, with their counts in shared memory. Call this before forking."""
    counts = memoryview(RawArray("i", workers)).cast("B").cast("i")
    return [Balancer(counts, index) for index in range(workers)]


class Balancer:
    """Accepts a worker's connections, so that each goes to the worker that has the fewest.

    Left to the kernel, a hundred streams often split 60 to 40, and those of the fuller worker run
    late. So all workers watch one socket, and hold back for a moment if another has fewer.
    """

    def __init__(self, counts: memoryview, index: int) -> None:
        self._counts, self._index = counts, index
        self._connections: list[socket.socket] = []
        self._tasks: set[asyncio.Task[object]] = set()

    def listen(
        self, listener: socket.socket, factory: ProtocolFactory, tls: SSLContext | None
    ) -> None:
        listener.setblocking(False)
        self.recount()
        self._track(asyncio.create_task(self._accept_all(listener, factory, tls)))

    def recount(self) -> None:
        """Tell the other workers how many connections are still open here."""
        self._connections = [sock for sock in self._connections if sock.fileno() >= 0]
        self._counts[self._index] = len(self._connections)

    async def stop(self) -> None:
        """Take no more connections, and drop those that are still shaking hands."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _accept_all(
        self, listener: socket.socket, factory: ProtocolFactory, tls: SSLContext | None
    ) -> None:
        while True:
            await _until_readable(listener)
            if not await self._is_our_turn(listener):
                continue
            try:
                connection, _ = listener.accept()
            except (BlockingIOError, ConnectionError):
                continue  # Another worker was quicker, or the client gave up.
            except OSError as error:
                log("cannot accept a connection", logging.WARNING, reason=error.strerror)
                await asyncio.sleep(_ACCEPT_RETRY_SECONDS)
                continue
            self._connections.append(connection)
            self.recount()
            self._track(asyncio.create_task(_adopt(connection, factory, tls)))

    async def _is_our_turn(self, listener: socket.socket) -> bool:
        for _ in range(_MAX_TURN_POLLS):
            if self._counts[self._index] <= min(self._counts):
                break
            await asyncio.sleep(_TURN_POLL_SECONDS)
            if not select.select([listener], [], [], 0)[0]:
                return False
        return True

    def _track(self, task: asyncio.Task[object]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


async def _until_readable(sock: socket.socket) -> None:
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(sock.fileno(), readable.set)
    try:
        await readable.wait()
    finally:
        loop.remove_reader(sock.fileno())


async def _adopt(
    connection: socket.socket, factory: ProtocolFactory, tls: SSLContext | None
) -> None:
    # A failed TLS handshake is the client's affair.
    with suppress(OSError):
        await asyncio.get_running_loop().connect_accepted_socket(factory, connection, ssl=tls)


class Supervisor:
    """Forks `count` workers, each of which calls `work` with its own balancer."""

    def __init__(self, work: Callable[[Balancer], None], listeners: Listeners, count: int) -> None:
        if "fork" not in multiprocessing.get_all_start_methods():
            raise SettingsError("--workers is not available on this system; run replicas instead")
        self._work = work
        self._listeners = listeners
        self._balancers = new_balancers(count)
        self._stopping = False

    def run(self) -> None:
        """Replace workers that are killed, until told to stop or until one fails by itself."""
        for number in _STOP_SIGNALS:
            signal.signal(number, self._stop)
        with tempfile.TemporaryDirectory(prefix="overdin-metrics-") as folder:
            metrics.share_between_workers(folder)
            workers = {self._start(balancer): balancer for balancer in self._balancers}
            while not self._stopping:
                wait([worker.sentinel for worker in workers], _WORKER_POLL_SECONDS)
                for worker in [worker for worker in workers if not worker.is_alive()]:
                    if self._should_replace(worker):
                        balancer = workers.pop(worker)
                        workers[self._start(balancer)] = balancer
            self._listeners.close()
            for worker in workers:
                worker.terminate()
            for worker in workers:
                worker.join()
        if any(worker.exitcode and worker.exitcode > 0 for worker in workers):
            raise SystemExit(1)

    def _should_replace(self, worker: BaseProcess) -> bool:
        assert worker.pid is not None and worker.exitcode is not None
        metrics.forget_worker(worker.pid)
        if worker.exitcode > 0:
            self._stopping = True
        if not self._stopping:
            log("worker died", logging.WARNING, worker=worker.pid, status=worker.exitcode)
            time.sleep(_RESTART_PAUSE_SECONDS)
        return not self._stopping

    def _start(self, balancer: Balancer) -> BaseProcess:
        worker = multiprocessing.get_context("fork").Process(
            target=self._in_worker, args=[balancer]
        )
        worker.start()
        return worker

    def _in_worker(self, balancer: Balancer) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        self._work(balancer)

    def _stop(self, number: int, frame: FrameType | None) -> None:
        self._stopping = True
