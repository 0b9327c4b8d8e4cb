"""Streams that are told what their device plays."""

import numpy as np
import pytest

from overdin import (
    AudioError,
    AudioWarning,
    CleanAudio,
    Final,
    Noise,
    NoiseTracker,
    Recognizer,
    SpeechStart,
    Wake,
)
from overdin.audio.resample import resample
from tests.support.engine import heard, hiss, only, run, said, scene
from tests.support.speech import pcm16

RATE = 16_000


@pytest.fixture(scope="module")
def digits():
    return Recognizer()


def echo_of(playback, delay=0.12):
    room = np.random.default_rng(1).standard_normal(3000) * np.geomspace(0.02, 1e-4, 3000)
    room[0] = 0.4
    return np.pad(np.convolve(playback, room), (round(delay * RATE), 0))[: len(playback)].astype(
        "f"
    )


def prompt_and_microphone(answer=None, delay=0.12):
    """The prompt begins at 0.5 s, and any answer at 1.5 s."""
    prompt = scene(0.5, said("four one five", "slt"), said("nine two six eight", "slt"), 2.5, rms=0)
    person = scene(1.5, *([said(answer)] if answer else []), 8)[: len(prompt)]
    return prompt, person + echo_of(prompt, delay)


def duplex(engine, microphone, playback, chunk=1600, **options):
    with engine.stream(**options) as stream:
        events = []
        for k in range(0, len(microphone), chunk):
            events += stream.feed(microphone[k : k + chunk], playback[k : k + chunk])
        return events + stream.finish()


@pytest.mark.parametrize("delay", [0, 0.12, 1])
def test_a_prompt_of_listed_words_is_not_obeyed(digits, delay):
    prompt, microphone = prompt_and_microphone(delay=delay)
    assert heard(run(digits, microphone))
    events = duplex(digits, microphone, prompt, noise=False)
    assert [(type(event), event.matched) for event in events] == [(Final, False)]


def test_a_knock_just_before_the_first_prompt_does_not_let_it_through(digits):
    prompt, microphone = prompt_and_microphone()
    for knock in range(6400, 7600, 400):
        knocked = microphone + np.pad(hiss(0.03, 0.05), (knock, len(prompt)))[: len(prompt)]
        events = duplex(digits, knocked, prompt)
        assert not heard(events)
        assert not only(SpeechStart, events)


def test_a_wake_phrase_in_the_playback_does_not_wake():
    recognizer = Recognizer(wake=["hey computer"])
    playback = scene(0.5, said("hey computer"), 1.5, rms=0)
    microphone = scene(echo_of(playback))
    assert only(Wake, run(recognizer, microphone))
    assert not only(Wake, duplex(recognizer, microphone, playback))


@pytest.mark.parametrize("rate", [8_000, 16_000, 44_100])
def test_an_answer_over_a_prompt_is_heard_and_its_start_is_told(digits, rate):
    prompt, microphone = (resample(x, RATE, rate) for x in prompt_and_microphone("seven three"))
    events = duplex(digits, microphone, prompt, sample_rate=rate)
    assert heard(events) == "seven three"
    (start,) = only(SpeechStart, events)
    assert start.start == pytest.approx(1.5, abs=0.15)
    assert start.start < start.time <= 1.9


def test_a_command_is_heard_under_talk_that_is_20_db_louder():
    talk = scene(*[said("nine two six eight", "slt"), said("four one five", "slt")] * 4, rms=0)
    person = scene(4, said("hey computer"), 0.3, said("seven three"), 9, rms=0)[: len(talk)]
    microphone = scene(echo_of(talk) + 0.1 * person * echo_of(talk).max() / person.max())
    assert heard(duplex(Recognizer(wake=["hey computer"]), microphone, talk)) == "seven three"


def test_a_head_start_changes_no_result(digits):
    prompt, microphone = prompt_and_microphone("nine two six eight")
    events, jobs = [], 0
    with digits.stream() as stream:
        for k in range(0, len(prompt), 1600):
            events += stream.feed(microphone[k : k + 1600], prompt[k : k + 1600])
            if job := stream.head_start():
                job()
                jobs += 1
        assert events + stream.finish() == duplex(digits, microphone, prompt)
    assert jobs


def test_speech_start_comes_with_the_chunk_that_holds_its_time(digits):
    prompt, microphone = prompt_and_microphone("seven three")
    with digits.stream() as stream:
        for k in range(0, len(prompt), 160):
            if starts := only(
                SpeechStart, stream.feed(microphone[k : k + 160], prompt[k : k + 160])
            ):
                break
    assert k / RATE < starts[0].time <= stream.position


