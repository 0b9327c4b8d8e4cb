import asyncio
import threading
from functools import partial

import pytest

from overdin_service.sessions.threads import DecodingThread, JobQueue


def staged(name, log, stages=2):
    for stage in range(stages):
        log.append(f"{name}{stage}")
        yield
    return name


def run_together(*tasks):
    async def main():
        decoding = DecodingThread()
        waits = (decoding.run_stages(*task) for task in tasks)
        return await asyncio.gather(*waits, return_exceptions=True)

    return asyncio.run(main())


def test_waiting_streams_go_through_each_stage_together():
    log = []
    results = run_together((staged("a", log), 0.06), (staged("b", log, 3), 0.06))
    assert results == ["a", "b"]
    assert log == ["a0", "b0", "a1", "b1", "b2"]


def test_a_full_batch_leaves_the_rest_for_the_next_and_files_go_last():
    log = []
    run_together((staged("file", log), 0.3, 60), (staged("a", log), 1), (staged("b", log), 1))
    assert log == ["a0", "b0", "a1", "b1", "file0", "file1"]


def test_a_stream_that_fails_takes_no_other_with_it():
    def failing():
        yield
        raise ZeroDivisionError

    failure, other = run_together((failing(), 0.06), (staged("a", [], 4), 0.06))
    assert isinstance(failure, ZeroDivisionError) and other == "a"


def test_the_loop_goes_on_during_a_long_batch_and_a_cancelled_task_is_skipped():
    async def main():
        decoding, begun, gate, log = DecodingThread(), threading.Event(), threading.Event(), []
        long = asyncio.create_task(decoding.run(lambda: begun.set() or gate.wait(60)))
        await asyncio.to_thread(begun.wait, 60)
        gone = asyncio.create_task(decoding.run_stages(staged("gone", log), 0.06))
        await asyncio.sleep(0)
        gone.cancel()
        gate.set()
        assert await long
        assert await decoding.run_stages(staged("a", log), 0.06) == "a"
        with pytest.raises(asyncio.CancelledError):
            await gone
        assert log == ["a0", "a1"]

    asyncio.run(main())


def order_of(*submissions, cancel=()):
    """The order in which jobs run when all were queued behind a busy one."""
    queue, gate, order = JobQueue("test"), threading.Event(), []

    async def main():
        tasks = {"gate": asyncio.create_task(queue.run(gate.wait))}
        for name, due_in in submissions:
            job = partial(order.append, name)
            tasks[name] = asyncio.create_task(queue.run(job, due_in=due_in))
        await asyncio.sleep(0)
        for name in cancel:
            tasks.pop(name).cancel()
        gate.set()
        await asyncio.gather(*tasks.values())

    asyncio.run(main())
    return order


def test_jobs_run_in_turn_and_floods_give_way():
    assert order_of(("flood", 60), ("a", 0), ("b", 0)) == ["a", "b", "flood"]


def test_a_cancelled_job_is_skipped():
    assert order_of(("a", 0), ("b", 0), cancel=["a"]) == ["b"]


def test_a_failing_job_fails_only_its_caller():
    queue = JobQueue("test")
    with pytest.raises(ZeroDivisionError):
        asyncio.run(queue.run(lambda: 1 / 0))
    assert asyncio.run(queue.run(lambda: 7)) == 7
