"""The picture of a sweep: what goes wrong at each sensitivity."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from overdin_clients.display.evaluation.figures import Report
from overdin_clients.display.pictures import save_picture


def draw_sweep(path: Path, title: str, report: Report) -> None:
    figures, points = report["all"], report["sweep"]
    others = figures["rejected"] + figures["accepted"]
    commands = figures["utterances"] - others
    curves = (
        ("missed", commands, f"Missed, of {commands} commands", "tab:blue", "o"),
        ("misunderstood", commands, "Misunderstood, of the same", "tab:red", "s"),
        ("accepted", others, f"Accepted, of {others} that should be rejected", "tab:orange", "^"),
    )
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots()
    steps = [point["sensitivity"] for point in points]
    for name, total, label, colour, marker in curves:
        if total:
            shares = [point[name] / total for point in points]
            axes.plot(steps, shares, color=colour, marker=marker, ms=4, label=label, clip_on=False)
    in_use, best = report["sensitivity"], report["recommended"]["sensitivity"]
    axes.axvline(in_use, color="0.4", linestyle=":", label=f"In use: {in_use:g}")
    if commands:
        axes.axvline(best, color="tab:green", linestyle="--", label=f"Recommended: {best:g}")
    axes.set(xlabel="Sensitivity", ylabel="Share of recordings", xlim=(0, 1))
    axes.set_ylim(0, max(axes.get_ylim()[1], 0.1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    save_picture(figure, path)
