"""Remake this folder's recordings: synthetic speech (flite) in synthetic fan noise.

python -m examples.make_recordings
"""

from pathlib import Path

import numpy as np
import soundfile

from overdin.audio.resample import resample
from overdin.units import SAMPLE_RATE
from recipes import make_sample

FOLDER = Path(__file__).parent
COMMANDS = ("lights on", "what a pleasant evening it is", "open the garage")
SMART_HOME = (
    "turn on the kitchen light",
    "hey jarvis turn on the desk lamp",
    "hey jarvis set the kitchen light to fifty percent",
    "hey jarvis, set a timer for five minutes",
)
PHONE_MENU = ("my balance", "four one five nine", "yes")
POSTCODES = (
    "sierra whiskey one, alpha, two, double alpha",
    "M as in mother, four, one, H as in house, N as in Nancy",
    "one two three four five",
)
PAUSE = np.zeros(SAMPLE_RATE * 3 // 2)


def record(name: str, sentences: tuple[str, ...], rate: int = SAMPLE_RATE) -> None:
    parts = [part for text in sentences for part in (make_sample.speech("rms", text), PAUSE)]
    audio = np.concatenate([PAUSE, *parts])
    audio += make_sample.fan_noise(np.arange(len(audio)) / SAMPLE_RATE)
    with soundfile.SoundFile(FOLDER / name, "w", rate, 1) as file:
        file.comment = "Synthetic speech (flite) in synthetic noise"
        file.write(resample(audio.astype(np.float32), SAMPLE_RATE, rate))


if __name__ == "__main__":
    make_sample.main(FOLDER / "digits.wav")
    record("commands.wav", COMMANDS)
    record("smart_home.flac", SMART_HOME)
    record("phone_menu.flac", PHONE_MENU, 8000)
    record("postcode.flac", POSTCODES, 8000)