def test_speech_start_comes_only_when_it_is_asked_for(digits):
    audio = scene(1, said("seven three"), 2, said("four one five"), 1)
    assert not only(SpeechStart, run(digits, audio))
    for engine in digits, NoiseTracker():
        first, second = only(SpeechStart, run(engine, audio, speech_start=True))
        assert first.start == pytest.approx(1, abs=0.1)
        assert second.start > 3
        assert not only(SpeechStart, run(engine, scene(1, hiss(2, 0.05), 1), speech_start=True))


def test_playback_that_is_not_heard_changes_nothing(digits):
    prompt, _ = prompt_and_microphone()
    microphone = scene(0.5, said("seven three"), 8)[: len(prompt)]
    for playback in prompt, 0 * prompt:
        events = duplex(digits, microphone, playback)
        assert [e for e in events if not isinstance(e, SpeechStart)] == run(digits, microphone)


@pytest.mark.parametrize("rate", [8_000, 16_000])
def test_results_do_not_depend_on_how_the_audio_is_cut_or_given(digits, rate):
    prompt, microphone = (
        pcm16(resample(x, RATE, rate)) for x in prompt_and_microphone("seven three")
    )
    whole = duplex(digits, microphone, prompt, len(prompt), sample_rate=rate)
    assert duplex(digits, microphone, prompt, 333, sample_rate=rate) == whole

    stereo = np.stack([np.frombuffer(x, "<i2") for x in (prompt, microphone)], axis=1)
    assert run(digits, stereo, 777, sample_rate=rate, channels=2, playback_channel=0) == whole

    with digits.stream(rate) as stream:
        events = []
        for k in range(0, len(prompt), 1001):
            played = prompt[k : k + 1001]
            events += stream.feed(microphone[k : k + 1001], played if any(played) else None)
        assert events + stream.finish() == whole


def test_noise_and_cleaned_audio_are_those_of_the_room():
    playback = scene(1, *[said("nine two six eight", "slt")] * 3, rms=0)
    room = hiss(len(playback) / RATE, 0.003)
    events = duplex(NoiseTracker(), room + echo_of(playback), playback, clean_audio=True)
    levels = [event.level for event in only(Noise, events)[5:-2]]
    assert levels == pytest.approx([20 * np.log10(0.003)] * len(levels), abs=2.5)
    cleaned = np.concatenate([event.samples for event in only(CleanAudio, events)])
    assert len(cleaned) == len(room)
    assert cleaned.std() < 0.003


def test_a_flush_gives_what_was_held_back_and_the_stream_goes_on(digits):
    prompt, microphone = prompt_and_microphone("seven three")
    cut = round(1.5 * RATE) + len(said("seven three")) + 800
    with digits.stream() as stream:
        assert heard(stream.feed(microphone[:cut], prompt[:cut]) + stream.flush()) == "seven three"
        assert not heard(stream.feed(microphone[cut:], prompt[cut:]) + stream.finish())


@pytest.mark.parametrize(
    ("playback", "message"),
    [
        (np.zeros(99, "f"), "has 99 samples and its chunk has 100"),
        (bytes(100), "has 50 samples"),
        (np.zeros((50, 2), "f"), "must be mono"),
        (np.zeros(100, np.int64), "playback of type int64"),
        ([0.0] * 100, "not list"),
    ],
)
def test_bad_playback_is_refused_and_the_stream_goes_on(digits, playback, message):
    with digits.stream() as stream:
        with pytest.raises(AudioError, match=message):
            stream.feed(np.zeros(100, "f"), playback)
        assert stream.position == 0
        assert (
            heard(stream.feed(scene(0.5, said("seven three"), 1)) + stream.finish())
            == "seven three"
        )


def test_playback_that_is_not_finite_gets_a_warning_and_poisons_nothing(digits):
    prompt, microphone = prompt_and_microphone("seven three")
    prompt[4000:4010] = np.nan
    events = duplex(digits, microphone, prompt)
    (warning,) = only(AudioWarning, events)
    assert (warning.time, warning.code) == (pytest.approx(0.25), "invalid_samples")
    assert heard(events) == "seven three"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"playback_channel": 0}, "two channels or more"),
        ({"channels": 2, "playback_channel": 2}, "from 0 to 1, not 2"),
        ({"channels": 2, "channel": 1, "playback_channel": 1}, "cannot be both"),
    ],
)
def test_a_bad_playback_channel_is_refused(digits, options, message):
    with pytest.raises(AudioError, match=message):
        digits.stream(**options)


def test_a_stream_with_a_playback_channel_takes_no_other_playback(digits):
    stream = digits.stream(channels=2, playback_channel=1)
    with pytest.raises(AudioError, match="no other playback"):
        stream.feed(bytes(400), bytes(200))
