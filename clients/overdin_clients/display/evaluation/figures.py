"""The figures of an evaluation, in the layout of its JSON."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

from overdin.errors import CorpusError
from overdin.grammar.files.spreadsheet import column_name
from overdin.settings import Settings
from overdin.training.corpora.corpus import Utterance
from overdin.training.evaluation import confusions, error_interval, tally
from overdin.training.evaluation.sweep import Point, recommend, sweep
from overdin.training.evaluation.trials import Command, Outcome, Trial, plain

_MOST_VALUES = 24
_CONFUSIONS = 10
_UNSTATED = "(none)"

Report: TypeAlias = dict[str, Any]

Conditions = dict[str, dict[str | float, list[int]]]
"""The rows of the corpus that have each value of each field."""


def find_conditions(utterances: Sequence[Utterance], wanted: Sequence[str]) -> Conditions:
    """The `wanted` fields; by default, all that divide the corpus into a few groups."""
    rows = [{**u.fields, **({"speaker": u.speaker} if u.speaker else {})} for u in utterances]
    found: Conditions = {name: defaultdict(list) for row in rows for name in row}
    for name, groups in found.items():
        for index, row in enumerate(rows):
            groups[row.get(name, _UNSTATED)].append(index)
    if not wanted:
        most = min(_MOST_VALUES, len(rows) - 1)
        return {
            name: groups
            for name, groups in found.items()
            if 1 < len(groups) <= most and name != "slots" and not name.endswith("filepath")
        }
    for name in wanted:
        if column_name(name) not in found:
            raise CorpusError(
                f"the corpus has no field {name}; it has: {', '.join(found) or 'none'}"
            )
    return {name: found[name] for name in map(column_name, wanted)}


def build_report(
    trials: Sequence[Trial], conditions: Conditions, settings: Settings, cost: float
) -> Report:
    points = sweep(trials, settings)
    return {
        "all": _figures(trials),
        "conditions": {
            name: [
                {"value": value, **_figures([trials[row] for row in groups[value]])}
                for value in sorted(groups, key=lambda value: (isinstance(value, str), value))
            ]
            for name, groups in conditions.items()
        },
        "confusions": [
            {**mistake._asdict(), "count": count}
            for mistake, count in confusions(t.words for t in trials).most_common(_CONFUSIONS)
        ],
        "failures": [_failure(trial) for trial in trials if not trial.outcome.is_right],
        "sensitivity": settings.sensitivity,
        "sweep": [_point(point) for point in points],
        "recommended": _point(recommend(points, settings.sensitivity, cost)) | {"cost": cost},
    }


def _figures(trials: Sequence[Trial]) -> Report:
    results = [trial.words for trial in trials]
    counts = tally(results)
    intents, slots = [], []
    for trial in trials:
        for place, wanted in enumerate(trial.expected):
            heard = trial.heard[place] if place < len(trial.heard) else Command((), "", None, None)
            if wanted.intent is not None:
                intents.append(wanted.intent == heard.intent)
            given, asked = heard.slots or {}, wanted.slots or {}
            slots += [name in given and plain(given[name]) == plain(asked[name]) for name in asked]
    return {
        **counts._asdict(),
        "error_rate": counts.rate,
        "interval": error_interval(results),
        **_counts(Counter(trial.outcome for trial in trials)),
        "accuracy": _share([trial.outcome.is_right for trial in trials]),
        "intent_accuracy": _share(intents),
        "slot_accuracy": _share(slots),
    }


def _share(are_right: Sequence[bool]) -> float | None:
    return sum(are_right) / len(are_right) if are_right else None


def _counts(outcomes: Counter[Outcome]) -> Report:
    return {outcome.value: outcomes[outcome] for outcome in Outcome}


def _point(point: Point) -> Report:
    return {"sensitivity": point.sensitivity, **_counts(point.outcomes)}


def _failure(trial: Trial) -> Report:
    def described(command: Command) -> Report:
        return {"written": command.written, "intent": command.intent, "slots": command.slots}

    def judged(commands: Sequence[Command]) -> list[Report]:
        return [described(own) | {"confidence": own.confidence} for own in commands]

    return {
        "file": str(trial.utterance.audio),
        "offset": trial.utterance.offset,
        "outcome": trial.outcome.value,
        "text": trial.utterance.text,
        "expected": [described(command) for command in trial.expected],
        "heard": judged(trial.heard),
        "nearest": judged(trial.refused),
    }
