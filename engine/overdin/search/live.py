"""What the live searches have in common. They follow a stream frame by frame, and close spans.

`utterances.py` looks for whole utterances, and `spotting.py` for phrases inside other speech.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol

from overdin.events import Final, Partial
from overdin.kernels.pinned import Pinned
from overdin.search.graph import SearchSpace
from overdin.search.lattice import Lattice
from overdin.search.scores import FrameScores, RowBuffer
from overdin.search.viterbi import Costs
from overdin.settings import Settings
from overdin.units import Floats


class Reason(Enum):
    """Why a span was closed."""

    ENDPOINT = auto()
    """An utterance is over, by the rules of `endpoint.py`."""
    FLUSH = auto()
    """The stream was flushed or finished during an utterance."""
    TENTATIVE = auto()
    """The utterance goes on unless this speech matches. Either someone spoke up over other speech,
    or there is a pause after words that may be a whole phrase, though the best path is not."""
    SPOTTED = auto()
    """A phrase seems to lie inside other speech."""
    WAKE = auto()
    """Likewise a wake phrase."""


class Utterance(NamedTuple):
    """What the live search found in a whole utterance."""

    lattice: Lattice
    free_score: Floats
    """As in `SearchResult`."""
    has_speech: bool
    """Whether there was enough speech to be worth a no-match."""


class Span(NamedTuple):
    """Frames of a stream that a live search has closed, so that they can be decoded."""

    reason: Reason
    space: SearchSpace
    start: int
    """The frame before which no word may begin."""
    speech: range
    """From the first frame of the speech in question to the last; empty if there was none."""
    end: int
    """How far the search had come."""
    utterance: Utterance | None = None
    """None where the speech is only a part of what was said."""


class LiveSearch(Protocol):
    """Frames are numbered from the start of the stream."""

    space: SearchSpace
    start: int
    """The oldest frame that it may still go back to."""
    frame: int
    """The next frame to be searched."""

    @property
    def speech_start(self) -> int | None:
        """The frame at which the speech that it is following began, if there is any."""

    @property
    def is_astray(self) -> bool:
        """Whether it is following speech that its grammar does not explain."""

    def restart(self, frame: int) -> None:
        """Drop what is in progress, and search on from `frame`."""

    def advance(
        self,
        scores: RowBuffer[FrameScores],
        stop: int,
        costs: Pinned[Costs],
        settings: Settings,
        closing: bool,
    ) -> Partial | Span | None:
        """Search until there is something to report; None once the frame `stop` is reached.

        With `closing`, what is in progress at that frame is closed there.
        """

    def resume(self, span: Span, finals: Sequence[Final]) -> Sequence[Final]:
        """Learn what its last span was decoded as, and return the finals that stand.

        This comes before any further `advance`.
        """
