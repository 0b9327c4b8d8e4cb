"""A worker in this process, whose streams' long jobs last until the test lets them go."""

import asyncio
import threading
from functools import partial

import pytest

from overdin import AudioFormat, Stream
from overdin.pipeline.jobs import Lengthy
from overdin_service.config import ServerConfig
from overdin_service.refusals import Cause, Refusal
from overdin_service.sessions import threads
from overdin_service.sessions.service import Service

SLOW, LENGTHY, QUICK, PLAIN = bytes(640), bytes(642), bytes(322), bytes(320)


@pytest.fixture
def turns(monkeypatch):
    """Feeding SLOW or LENGTHY gives a job that waits for one of these."""
    turns, feed_lazily = threading.Semaphore(0), Stream.feed_lazily

    def feed(stream, chunk):
        wait = partial(turns.acquire, timeout=60)
        if job := {SLOW: wait, LENGTHY: Lengthy(wait), QUICK: lambda: None}.get(chunk):
            yield job
        yield from feed_lazily(stream, chunk)

    monkeypatch.setattr(Stream, "feed_lazily", feed)
    monkeypatch.setattr(threads, "LATE_SECONDS", 0)
    monkeypatch.setattr(threads, "OVERLOAD_SECONDS", 0)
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


@pytest.mark.parametrize(("held_up", "other"), [(SLOW, PLAIN), (LENGTHY, QUICK)], ids=len)
def test_other_streams_go_on_during_a_second_pass(recognizer, turns, held_up, other):
    async def main():
        service = Service(ServerConfig(), recognizer, "digits")
        slow = asyncio.create_task(stream(service, held_up))
        await until(lambda: shows(service, "queue 1.0"))
        assert await stream(service, other) and not slow.done()
        turns.release()
        await slow
        assert shows(service, "queue 0.0")
        assert shows(service, f"wait_seconds_count {1.0 + (other == QUICK)}")

    asyncio.run(main())


@pytest.mark.parametrize(
    ("audio", "queue"), [(SLOW, "second_passes"), (LENGTHY, "long_second_passes")], ids=len
)
def test_a_worker_that_is_behind_refuses_new_streams_until_it_catches_up(
    recognizer, turns, audio, queue
):
    async def main():
        service = Service(ServerConfig(), recognizer, "digits")
        slow = []
        for count in 1, 2, 3:
            slow.append(asyncio.create_task(stream(service, audio)))
            await until(partial(shows, service, f"queue {count}.0"))
        turns.release()
        await until(lambda: getattr(service.resources, queue).queue.is_behind)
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
        await service.resources.long_second_passes.run(lambda: None)
        assert begun == [1]

    asyncio.run(main())
