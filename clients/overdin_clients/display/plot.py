"""The picture of a tracked file, after figures 2 to 5 of Deng, Droppo and Acero (2003)."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from overdin.features.scale import BAND_CENTRES, BAND_WIDTHS
from overdin.units import Doubles, Floats, frames_to_seconds
from overdin_clients.display.pictures import save_picture
from overdin_clients.jobs.tracking import Overview

_RANGE_DB = 60
_TICKS_HZ = (250, 1000, 2000, 4000, 7000)
_TRUTH_SMOOTHING_FRAMES = 11
"""The tracker estimates the noise's mean, so the truth's flicker is averaged out to compare."""


def draw(path: Path, title: str, tracked: Overview, truth: Overview | None) -> None:
    """`truth` is the overview of a recording of the noise alone."""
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

    save_picture(figure, path)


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
    levels: Doubles = 10 * np.log10(10 ** (spectra.astype(np.float64) / 10) @ BAND_WIDTHS)
    return levels


def _smoothed(spectra: Floats, frames: int) -> Floats:
    power = np.pad(10 ** (spectra / 10), ((frames // 2, frames // 2), (0, 0)), "edge")
    windows = np.lib.stride_tricks.sliding_window_view(power, frames, axis=0)
    smooth: Floats = 10 * np.log10(windows.mean(axis=-1))
    return smooth
