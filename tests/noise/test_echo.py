"""The echo canceller against a known truth: made-up paths, and a voice that is known exactly."""

import numpy as np
import pytest
import soxr

from overdin.noise.echo import EchoStage
from overdin.noise.echo_filter import ERROR, ROOM, EchoFilter
from overdin.noise.echo_shared import BLOCK_SAMPLES
from tests.support.engine import hiss, said, scene

RATE = 16_000
PLAYBACK = np.convolve(hiss(6, 0.12), [1, 0.9, 0.7, 0.5, 0.2])[: 6 * RATE].astype("f")
NOISE = hiss(6, 1e-4, seed=1)


def through_a_room(sound, delay=2000, seed=0):
    room = np.random.default_rng(seed).standard_normal(3000) * np.geomspace(0.02, 1e-4, 3000)
    room[0] = 0.3
    return np.pad(np.convolve(sound, room), (delay, 0))[: len(PLAYBACK)].astype("f")


def decibels(signal, reference):
    return 10 * np.log10(np.mean(signal**2) / np.mean(reference**2))


def cancelled(heard, played, chunk=RATE):
    stage, starts = EchoStage(), range(0, len(heard), chunk)
    parts = [stage.feed(heard[k : k + chunk], played[k : k + chunk]) for k in starts]
    return np.concatenate([part.samples for part in (*parts, stage.drain())])


@pytest.mark.parametrize(
    ("loudspeaker", "attenuation"),
    [
        (lambda sound: sound, 40),
        (lambda sound: soxr.resample(sound, RATE, RATE * (1 + 100e-6)), 35),
        (lambda sound: soxr.resample(sound, RATE, RATE * (1 - 100e-6)), 35),
        (np.tanh, 35),
        (lambda sound: sound.clip(-0.35, 0.35), 27),
    ],
    ids=["plain", "slow clock", "fast clock", "soft clipping", "hard clipping"],
)
def test_the_filter_learns_the_path(loudspeaker, attenuation):
    echo = through_a_room(loudspeaker(PLAYBACK))
    audio, path = (
        np.pad([echo + NOISE, PLAYBACK], ((0, 0), (RATE, BLOCK_SAMPLES))),
        EchoFilter(ROOM, 2000),
    )
    path.widen(1)
    ends = enumerate(range(RATE + BLOCK_SAMPLES, 7 * RATE, BLOCK_SAMPLES))
    left = np.concatenate([path.cancel(audio, end, block).rows[ERROR, :-1] for block, end in ends])
    assert decibels(left[-RATE:], echo) < -attenuation


@pytest.mark.parametrize("later", [{"delay": 5000}, {"delay": 300}, {"delay": 2010, "seed": 1}])
def test_a_path_that_changes_is_found_again(later):
    echo = np.r_[
        through_a_room(PLAYBACK)[: 3 * RATE], through_a_room(PLAYBACK, **later)[3 * RATE :]
    ]
    assert decibels(cancelled(echo + NOISE, PLAYBACK)[round(3.2 * RATE) :], echo) < -40


def test_a_voice_comes_through_an_echo_that_is_louder():
    voice, echo = scene(4, said("seven three"), 2, rms=0)[: 6 * RATE], through_a_room(PLAYBACK)
    spoken = slice(4 * RATE, 4 * RATE + len(said("seven three")))
    voice *= 10 ** (-(10 + decibels(voice[spoken], echo)) / 20)
    error = cancelled(voice + echo + NOISE, PLAYBACK) - voice
    assert decibels(error[spoken], voice[spoken]) < -12


def test_the_output_does_not_depend_on_the_chunks():
    played = np.r_[np.zeros(9000, "f"), PLAYBACK[9000:]]
    heard = through_a_room(played) + NOISE
    np.testing.assert_array_equal(cancelled(heard, played, 333), cancelled(heard, played))


def test_a_muted_microphone_stays_silent_and_the_path_is_kept():
    heard = through_a_room(PLAYBACK) + NOISE
    heard[3 * RATE : 5 * RATE] = 0
    left = cancelled(heard, PLAYBACK)
    assert not left[3 * RATE + 1000 : 5 * RATE - 1000].any()
    assert decibels(left[5 * RATE :], heard) < -40


@pytest.mark.parametrize("scale", [1e-6, 15])
def test_extreme_sounds_leave_the_output_finite(scale):
    square = np.sign(np.sin(np.arange(RATE) / 5)).astype("f")
    played = scale * np.r_[square, 0 * square, 0 * square + 1, PLAYBACK[:RATE]]
    left = cancelled(np.roll(played, 100), played)
    assert np.abs(left).max() < 4 * scale
