"""STOI and SI-SDR of cleaned audio on the benchmark's tracking files, beside two other denoisers.

python -m benchmarks.enhancement BENCH
"""

import argparse
import time
from functools import partial
from pathlib import Path

import noisereduce
import numpy as np
from pyrnnoise import rnnoise
from pystoi import stoi
from scipy import signal

from benchmarks.tasks import print_table
from overdin import CleanAudio, Model, NoiseTracker
from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.units import SAMPLE_RATE, Floats


def with_overdin(noisy: Floats, *, refined: bool = True) -> Floats:
    model = Model.load() if refined else Model.load()._replace(refiner=None)
    with NoiseTracker(model=model).stream(noise=False, clean_audio=True) as stream:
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


DENOISERS = {
    "Noisy input": lambda noisy: noisy,
    "Overdin": with_overdin,
    "Overdin, less its refiner": partial(with_overdin, refined=False),
    "noisereduce, its defaults": lambda noisy: noisereduce.reduce_noise(noisy, SAMPLE_RATE),
    "noisereduce, stationary": lambda noisy: noisereduce.reduce_noise(noisy, SAMPLE_RATE, True),
    "RNNoise": with_rnnoise,
}


def si_sdr(clean: Floats, estimate: Floats) -> float:
    target = clean * (estimate @ clean) / (clean @ clean)
    return float(10 * np.log10((target**2).sum() / ((estimate - target) ** 2).sum()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path)
    pairs = []
    for path in sorted((parser.parse_args().bench / "tracking").glob("*.wav")):
        noisy = read_audio(path)[0]
        pairs.append((noisy - read_audio(path.with_suffix(".truth.flac"))[0], noisy))
    rows, seconds = [], sum(len(noisy) for _, noisy in pairs) / SAMPLE_RATE
    for name, denoise in DENOISERS.items():
        denoise(pairs[0][1])  # a first call loads its code
        began = time.process_time()
        results = [(clean, denoise(noisy)) for clean, noisy in pairs]
        cost = (time.process_time() - began) / seconds
        intelligibility = np.mean([stoi(*result, SAMPLE_RATE) for result in results])
        ratio = np.mean([si_sdr(*result) for result in results])
        rows.append([name, f"{intelligibility:.3f}", ratio, f"{cost:.3f}"])
    print_table(["Audio", "STOI", "SI-SDR, dB", "CPU s per s"], rows)


if __name__ == "__main__":
    main()
