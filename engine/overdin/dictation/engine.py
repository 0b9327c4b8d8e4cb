"""What every dictation engine does, and how it fails."""

import math
import time
from collections.abc import Sequence
from itertools import accumulate
from typing import Literal, NamedTuple, Protocol, TypeAlias, get_args

from overdin.errors import OverdinError
from overdin.units import SAMPLE_RATE, Floats, Seconds

Outcome: TypeAlias = Literal["done", "slow", "down", "full", "wrong"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)

_TOKENS_PER_SECOND = 20
_MIN_TOKENS, _MAX_TOKENS = 40, 440


def max_tokens(samples: Floats) -> int:
    """Whisper can repeat itself to the end of its context, so it gets no more than speech needs."""
    return min(_MIN_TOKENS + _TOKENS_PER_SECOND * len(samples) // SAMPLE_RATE, _MAX_TOKENS)


class Transcript(NamedTuple):
    text: str
    pieces: Sequence[tuple[str, float]] = ()
    """The text in pieces, each with its probability, if the engine gives those."""

    def confidence(self, part: str) -> float:
        """The product of the probabilities of the pieces that hold `part`, or else of all."""
        texts = [text.lower() for text, _ in self.pieces]
        whole, ends = "".join(texts), [*accumulate(map(len, texts))]
        start = whole.find(part.lower())
        start, stop = (0, len(whole)) if start < 0 else (start, start + len(part))
        spans = zip(self.pieces, [0, *ends], ends, strict=False)
        return math.prod(piece[1] for piece, first, last in spans if first < stop and start < last)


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

    def transcribe(self, samples: Floats, language: str, deadline: Deadline) -> Transcript:
        """The text of 16 kHz mono samples, in a language given by its code, such as "en".

        It gives up soon after the deadline. Its name is put before an error's message.
        """
