"""Score noise estimates against the true noise, beside two baselines.

    python -m benchmarks.noisy.score_tracking BENCH [RESULTS]

RESULTS holds NAME.csv for each BENCH/tracking/NAME.wav: a header `time,F1,F2,...` (band centres
in Hz), then rows of a time in seconds and the one-sided noise power density of each band in
dB re 1/Hz, samples scaled to [-1, 1]. The figure is the mean absolute error in dB over time and
16 mel bands. `overdin track --out` writes such files.
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile
from scipy import interpolate, ndimage, signal

from benchmarks.tasks import print_table

HOP_S = 0.016
LOOK_AHEAD_S = 0.05
"""That of the rows of `overdin track --out`. SPP-MMSE is given as much."""
EDGES_HZ = 700 * (np.geomspace(1 + 200 / 700, 1 + 3600 / 700, 18) - 1)


def densities(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, frame times and periodograms (frames, bins)."""
    x, rate = soundfile.read(path)
    hop = round(HOP_S * rate)
    freqs, times, power = signal.spectrogram(x, rate, "hann", 2 * hop, hop, detrend=False)
    return freqs, times, power.T + 1e-20


def bands_db(freqs: np.ndarray, power: np.ndarray) -> np.ndarray:
    shapes = np.array([np.interp(freqs, EDGES_HZ[i : i + 3], [0, 1, 0]) for i in range(16)])
    return 10 * np.log10(power @ shapes.T / shapes.sum(axis=1))


def presence_tracker(power: np.ndarray) -> np.ndarray:
    """Speech-presence-probability tracker of Gerkmann and Hendriks (2012), their constants."""
    prior_snr = 10**1.5
    noise, presence_mean, track = power[:5].mean(axis=0), 0.5, []
    for frame in power:
        absent_odds = (1 + prior_snr) * np.exp(-frame / noise * prior_snr / (1 + prior_snr))
        presence = 1 / (1 + absent_odds)
        presence_mean = 0.9 * presence_mean + 0.1 * presence
        presence = np.where(presence_mean > 0.99, np.minimum(presence, 0.99), presence)
        noise = 0.8 * noise + 0.2 * (presence * noise + (1 - presence) * frame)
        track.append(noise)
    return np.array(track)


def baselines(recording: Path) -> dict[str, np.ndarray]:
    """Each baseline's estimate in dB, (frames, bands)."""
    freqs, _, noisy = densities(recording)
    causal = bands_db(freqs, presence_tracker(noisy))
    # Its estimate is smooth and lags, so moving it earlier serves it better than averaging.
    advanced = ndimage.shift(causal, (-round(LOOK_AHEAD_S / HOP_S), 0), order=0, mode="nearest")
    return {
        "SPP-MMSE as published": advanced,
        "holding the first 200 ms": bands_db(freqs, noisy[:12].mean(axis=0, keepdims=True)),
    }


def read_estimate(table: str, times: np.ndarray) -> np.ndarray:
    """The text of a CSV file of results, brought to the scored bands and to `times`."""
    header, *lines = table.splitlines()
    centres, rows = np.array(header.split(",")[1:], dtype=float), np.loadtxt(lines, delimiter=",")
    levels = np.array([np.interp(EDGES_HZ[1:-1], centres, row[1:]) for row in rows])
    return interpolate.interp1d(rows[:, 0], levels, "nearest", 0, fill_value="extrapolate")(times)


def true_noise(recording: Path) -> np.ndarray:
    freqs, _, power = densities(recording.with_suffix(".truth.flac"))
    return bands_db(freqs, ndimage.convolve1d(power, np.ones(7) / 7, axis=0))


def score(bench: Path, results: Path | None) -> dict[str, dict[str, float]]:
    table = {}
    for path in sorted((bench / "tracking").glob("*.wav")):
        truth, estimates = true_noise(path), baselines(path)
        if results:
            text = (results / f"{path.stem}.csv").read_text()
            estimates["Results"] = read_estimate(text, times=densities(path)[1])
        table[path.stem] = {k: float(np.abs(e - truth).mean()) for k, e in estimates.items()}
    lines = list(table.values())
    table["Mean"] = {k: float(np.mean([line[k] for line in lines])) for k in lines[0]}
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("results", type=Path, nargs="?")
    arguments = parser.parse_args()
    table = score(arguments.bench, arguments.results)
    rows = ([name, *line.values()] for name, line in table.items())
    print_table(["Error, dB", *table["Mean"]], rows, digits=2)


if __name__ == "__main__":
    main()
