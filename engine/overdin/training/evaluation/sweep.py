"""The outcomes at every sensitivity, from the confidences of one decoding, and the best of them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from overdin.settings import Settings
from overdin.training.evaluation.trials import Outcome, Trial

# 1 is left out: it never rejects, and so searches in another way.
_STEPS = (*(step / 20 for step in range(1, 20)), 0.98)


class Point(NamedTuple):
    sensitivity: float
    outcomes: Counter[Outcome]

    @property
    def wrong_actions(self) -> int:
        return self.outcomes[Outcome.MISUNDERSTOOD] + self.outcomes[Outcome.ACCEPTED]


def sweep(trials: Sequence[Trial], settings: Settings) -> list[Point]:
    """Spotting reports nothing of what it turns down, so it can only be made stricter."""
    highest = settings.sensitivity if settings.spot else 1
    return [
        Point(step, Counter(trial.outcome_at(step) for trial in trials))
        for step in sorted({*_STEPS, settings.sensitivity})
        if step <= highest
    ]


def recommend(points: Sequence[Point], in_use: float, cost: float) -> Point:
    """The cheapest point, where a wrong action costs as much as `cost` missed commands.

    Among equals it is the one in use, or else the middle one. Without recordings that should be
    rejected, the risk of a higher sensitivity is unknown, so none is recommended.
    """

    def cost_of(point: Point) -> float:
        return point.outcomes[Outcome.MISSED] + cost * point.wrong_actions

    if not points[0].outcomes[Outcome.REJECTED] + points[0].outcomes[Outcome.ACCEPTED]:
        points = [point for point in points if point.sensitivity <= in_use]
    least = min(map(cost_of, points))
    best = [point for point in points if cost_of(point) == least]
    return next((point for point in best if point.sensitivity == in_use), best[len(best) // 2])
