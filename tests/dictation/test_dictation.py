import multiprocessing
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import pytest

from overdin import SettingsError
from overdin.dictation import Dictation, DictationError
from tests.support.dictation import SOUND, response, transcript, web_server, wyoming_server


@pytest.mark.parametrize(
    "spec",
    [
        *("", "localhost:10300", "ftp://host", "tcp://host", "tcp://:1", "tcp://host:0", None),
        *("tcp://host:99999", "tcp://me:hunter2@host:1", "http://", "http://a b", "http://[::1"),
        *("me:hunter2@host", "http://me:hunter2", "http://me:12/hunter2@host", "http://a..b"),
    ],
)
def test_a_bad_spec_is_refused_without_being_quoted(spec):
    with pytest.raises(SettingsError, match=r"HOST") as refusal:
        Dictation(spec)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("bad", [{"timeout": 0}, {"timeout": float("nan")}, {"queue": -1}])
def test_a_bad_limit_is_refused(bad):
    with pytest.raises(SettingsError, match=next(iter(bad))):
        Dictation("tcp://127.0.0.1:10300", **bad)


def test_text_is_one_printable_line():
    said = " a\x1b[2J\r\nb\x00\u202e <b>é\u200c\x9b\u2028c "
    with wyoming_server(transcript(said)) as server:
        assert Dictation(server.spec).transcribe(SOUND, "en") == "a[2J b <b>é\u200c c"


@pytest.mark.parametrize(
    ("text", "speech"),
    [
        (" [BLANK_AUDIO]\n", ""),
        (" (wind blowing)\n *coughs* ♪♪ [ Silence ].", ""),
        ("\uff08音乐\uff09", ""),
        (" (music) Add milk [MUSIC] and eggs. (door closes)\n", "Add milk and eggs."),
        ("Play Help (live)", "Play Help (live)"),
        ("(555) 0100", "(555) 0100"),
    ],
)
def test_captions_of_other_sounds_are_not_speech(text, speech):
    with web_server(response({"text": text})) as server:
        assert Dictation(server.spec).transcribe(SOUND, "en") == speech


def test_more_text_than_can_have_been_said_is_refused():
    with wyoming_server(transcript("la " * 1_000)) as server:
        dictation = Dictation(server.spec)
        with pytest.raises(DictationError, match="more than 2,000 characters"):
            dictation.transcribe(SOUND, "en")
    assert dictation.counts == {"done": 0, "slow": 0, "down": 0, "full": 0, "wrong": 1}


def test_a_full_queue_refuses_at_once_and_the_rest_are_served():
    arrived, go_on = threading.Semaphore(0), threading.Event()

    def hold(connection):
        arrived.release()
        go_on.wait()
        connection.sendall(transcript("milk"))

    with wyoming_server(hold) as server, ThreadPoolExecutor(6) as callers:
        dictation = Dictation(server.spec, timeout=120, queue=1)
        calls = [callers.submit(dictation.transcribe, SOUND, "en") for _ in range(4)]
        try:
            assert all(arrived.acquire(timeout=60) for _ in calls)
            late = [callers.submit(dictation.transcribe, SOUND, "en") for _ in range(2)]
            (refused,), (queued,) = wait(late, 60, FIRST_COMPLETED)
        finally:
            go_on.set()
        assert refused.exception().outcome == "full"
        assert [call.result() for call in (*calls, queued)] == ["milk"] * 5
        assert dictation.transcribe(SOUND, "en") == "milk"
    assert (dictation.counts["done"], dictation.counts["full"]) == (6, 1)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_it_works_after_a_fork_and_counts_anew():
    def in_child():
        assert dictation.transcribe(SOUND, "en") == "milk"
        assert dictation.counts["done"] == 1

    with wyoming_server(transcript("milk")) as server:
        dictation = Dictation(server.spec, timeout=60)
        dictation.transcribe(SOUND, "en")
        child = multiprocessing.get_context("fork").Process(target=in_child)
        child.start()
        child.join()
    assert child.exitcode == 0
