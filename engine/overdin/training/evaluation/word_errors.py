"""Counting word errors, with their uncertainty."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from overdin.events import Final
from overdin.recognizer import Recognizer
from overdin.units import SAMPLE_RATE, Floats

_BOOTSTRAP_SAMPLES = 1000


class TextPair(NamedTuple):
    """A reference and a hypothesis, each as words with spaces between them."""

    said: str
    heard: str


class ErrorCounts(NamedTuple):
    """The size of a test set, and its word errors by kind."""

    utterances: int
    words: int
    substitutions: int
    deletions: int
    insertions: int

    @property
    def errors(self) -> int:
        """The errors of all three kinds."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float | None:
        """Errors for each word said; None if nothing was said."""
        return self.errors / self.words if self.words else None


def finals_in(
    recognizer: Recognizer, samples: Floats, sample_rate: int = SAMPLE_RATE
) -> list[Final]:
    """Recognize a whole recording."""
    with recognizer.stream(sample_rate, noise=False) as stream:
        events = stream.feed(samples) + stream.finish()
    return [event for event in events if isinstance(event, Final)]


def recognize_text(recognizer: Recognizer, samples: Floats, sample_rate: int = SAMPLE_RATE) -> str:
    """Recognize a whole recording, and join the words of all its finals."""
    finals = finals_in(recognizer, samples, sample_rate)
    return " ".join(word.word for final in finals for word in final.words)


def mistakes(pair: TextPair) -> list[TextPair]:
    """Each wrong word, by the alignment of fewest errors. One side is empty if it had no word."""
    said, heard = pair.said.split(), pair.heard.split()
    return [
        TextPair(
            "" if edit.tag == "insert" else said[edit.src_pos],
            "" if edit.tag == "delete" else heard[edit.dest_pos],
        )
        for edit in Levenshtein.editops(said, heard)
    ]


def confusions(pairs: Iterable[TextPair]) -> Counter[TextPair]:
    """How often each of the `mistakes` was made."""
    return Counter(mistake for pair in pairs for mistake in mistakes(pair))


def count_errors(pairs: Sequence[TextPair]) -> ErrorCounts:
    """Count the substitutions, deletions and insertions."""
    counts = confusions(pairs)
    deleted = sum(count for (_, heard), count in counts.items() if not heard)
    inserted = sum(count for (said, _), count in counts.items() if not said)
    words = sum(len(pair.said.split()) for pair in pairs)
    return ErrorCounts(len(pairs), words, counts.total() - deleted - inserted, deleted, inserted)


def error_interval(pairs: Sequence[TextPair]) -> tuple[float, float] | None:
    """The 95% interval of the error rate. Errors come in runs, so whole utterances are redrawn."""
    counts = np.array([(len(mistakes(pair)), len(pair.said.split())) for pair in pairs])
    errors, words = counts.sum(axis=0).tolist()
    if not words or len(pairs) < 2:
        return None
    if not errors:
        # Redrawing would claim certainty. This is the rate that passes them all one time in 20.
        return 0.0, 1 - 0.05 ** (1 / words)
    rng = np.random.default_rng(0)
    sums = np.array(
        [rng.choice(counts, len(counts)).sum(axis=0) for _ in range(_BOOTSTRAP_SAMPLES)]
    )
    low, high = np.percentile(sums[:, 0] / np.maximum(sums[:, 1], 1), [2.5, 97.5]).tolist()
    return low, high
