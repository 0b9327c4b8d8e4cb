import asyncio
import threading

import pytest

from overdin_service.sessions.decoding import Decoding


def staged(name, log, stages=2):
    for stage in range(stages):
        log.append(f"{name}{stage}")
        yield
    return name


def run_together(*turns):
    async def main():
        decoding = Decoding()
        waits = (decoding.take_turn(*turn) for turn in turns)
        return await asyncio.gather(*waits, return_exceptions=True)

    return asyncio.run(main())


def test_waiting_streams_go_through_each_stage_together():
    log = []
    results = run_together((staged("a", log), 0.06), (staged("b", log, 3), 0.06))
    assert results == ["a", "b"]
    assert log == ["a0", "b0", "a1", "b1", "b2"]


def test_a_full_round_leaves_the_rest_for_the_next_and_files_go_last():
    log = []
    run_together((staged("file", log), 0.3, 60), (staged("a", log), 1), (staged("b", log), 1))
    assert log == ["a0", "b0", "a1", "b1", "file0", "file1"]


def test_a_stream_that_fails_takes_no_other_with_it():
    def failing():
        yield
        raise ZeroDivisionError

    failure, other = run_together((failing(), 0.06), (staged("a", [], 4), 0.06))
    assert isinstance(failure, ZeroDivisionError) and other == "a"


def test_the_loop_goes_on_during_a_long_round_and_a_cancelled_turn_is_skipped():
    async def main():
        decoding, begun, gate, log = Decoding(), threading.Event(), threading.Event(), []
        long = asyncio.create_task(decoding.run(lambda: begun.set() or gate.wait(60)))
        await asyncio.to_thread(begun.wait, 60)
        gone = asyncio.create_task(decoding.take_turn(staged("gone", log), 0.06))
        await asyncio.sleep(0)
        gone.cancel()
        gate.set()
        assert await long
        assert await decoding.take_turn(staged("a", log), 0.06) == "a"
        with pytest.raises(asyncio.CancelledError):
            await gone
        assert log == ["a0", "a1"]

    asyncio.run(main())
