from unittest.mock import patch

import numpy as np
import pytest

from benchmarks.commands.material import across_a_room
from overdin import Final, Grammar, Model, Recognizer, Settings, Stream
from overdin.pipeline.second_pass import SecondPass
from overdin.training.scenes.isolated_words import retime
from overdin.training.scenes.noises import call_tones, music
from tests.support.engine import heard, hiss, only, run, said, scene

DIGITS = Recognizer()
HOME = Recognizer(phrases=["lights on", "lights off", "open the garage"])


def jobs_for(audio, recognizer=DIGITS, **settings):
    """Drive a stream as a server does, and count the jobs that run the encoder."""
    stream, events = recognizer.stream(settings=Settings(**settings)), []
    with patch.object(SecondPass, "score", autospec=True, side_effect=SecondPass.score) as score:
        for step in stream.feed_lazily(audio):
            if callable(step):
                step()
            else:
                events += step
    return score.call_count, heard(events)


def test_it_runs_once_an_utterance_and_only_where_someone_spoke():
    audio = scene(3, said("four one five"), 3, said("seven"), 3, rms=0.005)
    assert jobs_for(audio) == (2, "four one five seven")
    assert jobs_for(audio, second_pass=False) == (0, "four one five seven")
    assert jobs_for(hiss(10, 0.05)) == (0, "")


def sure_at(confidence):
    model = Model.load()
    blend = model.tuning.blend._replace(sure_enough=confidence)
    return model._replace(tuning=model.tuning._replace(blend=blend))


@pytest.mark.parametrize(
    ("text", "rule", "jobs"),
    [
        ("stop", "stop | go | open the garage", 0),
        ("stop", "(stop | go)+", 1),
        ("seven", "seven | nine", 1),
        ("open the garage", "open the garage | lights on", 1),
    ],
)
def test_only_a_sure_word_is_spared_it(text, rule, jobs):
    grammar = Grammar.from_jsgf(f"#JSGF V1.0; grammar g; public <a> = {rule};")
    audio = scene(0.5, said(text), 1.5)
    assert jobs_for(audio, Recognizer(grammar, model=sure_at(0.5))) == (jobs, text)
    assert jobs_for(audio, Recognizer(grammar, model=sure_at(0.99999))) == (1, text)


def test_without_it_a_model_is_its_first_pass():
    audio, first_pass = (
        scene(0.5, said("four one five"), 1),
        Model.load()._replace(second_pass=None),
    )
    alone = run(DIGITS, audio, settings=Settings(second_pass=False))
    assert alone == run(Recognizer(model=first_pass), audio) != run(DIGITS, audio)


def test_it_recovers_words_that_the_first_pass_cannot_tell_apart():
    model = Model.load()
    network = model.state_network.network
    scales = network.scales.copy()
    # The first pass still knows speech from silence, which is state 0, but little else.
    scales[1 - len(model.hmms.stay) :] *= 0.02
    deaf = model.state_network._replace(network=network._replace(scales=scales))
    recognizer, audio = (
        Recognizer(model=model._replace(state_network=deaf)),
        scene(0.5, said("nine two six"), 1),
    )
    assert heard(run(recognizer, audio, settings=Settings(sensitivity=1))) == "nine two six"
    alone = Settings(sensitivity=1, second_pass=False)
    assert heard(run(recognizer, audio, settings=alone)) != "nine two six"


def test_a_caller_may_reuse_its_buffer():
    audio, buffer, events = scene(0.5, said("four one five"), 1.5), np.empty(1600, "f"), []
    audio = audio[: len(audio) // 1600 * 1600]
    with DIGITS.stream() as stream:
        for chunk in audio.reshape(-1, 1600):
            buffer[:] = chunk
            events += stream.feed(buffer)
    assert only(Final, events) == only(Final, run(DIGITS, audio))


@pytest.mark.parametrize("options", [{}, {"settings": Settings(spot=True)}, {"wake": ["computer"]}])
def test_a_stream_keeps_only_its_last_few_seconds(options):
    stream: Stream = HOME.stream(**options)
    stream.feed(scene(said("did you remember to feed the cat"), 30))
    assert stream.settled > stream.position - 7
    assert stream._segmenter._samples.start > (stream.position - 8) * 16000
    assert stream._segmenter._scores.start > (stream.position - 8) * 100


@pytest.mark.parametrize(
    ("listed", "spoken"),
    [
        ("unlock the door", "lock the door"),
        ("lock the door", "unlock the door"),
        ("lights on", "lights off"),
        ("open the garage", "open the window"),
    ],
)
def test_a_near_miss_is_no_match(listed, spoken):
    recognizer = Recognizer(phrases=[listed])
    assert heard(run(recognizer, scene(0.5, said(listed), 1))) == listed
    assert heard(run(recognizer, scene(0.5, said(spoken), 1))) == ""


@pytest.mark.parametrize("phrases", [("lock", "unlock"), ("unlock", "lock")])
def test_lock_and_unlock_are_told_apart_at_a_stricter_setting_or_when_both_are_listed(phrases):
    listed, other = (f"{verb} the door" for verb in phrases)
    strict = Recognizer(phrases=[listed], settings=Settings(sensitivity=0.5))
    assert [heard(run(strict, scene(0.5, said(text), 1))) for text in (listed, other)] == [
        listed,
        "",
    ]
    assert heard(run(Recognizer(phrases=[listed, other]), scene(0.5, said(other), 1))) == other


def test_a_sentence_has_no_digits():
    assert heard(run(DIGITS, scene(0.5, said("what a pleasant evening it is"), 1))) == ""


@pytest.mark.parametrize("second_pass", [True, False])
def test_full_sensitivity_finishes_a_phrase_whose_end_was_not_heard(second_pass):
    phrase = "open the garage before the rain comes"
    settings = Settings(sensitivity=1, second_pass=second_pass)
    audio = scene(0.5, said("open the garage"), 3)
    assert heard(run(Recognizer(phrases=[phrase]), audio, settings=settings)) == phrase


@pytest.mark.parametrize("seed", range(3))
def test_a_speaker_in_a_room(seed):
    echoed = across_a_room(said("open the garage"), 0.6, seed)
    assert heard(run(HOME, scene(0.5, 0.3 * echoed / np.abs(echoed).max(), 1))) == "open the garage"


def test_a_quick_speaker():
    speech = said("open the garage")
    quick = retime(speech, np.arange(0, len(speech) // 160, 1.6))
    assert heard(run(HOME, scene(0.5, quick, 1))) == "open the garage"


@pytest.mark.parametrize("sound", [call_tones, music])
def test_tones_and_music_have_no_digits(sound):
    rng = np.random.default_rng(1)
    assert heard(run(DIGITS, np.concatenate([0.05 * sound(64_000, rng) for _ in range(4)]))) == ""


def test_a_gate_between_digits():
    gap = np.zeros(3000, "f")
    gated = np.concatenate(
        [part for word in ("four", "six", "seven") for part in (gap, said(word))]
    )
    assert heard(run(DIGITS, np.concatenate([gated, gap]))) == "four six seven"
