"""The noise trackers on the benchmark's tracking files: their error, and how speech leaks in.

    python -m benchmarks.tracking BENCH

Every tracker is scored on the rows that `overdin track --out` writes.
"""

import argparse
import io
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import signal

from benchmarks.accuracy import AnchorAlone
from benchmarks.noisy import score_tracking
from benchmarks.noisy.mixing import band_powers, speech_power
from benchmarks.tasks import print_table
from overdin import TRACKERS, Model, NoiseTracker, Settings, Spectra
from overdin.audio.files import read_audio
from overdin.pipeline.methods import TRACKER_TABLE
from overdin.units import SAMPLE_RATE, Floats
from overdin_clients.display.noise import NoiseTable

_HIGH_SNRS_DB = 20, 30
_NOISE_KINDS = {"All noise": "", "Seen": "seen", "Unseen": "unseen", "Changing": "changing"}
"""Each column's heading, and how the names of its files begin."""
_HEADROOM = 4
"""The least ratio of an added noise's power to that of the recording's own, at any frequency."""


def tracking_files(bench: Path) -> list[Path]:
    return sorted((bench / "tracking").glob("*.wav"))


def estimate(tracker: NoiseTracker, samples: Floats, path: Path) -> np.ndarray:
    """The noise in `samples` in dB, (frames, bands), at the frame times of the file `path`."""
    with tracker.stream(noise=False, spectra=True) as stream:
        events = stream.feed(samples.astype(np.float32)) + stream.finish()
    table = NoiseTable(file := io.BytesIO())
    table.add(np.concatenate([event.noise for event in events if isinstance(event, Spectra)]))
    table.finish()
    return score_tracking.read_estimate(file.getvalue().decode(), score_tracking.densities(path)[1])


def tracking_error(tracker: NoiseTracker, path: Path) -> float:
    """The mean absolute error on one file, in dB."""
    return _distance(estimate(tracker, read_audio(path)[0], path), score_tracking.true_noise(path))


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(first - second).mean())


def above_the_recording(noise: Floats, speech: Floats) -> Floats:
    """`noise`, raised where the speech's own background would rightly be reported in its place."""
    added, spoken = (signal.spectrogram(x, nperseg=256, detrend=False)[2] for x in (noise, speech))
    levels = spoken.sum(axis=0)
    is_recorded = levels > 1e-7 * levels.mean()
    pauses = spoken[:, is_recorded & (levels < np.percentile(levels[is_recorded], 15))]
    gains = np.sqrt(_HEADROOM * pauses.mean(axis=1) / added.mean(axis=1)).clip(min=1)
    spectrum = np.fft.rfft(noise)
    spectrum *= np.interp(np.linspace(0, len(gains) - 1, len(spectrum)), range(len(gains)), gains)
    return np.fft.irfft(spectrum, len(noise))


def leakage(tracker: NoiseTracker, path: Path, snr_db: float) -> float:
    """How far, in dB, speech at this SNR moves the estimate from that of the noise alone."""
    noisy, noise = (read_audio(file)[0] for file in (path, path.with_suffix(".truth.flac")))
    speech = noisy - noise
    noise *= np.sqrt(speech_power(speech, SAMPLE_RATE) / band_powers(noise, SAMPLE_RATE).mean())
    faint = above_the_recording(noise * 10 ** (-snr_db / 20), speech)
    return _distance(estimate(tracker, speech + faint, path), estimate(tracker, faint, path))


def measure(model: Model, path: Path) -> dict[str, float]:
    """One file's figure for each row of the table."""
    figures, default = {}, NoiseTracker(model=model)
    for name in TRACKERS:
        tracker = NoiseTracker(model=model, settings=Settings(tracker=name))
        figures[f"Error of `{name}`"] = tracking_error(tracker, path)
    with patch.dict(TRACKER_TABLE, {Settings().tracker: lambda _: AnchorAlone()}):
        figures["Error of the noise network without recursive EM"] = tracking_error(default, path)
    truth = score_tracking.true_noise(path)
    for name, baseline in score_tracking.baselines(path).items():
        figures[f"Error of {name}"] = _distance(baseline, truth)
    for snr_db in _HIGH_SNRS_DB:
        figures[f"Leakage of speech at {snr_db} dB SNR"] = leakage(default, path, snr_db)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("--model", type=Path)
    arguments = parser.parse_args()
    model = Model.load(arguments.model)
    files = {path.stem: measure(model, path) for path in tracking_files(arguments.bench)}
    columns = [
        [figures for name, figures in files.items() if name.startswith(kind)]
        for kind in _NOISE_KINDS.values()
    ]
    rows = (
        [label, *(np.mean([figures[label] for figures in column]) for column in columns)]
        for label in columns[0][0]
    )
    print_table(["Measure, dB", *_NOISE_KINDS], rows, digits=2)


if __name__ == "__main__":
    main()
