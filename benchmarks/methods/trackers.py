"""The noise trackers, and the sweeps of Deng et al."""

from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.methods.lab import Lab, Results, percent, print_claims
from benchmarks.tasks import print_table
from overdin import BAND_CENTRES, Model, Settings
from overdin.audio.files import read_audio
from overdin.features.bands import log_bands
from overdin.pipeline.front_end import Frames
from overdin.pipeline.methods import METHOD_TABLE, TRACKER_TABLE
from overdin.settings import TRACKERS
from overdin.training.compensation import splice_from_scenes
from overdin.training.inputs import run_front_end
from overdin.training.jobs import SILENT
from overdin.units import DB_PER_NAT, Floats

_SCORED_BANDS = (np.array(BAND_CENTRES) > 200) & (np.array(BAND_CENTRES) < 3600)
_FRAMES = 600
_TRUTH_FRAMES = 11
_SCENES = 150
_WEAK_PULL = 0.02
_SWEEPS = {"forgetting": (0, 0.3, 0.6, 0.8, 0.9, 0.97, 0.99, 1), "iterations": (1, 2, 4, 8)}
_RECOGNIZED_AT = {"forgetting": (0, 0.6, 0.9, 1), "iterations": (1, 2, 8)}


@cache
def _tracking_files(lab: Lab) -> list[tuple[Frames, Floats]]:
    """The start of each file, and the true noise power averaged over about 110 ms."""
    files = []
    for path in sorted((lab.bench / "tracking").glob("*.wav")):
        noisy, noise = (
            log_bands(read_audio(p)[0]) for p in (path, path.with_suffix(".truth.flac"))
        )
        window = np.full(_TRUTH_FRAMES, 1 / _TRUTH_FRAMES)
        truth = np.log(np.apply_along_axis(np.convolve, 0, np.exp(noise), window, "same"))
        frames = run_front_end(lab.model, noisy[:_FRAMES])
        files.append((frames, truth[: len(frames.noise)]))
    return files


def _tracking_error(lab: Lab, **choices: Any) -> float:
    settings, errors = Settings(**choices), []
    for frames, truth in _tracking_files(lab):
        tracker = TRACKER_TABLE[settings.tracker](lab.model)
        errors.append(
            (tracker.track(frames.cues, frames.channel, settings) - truth)[:, _SCORED_BANDS]
        )
    return DB_PER_NAT * float(np.abs(errors).mean())


def _with_own_splice(lab: Lab, tracker: str) -> Model:
    settings = Settings(tracker=tracker)
    splice = splice_from_scenes(lab.model, lab.scenes(lab.model), _SCENES, SILENT, settings)
    return lab.model._replace(splice=splice)


def _weakly_anchored(lab: Lab, name: str, value: float) -> Results:
    settings = Settings(anchor_pull=_WEAK_PULL, **{name: value})
    choices = {key: getattr(settings, key) for key in (*_SWEEPS, "anchor_pull")}
    return lab.run(f"splice {[*choices.values()]}", METHOD_TABLE["splice"], **choices)


def compare(lab: Lab) -> None:
    """Print each tracker's errors, and plot the sweeps of forgetting and of iterations."""
    runs = {
        name: lab.run(
            name, METHOD_TABLE["splice"], partial(_with_own_splice, lab, name), tracker=name
        )
        for name in TRACKERS
        if name != "recursive-em-exact"
    }
    rows = []
    for name in TRACKERS:
        error = lab.cached(f"tracking {name}", partial(_tracking_error, lab, tracker=name))
        rows.append([f"`{name}`", f"{error:.2f}", percent(runs[name]) if name in runs else ""])
    print_table(["Tracker", "Tracking error, dB", "Word error"], rows)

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
