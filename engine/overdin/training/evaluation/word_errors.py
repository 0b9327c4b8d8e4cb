"""Counting word errors, with their uncertainty."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import jiwer
import numpy as np

from overdin.events import Final
from overdin.recognizer import Recognizer
from overdin.units import SAMPLE_RATE, Floats

_RESAMPLINGS = 1000


class Result(NamedTuple):
    said: str
    heard: str


class Tally(NamedTuple):
    utterances: int
    words: int
    substitutions: int
    deletions: int
    insertions: int

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float | None:
        """Errors for each word said; None if nothing was said."""
        return self.errors / self.words if self.words else None


def finals_in(
    recognizer: Recognizer, samples: Floats, sample_rate: int = SAMPLE_RATE
) -> list[Final]:
    with recognizer.stream(sample_rate, noise=False) as stream:
        events = stream.feed(samples) + stream.finish()
    return [event for event in events if isinstance(event, Final)]


def hear(recognizer: Recognizer, samples: Floats, sample_rate: int = SAMPLE_RATE) -> str:
    """The words of all the utterances in a recording."""
    finals = finals_in(recognizer, samples, sample_rate)
    return " ".join(word.word for final in finals for word in final.words)


def mistakes(result: Result) -> list[Result]:
    """Each wrong word, by the alignment of fewest errors. One side is empty if it had no word."""
    said, heard = result.said.split(), result.heard.split()
    if not said or not heard:
        return [Result(word, "") for word in said] + [Result("", word) for word in heard]
    found: list[Result] = []
    for chunk in jiwer.process_words(*result).alignments[0]:
        missed = said[chunk.ref_start_idx : chunk.ref_end_idx]
        wrong = heard[chunk.hyp_start_idx : chunk.hyp_end_idx]
        if chunk.type != "equal":
            found += map(Result, missed or [""] * len(wrong), wrong or [""] * len(missed))
    return found


def confusions(results: Iterable[Result]) -> Counter[Result]:
    return Counter(mistake for result in results for mistake in mistakes(result))


def tally(results: Sequence[Result]) -> Tally:
    counts = confusions(results)
    deleted = sum(count for (_, heard), count in counts.items() if not heard)
    inserted = sum(count for (said, _), count in counts.items() if not said)
    words = sum(len(result.said.split()) for result in results)
    return Tally(len(results), words, counts.total() - deleted - inserted, deleted, inserted)


def error_interval(results: Sequence[Result]) -> tuple[float, float] | None:
    """The 95% interval of the error rate. Errors come in runs, so whole utterances are redrawn."""
    counts = np.array([(len(mistakes(result)), len(result.said.split())) for result in results])
    errors, words = counts.sum(axis=0).tolist()
    if not words or len(results) < 2:
        return None
    if not errors:
        # Redrawing would claim certainty. This is the rate that passes them all one time in 20.
        return 0.0, 1 - 0.05 ** (1 / words)
    rng = np.random.default_rng(0)
    sums = np.array([rng.choice(counts, len(counts)).sum(axis=0) for _ in range(_RESAMPLINGS)])
    low, high = np.percentile(sums[:, 0] / np.maximum(sums[:, 1], 1), [2.5, 97.5]).tolist()
    return low, high
