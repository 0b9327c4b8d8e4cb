import numpy as np
import pytest

from overdin import Final, Recognizer, Settings
from overdin.pipeline.jobs import Lengthy
from overdin.pipeline.second_pass import SecondPass
from tests.support.engine import heard, only, run, said, scene

DIGITS = Recognizer()
NUMBER = "four one five nine two"


@pytest.fixture
def encoded(monkeypatch):
    """The length in samples of each segment that the encoder is given."""
    lengths, score = [], SecondPass.score

    def counted(second, audio, first_pass):
        lengths.append(len(audio.samples))
        return score(second, audio, first_pass)

    monkeypatch.setattr(SecondPass, "score", counted)
    return lengths


def live(audio, take, **options):
    stream, events = DIGITS.stream(**options), []
    for chunk in np.array_split(audio, len(audio) // 1600):
        events += stream.feed(chunk)
        if job := stream.head_start():
            take(job)
    return only(Final, events + stream.finish())


def test_it_does_the_encoders_work_before_the_final_and_changes_no_result(encoded):
    audio, done_early = scene(0.5, said(NUMBER), 1.5), []
    finals = live(audio, lambda job: done_early.append((job(), len(encoded))[1]))
    assert done_early == [1] and len(encoded) == 1
    assert finals == only(Final, run(DIGITS, audio)) and heard(finals) == NUMBER


def test_one_that_was_not_run_in_time_costs_nothing(encoded):
    jobs = []
    assert heard(live(scene(0.5, said(NUMBER), 1.5), jobs.append)) == NUMBER
    (late,) = jobs
    late()
    assert len(encoded) == 1


@pytest.mark.parametrize(
    ("text", "starts_early", "is_lengthy"),
    [(NUMBER, False, True), (NUMBER, True, False), ("six", False, False)],
)
def test_a_job_is_lengthy_if_much_is_left_to_hear(text, starts_early, is_lengthy):
    audio, stream, jobs = scene(0.5, said(text), 1.5), DIGITS.stream(), []
    for chunk in np.array_split(audio, len(audio) // 1600):
        for job in filter(callable, stream.feed_lazily(chunk)):
            jobs.append(job)
            job()
        if starts_early and (early := stream.head_start()):
            early()
    assert [isinstance(job, Lengthy) for job in jobs] == [is_lengthy]


def test_speech_that_goes_on_makes_it_void(encoded):
    audio, jobs = scene(0.5, said(NUMBER), 0.55, said("six"), 1.5), []
    live(audio, jobs.append)
    assert len(jobs) == 2
    jobs[0]()
    assert len(encoded) == 1
    assert live(audio, lambda job: job()) == only(Final, run(DIGITS, audio))


def test_a_halting_speaker_is_not_heard_again_in_every_pause():
    words, jobs = [part for word in NUMBER.split() * 2 for part in (said(word), 0.35)], []
    assert heard(live(scene(0.5, *words, 1.5), jobs.append)) == f"{NUMBER} {NUMBER}"
    assert 1 <= len(jobs) <= 3


@pytest.mark.parametrize(
    "options",
    [
        {"settings": Settings(second_pass=False)},
        {"settings": Settings(spot=True)},
        {"wake": ["computer"]},
    ],
)
def test_there_is_none_where_no_whole_utterance_will_be_heard_again(options):
    jobs = []
    live(scene(0.5, said(NUMBER), 1.5), jobs.append, **options)
    assert not jobs
