"""The decoding thread, which takes the waiting streams through the engine side by side.

The networks' weights push all else out of the CPU's cache. So a round of streams goes through one
stage of the engine before any goes through the next, and each stage is fetched once for them all.
"""

import asyncio
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeAlias, TypeVar

from overdin.units import Seconds
from overdin_service.sessions.job_queue import Outcome
from overdin_service.sessions.waiting_line import WaitingLine

Result = TypeVar("Result")
Stages: TypeAlias = Generator[None, None, Result]
"""Work that yields wherever another stream's may come between."""

_ROUND_AUDIO: Seconds = 1.2
"""A round takes no more turns once it holds this much: about 10 ms of work."""

_LOOP_WAITS: Seconds = 0.025
"""The event loop stands still for a round, or the two would fight for the GIL after every kernel.
It goes on without one that takes longer than this."""


class _Turn(NamedTuple):
    stages: Stages[Any]
    audio: Seconds
    outcome: Outcome


class Decoding:
    def __init__(self) -> None:
        self._line = WaitingLine[_Turn]()
        self._rounds: SimpleQueue[_Round] = SimpleQueue()
        self._is_busy = False
        threading.Thread(target=self._work, name="decoding", daemon=True).start()

    @property
    def is_behind(self) -> bool:
        return self._line.is_behind

    async def take_turn(
        self, stages: Stages[Result], audio: Seconds, give_way: Seconds = 0
    ) -> Result:
        """Run `stages`, which decode this much `audio`. For `give_way`, later turns may pass it."""
        turn = _Turn(stages, audio, Outcome())
        self._line.join(turn, give_way)
        self._plan_round()
        result: Result = await turn.outcome.taken()
        return result

    async def run(self, work: Callable[[], Result]) -> Result:
        """`work()`, as a turn of one stage."""

        def stages() -> Stages[Result]:
            yield from ()
            return work()

        return await self.take_turn(stages(), 0)

    def _plan_round(self) -> None:
        if self._line and not self._is_busy:
            self._is_busy = True
            asyncio.get_running_loop().call_soon(self._begin_round)

    def _begin_round(self) -> None:
        turns, audio = [], 0.0
        while self._line and audio < _ROUND_AUDIO:
            turns.append(self._line.pop())
            audio += turns[-1].audio
        self._rounds.put(begun := _Round(turns, self._end_round))
        begun.wait(_LOOP_WAITS)

    def _end_round(self) -> None:
        self._is_busy = False
        self._plan_round()

    def _work(self) -> None:
        while True:
            self._rounds.get().run()


class _Round:
    def __init__(self, turns: list[_Turn], when_ended: Callable[[], None]) -> None:
        self._turns, self._when_ended = turns, when_ended
        self._loop = asyncio.get_running_loop()
        self._has_run = threading.Event()

    def run(self) -> None:
        going = self._turns
        while going := [turn for turn in going if _advance(turn)]:
            pass
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._end)
        self._has_run.set()

    def wait(self, longest: Seconds) -> None:
        self._has_run.wait(longest)

    def _end(self) -> None:
        for turn in self._turns:
            turn.outcome.announce()
        self._when_ended()


def _advance(turn: _Turn) -> bool:
    """Run one stage, and say whether more follow."""
    if turn.outcome.done.cancelled():
        return False
    try:
        next(turn.stages)
        return True
    except StopIteration as end:
        turn.outcome.result = end.value
    except Exception as error:
        turn.outcome.error = error
    return False
