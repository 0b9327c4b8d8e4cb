"""What every dictation engine does, and how it fails."""

import time
from typing import Literal, Protocol, TypeAlias, get_args

from overdin.errors import OverdinError
from overdin.units import Floats, Seconds

Outcome: TypeAlias = Literal["done", "slow", "down", "full", "wrong"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)


class DictationError(OverdinError):
    """An engine gave no text for one utterance. The message holds no key or password."""

    def __init__(self, message: str, outcome: Outcome = "wrong") -> None:
        super().__init__(message)
        self.outcome = outcome


class Deadline:
    """The time by which an utterance must have its text."""

    def __init__(self, seconds: Seconds) -> None:
        self._end = time.monotonic() + seconds

    def left(self) -> Seconds:
        """The time that is left. Raises `TimeoutError` if there is none."""
        if (left := self._end - time.monotonic()) <= 0:
            raise TimeoutError
        return left


class Engine(Protocol):
    """An open-vocabulary recognizer."""

    name: str
    """What messages call it, without any secret."""
    concurrency: int
    """How many utterances it is given at once."""

    def prepare(self) -> None:
        """Do now what would delay this process's first utterance."""

    def transcribe(self, samples: Floats, language: str, deadline: Deadline) -> str:
        """The text of 16 kHz mono samples, in a language given by its code, such as "en".

        It gives up soon after the deadline. Its name is put before an error's message.
        """
