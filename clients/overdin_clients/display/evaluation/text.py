"""An evaluation's report for the terminal."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from overdin.training.evaluation.trials import Outcome
from overdin_clients.display.evaluation.figures import Report
from overdin_clients.display.terminal import printable
from overdin_clients.display.transcript import describe_meaning

_FAILURES_SHOWN = 20
_WORD_COUNTS = "utterances", "words", "substitutions", "deletions", "insertions"
_WORD_HEADS = "utterances", "words", "wrong", "missed", "extra", "error", "95% interval"
_OUTCOMES = [outcome.value for outcome in Outcome]
_WORST_FIRST = Outcome.MISUNDERSTOOD, Outcome.ACCEPTED, Outcome.MISSED


def report_lines(report: Report) -> Iterator[str]:
    yield from _by_condition(report, ["Words", *_WORD_HEADS], _word_cells)
    yield ""
    heads = ["Recordings", "right", *_OUTCOMES, "intents", "slots"]
    yield from _by_condition(report, heads, _outcome_cells)
    if report["confusions"]:
        yield "\nCommonest confusions, said -> heard:"
    for mistake in report["confusions"]:
        said, heard = (printable(mistake[side]) or "(nothing)" for side in ("said", "heard"))
        yield f"{mistake['count']:6}  {said} -> {heard}"
    yield from _failure_lines(report["failures"])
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


def _failure_lines(failures: list[Report]) -> Iterator[str]:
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
            for own in failure[role]:
                sureness = f"  ({own['confidence']:.0%})" if "confidence" in own else ""
                meaning = describe_meaning(own["written"], own["intent"], own["slots"] or {})
                yield f"    {role:8}  {meaning}{sureness}"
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
            f"{own['missed']} missed and {own['misunderstood'] + own['accepted']} wrong"
            for own in (best, figures)
        )
        yield f"That gives {then}, against {now} now."
    if not figures["rejected"] + figures["accepted"]:
        yield "To judge higher ones, add recordings of noise and of speech outside the grammar."
