"""The report of `overdin evaluate`: its figures in the layout of its JSON, and those as text."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any, TypeAlias

from overdin.errors import CorpusError
from overdin.grammar.text_files import column_name
from overdin.settings import Settings
from overdin.training.corpora.corpus import Utterance
from overdin.training.evaluation.commands import (
    Command,
    CommandOutcome,
    OperatingPoint,
    ScoredRecording,
    plain,
    recommend,
    sweep,
)
from overdin.training.evaluation.word_errors import confusions, count_errors, error_interval
from overdin_clients.display.terminal import describe_confidence, describe_intent, printable

_MAX_GROUPS = 24
_CONFUSIONS_SHOWN = 10
_UNSTATED = "(none)"
_FAILURES_SHOWN = 20
_WORD_COUNTS = "utterances", "words", "substitutions", "deletions", "insertions"
_WORD_HEADS = "utterances", "words", "wrong", "missed", "extra", "error", "95% interval"
_OUTCOMES = [outcome.value for outcome in CommandOutcome]
_WORST_FIRST = CommandOutcome.MISUNDERSTOOD, CommandOutcome.ACCEPTED, CommandOutcome.MISSED

Report: TypeAlias = dict[str, Any]

Conditions = dict[str, dict[str | float, list[int]]]
"""The rows of the corpus that have each value of each field."""


def find_conditions(utterances: Sequence[Utterance], wanted: Sequence[str]) -> Conditions:
    """Group the corpus by the `wanted` fields, or by all that divide it into a few groups."""
    rows = [{**u.fields, **({"speaker": u.speaker} if u.speaker else {})} for u in utterances]
    found: Conditions = {name: defaultdict(list) for row in rows for name in row}
    for name, groups in found.items():
        for index, row in enumerate(rows):
            groups[row.get(name, _UNSTATED)].append(index)
    if not wanted:
        most = min(_MAX_GROUPS, len(rows) - 1)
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
    recordings: Sequence[ScoredRecording],
    conditions: Conditions,
    settings: Settings,
    cost: float,
    calibrated: bool,
) -> Report:
    """`cost` is that of a wrong action, in missed commands. `calibrated` is as on a `Final`."""
    points = sweep(recordings, settings)
    return {
        "all": _figures(recordings),
        "conditions": {
            name: [
                {"value": value, **_figures([recordings[row] for row in groups[value]])}
                for value in sorted(groups, key=lambda value: (isinstance(value, str), value))
            ]
            for name, groups in conditions.items()
        },
        "confusions": [
            {**mistake._asdict(), "count": count}
            for mistake, count in confusions(r.words for r in recordings).most_common(
                _CONFUSIONS_SHOWN
            )
        ],
        "failures": [
            _failure(recording) for recording in recordings if not recording.outcome.is_right
        ],
        "calibrated": calibrated,
        "sensitivity": settings.sensitivity,
        "sweep": [_point(point) for point in points],
        "recommended": _point(recommend(points, settings.sensitivity, cost)) | {"cost": cost},
    }


def _figures(recordings: Sequence[ScoredRecording]) -> Report:
    results = [recording.words for recording in recordings]
    counts = count_errors(results)
    intents, slots = [], []
    for recording in recordings:
        for place, wanted in enumerate(recording.expected):
            heard = (
                recording.heard[place]
                if place < len(recording.heard)
                else Command((), "", None, None)
            )
            if wanted.intent is not None:
                intents.append(wanted.intent == heard.intent)
            given, asked = heard.slots or {}, wanted.slots or {}
            slots += [name in given and plain(given[name]) == plain(asked[name]) for name in asked]
    return {
        **counts._asdict(),
        "error_rate": counts.rate,
        "interval": error_interval(results),
        **_counts(Counter(recording.outcome for recording in recordings)),
        "accuracy": _share([recording.outcome.is_right for recording in recordings]),
        "intent_accuracy": _share(intents),
        "slot_accuracy": _share(slots),
    }


def _share(are_right: Sequence[bool]) -> float | None:
    return sum(are_right) / len(are_right) if are_right else None


def _counts(outcomes: Counter[CommandOutcome]) -> Report:
    return {outcome.value: outcomes[outcome] for outcome in CommandOutcome}


def _point(point: OperatingPoint) -> Report:
    return {"sensitivity": point.sensitivity, **_counts(point.outcomes)}


def _failure(recording: ScoredRecording) -> Report:
    def described(command: Command) -> Report:
        return {"written": command.written, "intent": command.intent, "slots": command.slots}

    def with_confidences(commands: Sequence[Command]) -> list[Report]:
        return [described(command) | {"confidence": command.confidence} for command in commands]

    return {
        "file": str(recording.utterance.audio),
        "offset": recording.utterance.offset,
        "outcome": recording.outcome.value,
        "text": recording.utterance.text,
        "expected": [described(command) for command in recording.expected],
        "heard": with_confidences(recording.heard),
        "nearest": with_confidences(recording.refused),
    }


def report_lines(report: Report) -> Iterator[str]:
    """The report as text for a terminal."""
    yield from _by_condition(report, ["Words", *_WORD_HEADS], _word_cells)
    yield ""
    heads = ["Recordings", "right", *_OUTCOMES, "intents", "slots"]
    yield from _by_condition(report, heads, _outcome_cells)
    if report["confusions"]:
        yield "\nCommonest confusions, said -> heard:"
    for mistake in report["confusions"]:
        said, heard = (printable(mistake[side]) or "(nothing)" for side in ("said", "heard"))
        yield f"{mistake['count']:6}  {said} -> {heard}"
    yield from _failure_lines(report["failures"], report["calibrated"])
    yield ""
    yield from _sweep_lines(report["sweep"])
    yield ""
    yield from _advice(report)


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        yield "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])


def _by_condition(
    report: Report, heads: list[str], cells: Callable[[Report], list[str]]
) -> Iterator[str]:
    rows = [heads, ["all", *cells(report["all"])]]
    for name, groups in report["conditions"].items():
        rows += [[printable(f"{name} {group['value']}"), *cells(group)] for group in groups]
    return _table(rows)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _word_cells(figures: Report) -> list[str]:
    interval = " to ".join(map(_percent, figures["interval"] or [None]))
    return [
        *(str(figures[name]) for name in _WORD_COUNTS),
        _percent(figures["error_rate"]),
        interval,
    ]


def _outcome_cells(figures: Report) -> list[str]:
    right, *parts = (_percent(figures[f"{kind}accuracy"]) for kind in ("", "intent_", "slot_"))
    return [right, *(str(figures[name]) for name in _OUTCOMES), *parts]


def _failure_lines(failures: list[Report], calibrated: bool) -> Iterator[str]:
    if failures:
        yield "\nFailing recordings, wrong actions first:"
    ordered = sorted(failures, key=lambda failure: _WORST_FIRST.index(failure["outcome"]))
    for failure in ordered[:_FAILURES_SHOWN]:
        place = f" at {failure['offset']:g} s" if failure["offset"] else ""
        yield f"  {failure['outcome']}: {printable(failure['file'])}{place}"
        if not failure["expected"]:
            text = failure["text"]
            yield f'    said      "{printable(text)}", not in the grammar' if text else "    noise"
        for role in "expected", "heard", "nearest":
            for command in failure[role]:
                intent = describe_intent(command["intent"], command["slots"] or {})
                line = f'    {role:8}  "{printable(command["written"])}"  {intent}'.rstrip()
                if "confidence" in command:
                    line += f"  ({describe_confidence(command['confidence'], calibrated)})"
                yield line
    if len(failures) > _FAILURES_SHOWN:
        yield f"  and {len(failures) - _FAILURES_SHOWN} more, which --json lists"


def _sweep_lines(points: list[Report]) -> Iterator[str]:
    rows = [["Sensitivity", *_OUTCOMES]]
    for counts, run in groupby(points, key=lambda point: [str(point[name]) for name in _OUTCOMES]):
        steps = [f"{point['sensitivity']:.2f}" for point in run]
        rows.append([" to ".join(dict.fromkeys([steps[0], steps[-1]])), *counts])
    return _table(rows)


def _advice(report: Report) -> Iterator[str]:
    best, figures = report["recommended"], report["all"]
    if not figures["understood"] + figures["missed"] + figures["misunderstood"]:
        yield "No recording holds a phrase of the grammar, so no sensitivity is recommended."
        return
    change = ", as now" if best["sensitivity"] == report["sensitivity"] else ""
    yield (
        f"Recommended: --sensitivity {best['sensitivity']:g}{change}, "
        f"if a wrong action is as bad as {best['cost']:g} missed commands (see --cost)."
    )
    if not change:
        then, now = (
            f"{counts['missed']} missed and {counts['misunderstood'] + counts['accepted']} wrong"
            for counts in (best, figures)
        )
        yield f"That gives {then}, against {now} now."
    if not figures["rejected"] + figures["accepted"]:
        yield "To judge higher ones, add recordings of noise and of speech outside the grammar."
