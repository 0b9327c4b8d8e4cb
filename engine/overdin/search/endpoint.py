"""Endpointing. The rules are data, and an utterance ends as soon as any one of them holds."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from overdin.kernels.jit import kernel
from overdin.units import MAX_UTTERANCE, Ints, Seconds, seconds_to_frames

ASTRAY, UNFINISHED, ACCEPTABLE, COMPLETE = range(4)
"""The progress of the best path. ASTRAY: it has no words, or part of a phrase that fits badly.
UNFINISHED: part of a phrase that fits. ACCEPTABLE: a whole phrase that could go on. COMPLETE: a
whole phrase after which the grammar allows nothing."""


class Rule(NamedTuple):
    """It holds once every one of its durations has been reached."""

    lowest: int
    highest: int
    """The range of progress to which the rule applies."""
    pause: Seconds = 0
    """Since the best path's last word."""
    silence: Seconds = 0
    """Since the speaker was last heard, in the grammar or not."""
    silence_ahead: Seconds = 0
    """The same at the newest audio, which the search has yet to reach."""
    excess_silence: Seconds = 0
    """By how much the silence outlasts the gaps to be expected of this speaker."""
    length: Seconds = 0
    """Of the utterance."""


class Timing(NamedTuple):
    """The durations of a `Rule` as they stand in an utterance, in frames."""

    pause: np.int64
    silence: np.int64
    silence_ahead: np.int64
    excess_silence: np.int64
    length: np.int64


@lru_cache(maxsize=64)
def rule_table(pause: Seconds, unfinished_pause: Seconds) -> Ints:
    """The rules for these `Settings`: (rules, fields of a `Rule`), with durations in frames."""
    unfinished_pause = max(pause, unfinished_pause)
    rules = (
        Rule(COMPLETE, COMPLETE, pause=0.06, silence_ahead=0.09, excess_silence=0.06),
        Rule(COMPLETE, COMPLETE, pause=0.06, excess_silence=0.2),
        Rule(ACCEPTABLE, COMPLETE, pause=pause, silence=0.7 * pause),
        Rule(ACCEPTABLE, COMPLETE, pause=pause + 1),
        Rule(ASTRAY, ASTRAY, silence=min(max(pause, 0.9), unfinished_pause)),
        Rule(ASTRAY, COMPLETE, silence=unfinished_pause),
        # An overlong utterance is cut between words if it can be.
        Rule(ASTRAY, COMPLETE, pause=0.03, length=20),
        Rule(ASTRAY, COMPLETE, length=MAX_UTTERANCE),
    )
    return np.array([[*rule[:2], *map(seconds_to_frames, rule[2:])] for rule in rules], np.int32)


@kernel
def is_endpoint(rules: Ints, progress: int, timing: Timing) -> bool:
    """Whether any row of the `rule_table` holds."""
    for rule in rules:
        holds = rule[0] <= progress <= rule[1]
        for k in range(len(timing)):
            holds &= timing[k] >= rule[2 + k]
        if holds:
            return True
    return False
