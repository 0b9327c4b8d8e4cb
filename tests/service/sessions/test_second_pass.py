"""A worker in this process, whose streams' long jobs last until the test lets them go."""

import asyncio
import threading
from functools import partial

import pytest

from overdin import AudioFormat, Stream
from overdin_service.config import ServerConfig
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions import waiting_line
from overdin_service.sessions.service import Service

SLOW, PLAIN = bytes(640), bytes(320)


@pytest.fixture
def turns(monkeypatch):
    """Feeding SLOW gives a job that waits for one of these."""
    turns, feed_lazily = threading.Semaphore(0), Stream.feed_lazily

    def feed(stream, chunk):
        if chunk == SLOW:
            yield lambda: turns.acquire(timeout=60)
        yield from feed_lazily(stream, chunk)

    monkeypatch.setattr(Stream, "feed_lazily", feed)
    monkeypatch.setattr(waiting_line, "LATE", 0)
    monkeypatch.setattr(waiting_line, "LASTING", 0)
    return turns


async def stream(service, audio):
    with service.session("native", None) as session:
        await session.open(AudioFormat())
        return [events async for events in session.feed(audio)]


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def shows(service, line):
    return f"overdin_second_pass_{line}\n" in service.resources.metrics.render().decode()


def test_other_streams_go_on_during_a_second_pass(recognizer, turns):
    async def main():
        service = Service(ServerConfig(), recognizer, "digits")
        slow = asyncio.create_task(stream(service, SLOW))
        await until(lambda: shows(service, "queue 1.0"))
        assert await stream(service, PLAIN) and not slow.done()
        turns.release()
        await slow
        assert shows(service, "queue 0.0") and shows(service, "wait_seconds_count 1.0")

    asyncio.run(main())


def test_a_worker_that_is_behind_refuses_new_streams_until_it_catches_up(recognizer, turns):
    async def main():
        service = Service(ServerConfig(), recognizer, "digits")
        slow = []
        for count in 1, 2, 3:
            slow.append(asyncio.create_task(stream(service, SLOW)))
            await until(partial(shows, service, f"queue {count}.0"))
        turns.release()
        await until(lambda: service.resources.second_pass.is_behind)
        with pytest.raises(Refusal, match="cannot keep up") as refusal:
            await stream(service, PLAIN)
        assert refusal.value.cause is Cause.BUSY
        turns.release(2)
        await asyncio.gather(*slow)
        assert await stream(service, PLAIN)

    asyncio.run(main())


def test_only_a_live_stream_gets_a_head_start_and_it_does_not_wait_for_it(recognizer, monkeypatch):
    begun, may_end = [], threading.Event()
    monkeypatch.setattr(Stream, "head_start", lambda _: lambda: (begun.append(1), may_end.wait(60)))

    async def main():
        service = Service(ServerConfig(), recognizer, "digits")
        with service.session("upload", None) as session:
            session.is_a_file = True
            await session.open(AudioFormat())
            assert [events async for events in session.feed(PLAIN)]
        assert await stream(service, PLAIN)
        await until(lambda: begun)
        may_end.set()
        await service.resources.head_starts.run(lambda: None)
        assert begun == [1]

    asyncio.run(main())
