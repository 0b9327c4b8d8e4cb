import asyncio

import pytest

from overdin_service.refusals import Cause, Interruption
from overdin_service.sessions.client_timeouts import ClientTimeouts
from tests.service.still_clock import let_pass, run_on_still_clock


async def waiting(timeouts):
    """A wait for a message that has begun, and the message."""
    message = asyncio.Future()
    task = asyncio.create_task(timeouts.receive(message))
    await asyncio.sleep(0)
    return task, message


async def cause_of(task):
    await let_pass(2)
    assert task.done()
    with pytest.raises(Interruption) as raised:
        task.result()
    return raised.value.cause


@pytest.mark.parametrize("decoding_seconds", [0, 25])
def test_each_message_has_the_whole_allowance(decoding_seconds):
    async def main():
        timeouts = ClientTimeouts(10)
        for _ in range(3):
            task, message = await waiting(timeouts)
            await let_pass(9)
            message.set_result("audio")
            assert await task == "audio"
            await let_pass(decoding_seconds)
        task, _ = await waiting(timeouts)
        await let_pass(9)
        assert not task.done()
        assert await cause_of(task) is Cause.IDLE

    run_on_still_clock(main())


@pytest.mark.parametrize("is_waiting", [True, False])
def test_shutdown_cuts_the_present_wait_short_or_the_next(is_waiting):
    async def main():
        timeouts = ClientTimeouts(10)
        task, message = await waiting(timeouts)
        if not is_waiting:
            message.set_result("audio")
            await task
        timeouts.begin_shutdown(within=5)
        if not is_waiting:
            task, _ = await waiting(timeouts)
        assert await cause_of(task) is Cause.SHUTTING_DOWN

    run_on_still_clock(main())
