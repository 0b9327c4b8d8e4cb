"""STOI, SI-SDR and PESQ of cleaned audio on the benchmark's tracking files, beside other denoisers.

python -m benchmarks.enhancement BENCH [--dtln FOLDER]
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import noisereduce
import numpy as np
import onnxruntime
from pesq import pesq
from pyrnnoise import rnnoise
from pystoi import stoi
from scipy import signal

from benchmarks.tasks import print_table
from overdin import CleanAudio, NoiseTracker
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.units import SAMPLE_RATE, Floats

Denoiser = Callable[[Floats], Floats]


def with_overdin(tracker: NoiseTracker, noisy: Floats) -> Floats:
    with tracker.stream(noise=False, clean_audio=True) as stream:
        events = stream.feed(noisy) + stream.finish()
    return np.concatenate([event.samples for event in events if isinstance(event, CleanAudio)])


def with_rnnoise(noisy: Floats) -> Floats:
    pcm = (resample(noisy, SAMPLE_RATE, rnnoise.SAMPLE_RATE) * 32767).astype(np.int16)
    state = rnnoise.create()
    frames = np.split(pcm, range(rnnoise.FRAME_SIZE, len(pcm), rnnoise.FRAME_SIZE))
    cleaned = np.concatenate([rnnoise.process_mono_frame(state, frame)[0] for frame in frames])
    rnnoise.destroy(state)
    cleaned = resample(cleaned / 32767, rnnoise.SAMPLE_RATE, SAMPLE_RATE)
    # Its output is delayed, which both measures would count as distortion.
    delay = signal.correlate(cleaned, noisy).argmax() - (len(noisy) - 1)
    return np.roll(cleaned, -delay)


class Dtln:
    """DTLN's published networks: one masks a window's spectrum, and one refines its samples."""

    _WINDOW, _HOP = 512, 128

    def __init__(self, folder: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._stages = [
            onnxruntime.InferenceSession(folder / f"model_{k}.onnx", options) for k in (1, 2)
        ]

    def __call__(self, noisy: Floats) -> Floats:
        padded = np.pad(noisy, self._WINDOW)
        windows = np.lib.stride_tricks.sliding_window_view(padded, self._WINDOW)[:: self._HOP]
        spectra = np.fft.rfft(windows)
        masked = np.fft.irfft(spectra * self._through(self._stages[0], np.abs(spectra)))
        cleaned = np.zeros_like(padded)
        for k, window in enumerate(self._through(self._stages[1], masked)):
            cleaned[k * self._HOP :][: self._WINDOW] += window
        return cleaned[self._WINDOW : -self._WINDOW]

    @staticmethod
    def _through(stage: onnxruntime.InferenceSession, rows: Floats) -> Floats:
        heard, remembered = stage.get_inputs()
        memory, outputs = np.zeros([1, *remembered.shape[1:]], np.float32), []
        for row in rows.astype(np.float32):
            output, memory = stage.run(None, {heard.name: row[None, None], remembered.name: memory})
            outputs.append(output.ravel())
        return np.stack(outputs)


def denoisers(model: Path | None, dtln: Path | None) -> dict[str, Denoiser]:
    reduced = partial(noisereduce.reduce_noise, sr=SAMPLE_RATE)
    return {
        "Noisy input": lambda noisy: noisy,
        "Overdin": partial(with_overdin, NoiseTracker(model=model)),
        **({"DTLN": Dtln(dtln)} if dtln else {}),
        "RNNoise": with_rnnoise,
        "noisereduce, its defaults": reduced,
        "noisereduce, stationary": partial(reduced, stationary=True),
    }


def si_sdr(clean: Floats, estimate: Floats) -> float:
    target = clean * (estimate @ clean) / (clean @ clean)
    return float(10 * np.log10((target**2).sum() / ((estimate - target) ** 2).sum()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--dtln", type=Path, help="a folder with model_1.onnx and model_2.onnx")
    arguments, pairs = parser.parse_args(), []
    for path in sorted((arguments.bench / "tracking").glob("*.wav")):
        noisy = read_audio(path)[0]
        pairs.append((noisy - read_audio(path.with_suffix(".truth.flac"))[0], noisy))
    rows, seconds = [], sum(len(noisy) for _, noisy in pairs) / SAMPLE_RATE
    for name, denoise in denoisers(arguments.model, arguments.dtln).items():
        denoise(pairs[0][1])  # a first call loads its code
        began = time.process_time()
        results = [(clean, denoise(noisy)) for clean, noisy in pairs]
        cost = (time.process_time() - began) / seconds
        intelligibility = np.mean([stoi(*result, SAMPLE_RATE) for result in results])
        ratio = np.mean([si_sdr(*result) for result in results])
        quality = np.mean([pesq(SAMPLE_RATE, *result) for result in results])
        rows.append([name, f"{intelligibility:.3f}", ratio, f"{quality:.2f}", f"{cost:.3f}"])
    print_table(["Audio", "STOI", "SI-SDR, dB", "PESQ", "CPU s per s"], rows)


if __name__ == "__main__":
    main()
