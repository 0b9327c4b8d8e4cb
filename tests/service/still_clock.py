"""An event loop on which a test sets the time."""

import asyncio


class Loop(asyncio.SelectorEventLoop):
    """Its clock stands still until a test moves it, so a slow machine changes nothing."""

    now = 0.0

    def time(self):
        return self.now


async def let_pass(seconds):
    """Each second's timers have run before the next begins."""
    for _ in range(seconds):
        asyncio.get_running_loop().now += 1
        for _ in range(3):
            await asyncio.sleep(0)


def run_on_still_clock(coroutine):
    with asyncio.Runner(loop_factory=Loop) as runner:
        return runner.run(coroutine)
