"""The noise tracker on the benchmark's tracking files: its error, and how far speech moves it.

python -m benchmarks.tracking BENCH
"""

import argparse
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import signal

from benchmarks.accuracy import AnchorAlone
from benchmarks.noisy import score_tracking
from benchmarks.noisy.mixing import band_powers, speech_power
from benchmarks.tasks import print_table
from overdin import BAND_CENTRES, Noise, NoiseTracker, Settings
from overdin.audio.files import read_audio
from overdin.pipeline.methods import TRACKER_TABLE
from overdin.units import SAMPLE_RATE, Floats

_HIGH_SNRS = 20, 30
_COLUMNS = "SPP-MMSE", "Overdin", "Its anchor alone", *(f"Moved at {s} dB" for s in _HIGH_SNRS)
_HEADROOM = 4
"""The least ratio of an added noise's power to that of the recording's own, at any frequency."""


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


def measure(tracker: NoiseTracker, path: Path) -> list[float]:
    freqs, times, power = score_tracking.densities(path)
    truth = score_tracking.true_noise(path)

    def reported(samples: Floats) -> np.ndarray:
        with tracker.stream() as stream:
            events = stream.feed(samples.astype(np.float32)) + stream.finish()
        rows = [(event.time, *event.spectrum) for event in events if isinstance(event, Noise)]
        return score_tracking.resampled(np.array(rows), np.array(BAND_CENTRES), times)

    noisy, noise = (read_audio(file)[0] for file in (path, path.with_suffix(".truth.flac")))
    baseline = score_tracking.bands_db(freqs, score_tracking.presence_tracker(power))
    with patch.dict(TRACKER_TABLE, {Settings().tracker: lambda _: AnchorAlone()}):
        anchor = reported(noisy)
    errors = [estimate - truth for estimate in (baseline, reported(noisy), anchor)]

    speech = noisy - noise
    noise *= np.sqrt(speech_power(speech, SAMPLE_RATE) / band_powers(noise, SAMPLE_RATE).mean())
    for snr in _HIGH_SNRS:
        faint = above_the_recording(noise * 10 ** (-snr / 20), speech)
        errors.append(reported(speech + faint) - reported(faint))
    return [float(np.abs(error).mean()) for error in errors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("--model", type=Path)
    arguments = parser.parse_args()
    tracker = NoiseTracker(model=arguments.model)
    paths = sorted((arguments.bench / "tracking").glob("*.wav"))
    figures = {path.stem: measure(tracker, path) for path in paths}
    rows = []
    for kind in "", "seen", "unseen", "changing":
        of_kind = [row for name, row in figures.items() if name.startswith(kind)]
        rows.append([f"{kind or 'All'} ({len(of_kind)})", *np.mean(of_kind, axis=0)])
    print_table(["Noise, dB", *_COLUMNS], rows, digits=2)


if __name__ == "__main__":
    main()
