"""The pictures of `overdin track` and `overdin evaluate`. Importing matplotlib is slow."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import PercentFormatter

from overdin.errors import OverdinError
from overdin.features.scale import BAND_CENTRES, BAND_WIDTHS
from overdin.units import Doubles, Floats, frames_to_seconds
from overdin_clients.display.noise import Overview
from overdin_clients.outputs import SIGNATURE, protect_unrelated, writing

_SAVE_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"metadata": {"Software": SIGNATURE}},
    **{suffix: {"metadata": {"Creator": SIGNATURE}} for suffix in (".svg", ".pdf")},
    **{suffix: {"pil_kwargs": {"comment": SIGNATURE}} for suffix in (".jpg", ".jpeg")},
}

_RANGE_DB = 60
_TICKS_HZ = (250, 1000, 2000, 4000, 7000)
_TRUTH_SMOOTHING_FRAMES = 11
"""The tracker estimates the noise's mean, so the truth's flicker is averaged out to compare."""


def check_picture_output(path: Path) -> None:
    """Raise before the work begins if its picture could not be saved as `path`."""
    if path.suffix.lower() not in _SAVE_OPTIONS:
        raise OverdinError(f"cannot draw {path}: its name must end in .png, .svg, .pdf or .jpg")
    protect_unrelated(path)


def draw_sweep(path: Path, title: str, report: dict[str, Any]) -> None:
    """Draw what goes wrong at each sensitivity, from the report of an evaluation."""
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
    _save(figure, path)


def draw_noise(path: Path, title: str, tracked: Overview, truth: Overview | None) -> None:
    """Draw a tracked file, after figures 2 to 5 of Deng, Droppo and Acero (2003).

    `truth` is the overview of a recording of the noise alone.
    """
    noisy, noise, enhanced = tracked.spectra
    panels = [("Input", tracked, noisy), ("Tracked noise", tracked, noise)]
    if truth:
        true_noise = _smoothed(truth.spectra[0], _TRUTH_SMOOTHING_FRAMES // truth.stride | 1)
        panels.append(("True noise", truth, true_noise))
    panels.append(("Enhanced speech", tracked, enhanced))

    figure = Figure(figsize=(11, 1.9 * (len(panels) + 1.3)), layout="constrained")
    figure.suptitle(title, parse_math=False)
    *pictures, levels = figure.subplots(
        len(panels) + 1, sharex=True, height_ratios=[1] * len(panels) + [1.3]
    )
    top = float(np.percentile(noisy, 99.8))
    colours = Normalize(top - _RANGE_DB, top)
    for axes, (label, overview, spectra) in zip(pictures, panels, strict=True):
        image = _spectrogram(axes, label, spectra, _duration(overview), colours)
    figure.colorbar(image, ax=pictures, label="Power density (dB re 1/Hz)", pad=0.01, aspect=40)

    levels.plot(tracked.times, _levels(noisy), color="0.75", linewidth=0.7, label="Input")
    levels.plot(tracked.times, _levels(noise), color="tab:blue", label="Tracked noise")
    if truth:
        levels.plot(truth.times, _levels(true_noise), "k--", linewidth=0.9, label="True noise")
    levels.set(xlabel="Time (s)", ylabel="Level (dBFS)", xlim=(0, _duration(tracked)))
    levels.set_ylim(bottom=max(levels.get_ylim()[0], levels.get_ylim()[1] - 1.5 * _RANGE_DB))
    levels.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0)
    levels.grid(alpha=0.3)

    _save(figure, path)


def _spectrogram(
    axes: Axes, label: str, spectra: Floats, duration: float, colours: Normalize
) -> AxesImage:
    bands = np.arange(len(BAND_CENTRES))
    extent = (0, duration, -0.5, len(bands) - 0.5)
    image = axes.imshow(spectra.T, "magma", colours, aspect="auto", origin="lower", extent=extent)
    axes.set_yticks(np.interp(_TICKS_HZ, BAND_CENTRES, bands), [f"{f / 1000:g}" for f in _TICKS_HZ])
    axes.set_ylabel("kHz")
    axes.set_title(label, loc="left", fontsize="medium")
    return image


def _duration(overview: Overview) -> float:
    return frames_to_seconds(len(overview.times) * overview.stride)


def _levels(spectra: Floats) -> Doubles:
    """(frames, bands) in dB re 1/Hz to (frames,) in dBFS."""
    levels: Doubles = 10 * np.log10(10 ** (spectra.astype(np.float64) / 10) @ BAND_WIDTHS)
    return levels


def _smoothed(spectra: Floats, frames: int) -> Floats:
    """The moving mean power of (frames, bands) in dB, over an odd number of `frames`."""
    power = np.pad(10 ** (spectra / 10), ((frames // 2, frames // 2), (0, 0)), "edge")
    windows = np.lib.stride_tricks.sliding_window_view(power, frames, axis=0)
    smooth: Floats = 10 * np.log10(windows.mean(axis=-1))
    return smooth


def _save(figure: Figure, path: Path) -> None:
    suffix = path.suffix.lower()
    with writing(path) as file:
        figure.savefig(file, format=suffix[1:], dpi=110, **_SAVE_OPTIONS[suffix])
