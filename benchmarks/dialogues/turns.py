"""Single turns over playback: commands under loud sound, prompts alone, and answers over them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.dialogues.scenes import (
    DIGITS,
    EchoPath,
    Sounds,
    at_level,
    excerpt,
    hybrid,
    onset,
    placed,
)
from overdin.units import SAMPLE_RATE, Decibels, Floats, Seconds

COMMANDS = ("up", "down", "left", "right", "on", "off", "stop", "go", "yes", "no")
_ROOM_SNR_DB = 25


class Turn(NamedTuple):
    heard: Floats
    playback: Floats
    text: str | None = None
    """What the person said, if anything."""
    start: Seconds = 0
    """When they began."""


def command_under(sounds: Sounds, seed: int, kind: str, level: Decibels, trouble: str = "") -> Turn:
    """A wake word and a command, after 4 s of music or talk through a loudspeaker that clips."""
    rng = np.random.default_rng(seed)
    wake_words = [speech for takes in sounds.wake_words.values() for speech in takes]
    takes = sounds.words[COMMANDS[seed % len(COMMANDS)]]
    wake, command = wake_words[rng.integers(len(wake_words))], takes[rng.integers(len(takes))]
    pause = np.zeros(SAMPLE_RATE // 4, np.float32)
    voice = np.concatenate([at_level(wake.samples), pause, at_level(command.samples)])
    turn = _under_playback(sounds, voice, _recording(sounds, seed, kind), level, trouble, rng)
    return turn._replace(text=command.text)


def order_under(sounds: Sounds, seed: int, kind: str, level: Decibels) -> Turn:
    """The same for a coffee order, with its weak words. The text is its slots' values."""
    rng, order = np.random.default_rng(seed), sounds.orders[seed % len(sounds.orders)]
    recording = _recording(sounds, seed // 2, kind)
    turn = _under_playback(sounds, at_level(order.samples), recording, level, "", rng)
    return turn._replace(text=order.text)


def _recording(sounds: Sounds, seed: int, kind: str) -> Floats:
    songs = sounds.material.songs
    return songs[seed % len(songs)] if kind == "music" else sounds.talk


def _under_playback(
    sounds: Sounds,
    voice: Floats,
    recording: Floats,
    level: Decibels,
    trouble: str,
    rng: np.random.Generator,
) -> Turn:
    length = len(voice) + round(5.5 * SAMPLE_RATE)
    playback = excerpt(recording, length, rng)
    playback = playback / np.abs(playback).max()
    noise = sounds.noise(length, _ROOM_SNR_DB, rng)
    path = EchoPath(sounds.room(rng), 0.12, loudspeaker="soft")
    echo = _echo(sounds, playback, path, trouble, level, rng)
    return Turn(placed(voice, 4, length) + echo + noise, playback, start=4)


def prompt_of_digits(
    sounds: Sounds, seed: int, level: Decibels = -6, answered: bool = False, trouble: str = ""
) -> Turn:
    """A stream's first prompt, over a line or a room. An answer begins 0.3 to 2 s into it."""
    rng = np.random.default_rng(seed)
    prompt = sounds.prompt(*rng.choice(DIGITS, 5 if answered or trouble else rng.integers(1, 5)))
    length, lead = len(prompt) + round(2.5 * SAMPLE_RATE), rng.uniform(0, 0.6)
    playback, noise = placed(prompt, lead, length), sounds.noise(length, _ROOM_SNR_DB, rng)
    path = EchoPath(sounds.room(rng) if seed % 2 else hybrid(rng), rng.uniform(0, 0.3))
    heard = _echo(sounds, playback, path, trouble, level, rng) + noise
    if not answered:
        return Turn(heard, playback)
    takes = sounds.words[DIGITS[seed // 2 % len(DIGITS)]]
    answer, start = takes[rng.integers(len(takes))], lead + rng.uniform(0.3, 2)
    heard += placed(at_level(answer.samples), start, length)
    return Turn(heard, playback, answer.text, start + onset(answer.samples))


TROUBLES = {
    "late": "A delay of 1 s",
    "jump": "The delay jumps by 20 to 200 ms",
    "drift": "The clocks differ by 100 ppm",
    "clipping": "The loudspeaker clips at half of full scale",
    "movement": "A tenth of the path's power changes",
    "new path": "The whole path changes",
    "volume": "The volume rises by 10 dB",
    "no echo": "The playback never reaches the microphone",
}
"""Each change comes 2 s into the turn."""


def _echo(
    sounds: Sounds,
    playback: Floats,
    path: EchoPath,
    trouble: str,
    level: Decibels,
    rng: np.random.Generator,
) -> Floats:
    rng = rng.spawn(1)[0]
    path = {
        "late": path._replace(delay=1),
        "drift": path._replace(drift_ppm=rng.choice([-100, 100])),
        "clipping": path._replace(loudspeaker="hard"),
    }.get(trouble, path)
    echo = at_level(path.echo_of(playback), level) * (trouble != "no echo")

    def by(other: EchoPath) -> Floats:
        return at_level(other.echo_of(playback), level)

    changes: dict[str, Callable[[], Floats]] = {
        "jump": lambda: by(path._replace(delay=path.delay + rng.uniform(0.02, 0.2))),
        "movement": lambda: 0.95 * echo + 0.3 * by(path._replace(response=sounds.room(rng))),
        "new path": lambda: by(path._replace(response=sounds.room(rng))),
        "volume": lambda: echo,
    }
    if trouble not in changes:
        return echo
    before = echo / 10**0.5 if trouble == "volume" else echo
    return np.concatenate([before[: 2 * SAMPLE_RATE], changes[trouble]()[2 * SAMPLE_RATE :]])
