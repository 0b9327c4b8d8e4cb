"""The noise trackers, and the sweeps of Deng et al."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.methods.lab import Lab, Results, percent, print_claims
from benchmarks.tasks import print_table
from benchmarks.tracking import tracking_error, tracking_files
from overdin import Model, NoiseTracker, Settings
from overdin.pipeline.methods import METHOD_TABLE
from overdin.settings import TRACKERS
from overdin.training.compensation import splice_from_scenes
from overdin.training.jobs import SILENT

_SCENES = 150
_WEAK_PULL = 0.02
_SWEEPS = {"forgetting": (0, 0.3, 0.6, 0.8, 0.9, 0.97, 0.99, 1), "iterations": (1, 2, 4, 8)}
_RECOGNIZED_AT = {"forgetting": (0, 0.6, 0.9, 1), "iterations": (1, 2, 8)}


def _tracking_error(lab: Lab, **choices: Any) -> float:
    tracker = NoiseTracker(model=lab.model, settings=Settings(**choices))
    return float(np.mean([tracking_error(tracker, path) for path in tracking_files(lab.bench)]))


def _with_own_splice(lab: Lab, tracker: str) -> Model:
    settings = Settings(tracker=tracker)
    splice = splice_from_scenes(lab.model, lab.scenes(lab.model), _SCENES, SILENT, settings)
    return lab.model._replace(splice=splice)


def _weakly_anchored(lab: Lab, name: str, value: float) -> Results:
    settings = Settings(anchor_pull=_WEAK_PULL, **{name: value})
    choices = {key: getattr(settings, key) for key in (*_SWEEPS, "anchor_pull")}
    return lab.run(f"splice {[*choices.values()]}", METHOD_TABLE["splice"], **choices)


def compare(lab: Lab) -> None:
    """Print each tracker's word error, and plot the sweeps of forgetting and of iterations."""
    runs = {
        name: lab.run(
            name, METHOD_TABLE["splice"], partial(_with_own_splice, lab, name), tracker=name
        )
        for name in TRACKERS
        if name != "recursive-em-exact"
    }
    rows = [[f"`{name}`", percent(results)] for name, results in runs.items()]
    print_table(["Tracker", "Word error of `splice`, %"], rows)

    figure, sweeps = Figure((8, 3.2), layout="constrained"), {}
    for axes, (name, values) in zip(
        figure.subplots(1, 2, sharey=True), _SWEEPS.items(), strict=True
    ):
        for pull in (_WEAK_PULL, Settings().anchor_pull):
            errors = [_tracking_error(lab, anchor_pull=pull, **{name: value}) for value in values]
            axes.plot(range(len(values)), errors, "o-", label=f"anchor_pull {pull}")
        axes.set_xticks(range(len(values)), map(str, values))
        axes.set(xlabel=name)
        sweeps[name] = {value: _weakly_anchored(lab, name, value) for value in _RECOGNIZED_AT[name]}
        print_table([name, *sweeps[name]], [["Word error", *map(percent, sweeps[name].values())]])
    figure.axes[0].set(ylabel="tracking error, dB", ylim=0)
    figure.axes[0].legend()
    lab.save(figure, "sweeps")
    print_claims(
        {
            "Recursive EM beats numerical integration": (runs["recursive-em"], runs["integration"]),
            "Forgetting 0.6 beats 0": (sweeps["forgetting"][0.6], sweeps["forgetting"][0]),
            "Forgetting 0.6 beats 1": (sweeps["forgetting"][0.6], sweeps["forgetting"][1]),
            "J = 8 beats J = 1": (sweeps["iterations"][8], sweeps["iterations"][1]),
        }
    )
