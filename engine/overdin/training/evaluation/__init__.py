"""Scoring what was recognized against what a corpus says: its words, and what they mean."""

from overdin.training.evaluation.word_errors import (
    Result,
    Tally,
    confusions,
    error_interval,
    finals_in,
    hear,
    mistakes,
    tally,
)

__all__ = [
    "Result", "Tally", "confusions", "error_interval", "finals_in", "hear", "mistakes", "tally",
]  # fmt: skip
