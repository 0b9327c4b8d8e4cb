"""Make the bundled sample: synthetic speech (flite) in synthetic noise that swells and fades.

python recipes/make_sample.py service/overdin_service/web/sample.wav
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.units import SAMPLE_RATE, Doubles

SECONDS = 8.0
UTTERANCES = ((0.8, "rms", "four one five"), (4.2, "slt", "nine two six eight"))
"""Start in seconds, voice and text."""
SPEECH_DBFS = -22.0
NOISE_DBFS = {0.0: -42.0, 2.2: -42.0, 3.6: -32.0, 6.2: -32.0, 8.0: -38.0}
"""The noise level at some times, with straight lines between them."""
HUM_HZ = 180.0


def speech(voice: str, text: str) -> Doubles:
    """Speak `text` with a voice of flite, at 16 kHz and `SPEECH_DBFS`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        subprocess.run(["flite", "-voice", voice, "-t", text, "-o", path], check=True)
        samples = resample(*read_audio(path), SAMPLE_RATE).astype(np.float64)
    return samples / samples.std() * 10 ** (SPEECH_DBFS / 20)


def fan_noise(times: Doubles) -> Doubles:
    """Pink noise and a motor's hum."""
    white = np.fft.rfft(np.random.default_rng(0).standard_normal(len(times)))
    frequencies = np.fft.rfftfreq(len(times), 1 / SAMPLE_RATE)
    air = np.fft.irfft(white / np.sqrt(frequencies + 100), len(times))
    hum = sum(np.sin(2 * np.pi * HUM_HZ * k * times) / k for k in (1, 2, 3))
    noise = air / air.std() + 0.4 * hum
    level = np.interp(times, list(NOISE_DBFS), list(NOISE_DBFS.values()))
    return noise / noise.std() * 10 ** (level / 20)


def main(out: Path) -> None:
    audio = fan_noise(np.arange(round(SECONDS * SAMPLE_RATE)) / SAMPLE_RATE)
    for start, voice, text in UTTERANCES:
        samples = speech(voice, text)
        audio[round(start * SAMPLE_RATE) :][: len(samples)] += samples
    with soundfile.SoundFile(out, "w", SAMPLE_RATE, 1, "PCM_16") as file:
        file.title = "; ".join(text for _, _, text in UTTERANCES)
        file.comment = "Synthetic speech (flite) in synthetic noise"
        file.write(audio)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
